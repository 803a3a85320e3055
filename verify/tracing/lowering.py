"""Compiles a function again, so that its calls, loops and comprehensions ask a hook what to do.

    f(a)                  hook.callee(f)(a)
    for x in xs: …        loop = hook.loop(xs, lambda: (its variables), those assigned, …)
                          for x in loop: …
    break                 if hook.stops(loop): continue
                          break
    [e for x in xs]       hook.comprehension(xs, lambda items: [e for x in items], False)
    [e] * count           hook.repeated([e], count)

On plain values the hook does what Python does. The function itself and its module stay as they are.
"""

from __future__ import annotations

import ast
import copy
import functools
from collections.abc import Iterator
from types import CellType, CodeType, FunctionType
from typing import Any

from .source import Definition, codes_in, compiled, definition_of

_HOOK, _ITEMS, _FUNCTION = "<hook>", "<items>", "<function>"  # no source can have these names


def _name(name: str) -> ast.Name:
    return ast.Name(name, ast.Load())


def _hooked(method: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Attribute(_name(_HOOK), method, ast.Load()), list(arguments), [])


def _parameters(*names: str) -> ast.arguments:
    return ast.arguments([], [ast.arg(name) for name in names], None, [], [], None, [])


def _own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """Those within it, but not within a function that it defines."""
    for child in ast.iter_child_nodes(node):
        yield child
        if not isinstance(child, Definition):
            yield from _own_nodes(child)


def _assigned_in(node: ast.AST) -> Iterator[str]:
    """The function's own variables that it sets: not those of a comprehension or inner function."""
    parts = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
        yield node.id
    elif isinstance(node, ast.comprehension):
        parts.remove(node.target)
    elif isinstance(node, Definition):
        body = node.body if isinstance(node.body, list) else [node.body]
        parts = [part for part in parts if part not in body]
        if isinstance(node, ast.FunctionDef):
            yield node.name
    for part in parts:
        yield from _assigned_in(part)


class _Lowering(ast.NodeTransformer):
    def __init__(self) -> None:
        self._loops: list[str | None] = []  # None for a `while`
        self._breaking: set[str] = set()

    def _body(self, statements: list[ast.stmt]) -> list[ast.stmt]:
        return self.generic_visit(ast.Module(statements, [])).body  # type: ignore[attr-defined]

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        node.func = ast.copy_location(_hooked("callee", node.func), node.func)
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, ast.Mult) and isinstance(node.left, ast.List):
            return ast.copy_location(_hooked("repeated", node.left, node.right), node)
        return node

    def _comprehension(self, node: ast.ListComp | ast.GeneratorExp) -> ast.AST:
        first = node.generators[0]
        source, first.iter = self.visit(first.iter), _name(_ITEMS)
        self.generic_visit(node)
        if any(isinstance(part, ast.NamedExpr) for part in ast.walk(node)):
            first.iter = source  # in a lambda, `:=` would assign another variable
            return node
        is_lazy = ast.Constant(isinstance(node, ast.GeneratorExp))
        call = _hooked("comprehension", source, ast.Lambda(_parameters(_ITEMS), node), is_lazy)
        return ast.copy_location(call, node)

    visit_ListComp = visit_GeneratorExp = _comprehension

    def visit_While(self, node: ast.While) -> ast.AST:
        self._loops.append(None)
        node.test, node.body = self.visit(node.test), self._body(node.body)
        self._loops.pop()
        node.orelse = self._body(node.orelse)
        return node

    def visit_For(self, node: ast.For) -> list[ast.stmt]:
        loop, inside = f"<loop {node.lineno}>", ast.Module([ast.Expr(node.target), *node.body], [])
        assigned = tuple(dict.fromkeys(_assigned_in(inside)))
        used = [part.id for part in ast.walk(inside) if isinstance(part, ast.Name)]
        exposed = ast.Tuple([_name(name) for name in dict.fromkeys([*assigned, *used])], ast.Load())
        leaves = any(
            isinstance(p, ast.Return | ast.Yield | ast.YieldFrom) for p in _own_nodes(inside)
        )
        self._loops.append(loop)
        node.target, node.body = self.visit(node.target), self._body(node.body)
        self._loops.pop()
        node.orelse, may_break = self._body(node.orelse), loop in self._breaking
        facts: tuple[Any, ...] = assigned, may_break, leaves or (may_break and bool(node.orelse))
        source, variables = self.visit(node.iter), ast.Lambda(_parameters(), exposed)
        call = _hooked("loop", source, variables, *map(ast.Constant, facts))
        node.iter = _name(loop)
        made = ast.Assign([ast.Name(loop, ast.Store())], ast.copy_location(call, source))
        return [ast.copy_location(made, source), node]

    def visit_Break(self, node: ast.Break) -> list[ast.stmt]:
        if (loop := self._loops[-1]) is None:
            return [node]
        self._breaking.add(loop)
        test = ast.If(_hooked("stops", _name(loop)), [ast.Continue()], [])
        return [ast.copy_location(test, node), node]


@functools.lru_cache(maxsize=2048)
def _lowered_code(code: CodeType, file: str, definition: Definition) -> CodeType:
    """Its defaults and decorators have been evaluated already, so only its body matters."""
    own = copy.deepcopy(definition)
    body = own.body
    if isinstance(body, ast.expr):
        body = [ast.copy_location(ast.Return(body), own)]
    own.args.defaults, own.args.kw_defaults = [], [None] * len(own.args.kwonlyargs)
    inner = _definition(_FUNCTION, own.args, _Lowering()._body(body))
    outer = _definition("outer", _parameters(_HOOK, *code.co_freevars), [inner])
    for made in (inner, outer):
        ast.copy_location(made, own)
    whole = compiled([ast.fix_missing_locations(outer)], code)
    found = next(part for part in codes_in(whole) if part.co_name == _FUNCTION)
    return found.replace(co_name=code.co_name, co_qualname=code.co_qualname)


def _definition(name: str, parameters: ast.arguments, body: list[ast.stmt]) -> ast.stmt:
    made: Any = ast.parse("def f(): pass").body[0]  # its fields differ between Python's versions
    made.name, made.args, made.body = name, parameters, body
    return made


def lowered(function: FunctionType, hook: Any) -> FunctionType:
    """The function itself if it has no source, or was made by one that is lowered."""
    code = function.__code__
    if _HOOK in code.co_freevars or (definition := definition_of(function)) is None:
        return function
    new = _lowered_code(code, code.co_filename, definition)
    cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
    cells[_HOOK] = CellType(hook)
    closure = tuple(cells[name] for name in new.co_freevars)
    made = FunctionType(new, function.__globals__, None, function.__defaults__, closure)
    made.__kwdefaults__ = function.__kwdefaults__
    functools.update_wrapper(made, function)
    return made
