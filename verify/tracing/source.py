"""Finds the syntax tree of a function."""

from __future__ import annotations
import __future__

import ast
import functools
import linecache
import warnings
from collections.abc import Iterator
from types import CodeType, FunctionType

Definition = ast.FunctionDef | ast.Lambda


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """It, and that of every function within it."""
    yield code
    for part in code.co_consts:
        if isinstance(part, CodeType):
            yield from codes_in(part)


def definition_of(function: FunctionType) -> Definition | None:
    """None if its source is gone, or has changed since it was compiled."""
    code = function.__code__
    text = "".join(linecache.getlines(code.co_filename, function.__globals__))
    return _definition(code, text)


def compiled(statements: list[ast.stmt], like: CodeType) -> CodeType:
    flags = like.co_flags & __future__.annotations.compiler_flag
    with warnings.catch_warnings(action="ignore"):  # the first compilation has given them
        return compile(ast.Module(statements, []), like.co_filename, "exec", flags, True)


@functools.lru_cache(maxsize=64)
def _statements(text: str) -> list[ast.stmt]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text).body
    except (SyntaxError, ValueError):
        return []


def _first_line(node: ast.stmt | ast.Lambda) -> int:
    return min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))


@functools.lru_cache(maxsize=2048)
def _definition(code: CodeType, text: str) -> Definition | None:
    line, statements = code.co_firstlineno, _statements(text)
    # Python compiles `a.b()` otherwise if the file imports `a`. A notebook compiles each statement.
    imports = [node for node in statements if _imports(node)]
    for statement in statements:
        if _first_line(statement) <= line <= (statement.end_lineno or line):
            for context in ([node for node in imports if node is not statement], []):
                try:
                    whole = compiled([*context, statement], code)
                except SyntaxError:
                    continue
                if code in codes_in(whole):
                    return _node_of(code, statement)
    return None


def _imports(statement: ast.stmt) -> bool:
    return not isinstance(statement, ast.FunctionDef | ast.ClassDef) and any(
        isinstance(node, ast.Import | ast.ImportFrom) for node in ast.walk(statement)
    )


def _node_of(code: CodeType, statement: ast.stmt) -> Definition | None:
    found = [
        node
        for node in ast.walk(statement)
        if isinstance(node, Definition)
        and (_first_line(node), getattr(node, "name", "<lambda>"))
        == (code.co_firstlineno, code.co_name)
    ]
    if len(found) > 1:  # lambdas on one line: the innermost whose body has all of the code
        spans = [
            ((first, column), (last, end))
            for first, last, column, end in code.co_positions()
            if column is not None and (first, column) != (last, end)
        ]
        found = [node for node in found if spans and all(_holds(node, *span) for span in spans)]
    return found[-1] if found else None


def _holds(node: Definition, start: tuple[object, ...], end: tuple[object, ...]) -> bool:
    body = node.body
    return (
        isinstance(body, ast.expr)
        and (body.lineno, body.col_offset) <= start
        and end <= (body.end_lineno, body.end_col_offset)
    )
