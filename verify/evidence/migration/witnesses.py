"""A counterexample or a certificate of schema 1 or 2, as schema 3 writes it."""

from __future__ import annotations

import ast
from collections.abc import Collection

from ....solvers.problems.base import Problem
from ....solvers.problems.special import MaxCoordinate, Remembering, Simplex
from ...checker.program import Json
from ..results import SCHEMA
from ..witness import MAX_COMPONENTS, count, number, write_problem

# The oracle's calls, by their names in schema 2, and those of them that begin with a component.
_OPERATIONS = {
    "f.grad": "component_gradient",
    "f.value": "component_value",
    "f.prox_of": "component_prox",
    "f.infimum": "component_infimum",
    "f.index": "index",
    "f.batch_grad": "batch_gradient",
    "f.mean_square": "mean_square",
    "f.residual": "residual",
    "w.entry": "entry",
    "w.vector": "vector",
}
_OF_COMPONENT = ("f.grad", "f.value", "f.prox_of", "f.infimum", "f.index")
_OF_MEAN = {"f.full_grad": "gradient", "f.full_value": "value"}
_OF_NAMED = {"w.grad": "gradient", "w.value": "value", "w.prox": "prox"}
_UNLISTED = ["unlisted"]


def migrated_witness(stored: Json) -> Json:
    """Schema 1 states no program, so what comes of it has None."""
    if stored["schema"] == SCHEMA:
        return stored
    document = {key: part for key, part in stored.items() if key != "beyond"} | {"schema": SCHEMA}
    if stored["schema"] == 1 or stored["program"] is None:
        document |= {"program": None, "reason": stored.get("beyond", "it has schema 1")}
    if "instance" in stored:
        document["instance"] = _instance(stored["instance"])
    if "shortcuts" in stored:
        document["shortcuts"] = _shortcuts(stored["shortcuts"])
        document["program"] = document["program"] and _coded_program(stored["program"])
    return document


def _instance(stored: Json) -> Json:
    regulariser = stored["regulariser"]
    if regulariser["kind"] == "box":
        regulariser = {"l2": "0"} | regulariser
    problem = _problem(stored["problem"])
    return {"others": {}} | stored | {"problem": problem, "regulariser": regulariser}


def _problem(stored: Json) -> Json:
    """Three constructions were kinds of their own. Two general kinds also gave their sizes."""

    def size(name: str) -> int:
        return count(stored[name], MAX_COMPONENTS, name)

    problem: Problem
    match stored["kind"]:
        case "max coordinate":
            problem = MaxCoordinate(size("n"), size("d"), number(stored["slope"]))
        case "remembering":
            problem = Remembering(size("n"))
        case "simplex":
            problem = Simplex(size("n"), number(stored["size"]))
        case _:
            return {key: part for key, part in stored.items() if key != "d"}
    return write_problem(problem)


def _shortcuts(stored: Json) -> Json:
    return {
        "moments": stored["pooled"],
        "ranges": stored["ranges"],
        "hypergeometric": stored.get("urn", False),
        "worst_permutation": stored.get("unlucky", False),
        "cycle": stored["cycle"],
        "digits": stored["digits"],
    }


def _coded_program(stored: Json) -> Json:
    fields: set[str] = set()
    while (found := _components_returned(stored["start"] + stored["update"], fields)) - fields:
        fields |= found

    def metric(data: Json) -> Json:
        return data | {"code": _block(data["code"], fields)}

    code = {
        "start": _block(stored["start"], fields),
        "update": _block(stored["update"], fields) or [_UNLISTED],
        "measures": {name: metric(data) for name, data in stored["measures"].items()},
        "metric": metric(stored["metric"]),
    }
    return {"orders": "all"} | stored | code


def _components_returned(block: Json, given: Collection[str]) -> set[str]:
    """The fields in which the block can return a drawn component. The `given` names hold one."""
    held, found = set(given), set[str]()
    for statement in block:
        match statement:
            case ["draw", name]:
                held.add(name)
            case ["let" | "batch", name, _]:
                held.discard(name)
            case ["keep", texts]:
                held = {name for name, text in texts.items() if text in held}
            case ["return", texts]:
                found |= {name for name, text in texts.items() if text in held}
                held = set(given)
            case ["repeat", _, body]:
                held = _components_returned([*body, ["return", _own_names(body)]], held)
            case ["if" | "coin", _, yes, no]:
                found |= _components_returned(yes, held) | _components_returned(no, held)
                held = set(given)
    return found


def _own_names(body: Json) -> Json:
    """Each name that a straight block sets, for itself."""
    names = [name for word, own, *_ in body for name in (own if word == "keep" else [own])]
    return {name: name for name in names}


def _block(block: Json, fields: Collection[str]) -> Json:
    return [_statement(statement, fields) for statement in block]


def _statement(statement: Json, fields: Collection[str]) -> Json:
    match statement:
        case ["need", "0 < 1", False]:
            return _UNLISTED
        case ["need", test, answer]:
            return ["need", _text(test), answer]
        case ["let" | "batch" as word, name, text]:
            return [word, name, _text(text)]
        case ["keep" | "return" as word, texts]:
            return [word, {name: _text(text, name in fields) for name, text in texts.items()}]
        case ["if" | "coin" as word, text, yes, no]:
            return [word, _text(text), _block(yes, fields), _block(no, fields)]
        case ["repeat", times, body]:
            return ["repeat", times, _block(body, fields)]
    return statement


def _text(text: str, is_component: bool = False) -> str:
    tree = _Calls().visit(ast.parse(text, mode="eval").body)
    return ast.unparse(_as_component(tree) if is_component else tree)


def _call(name: str, *arguments: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(name), list(arguments), [])


def _as_component(tree: ast.expr) -> ast.expr:
    """A plain number stood for the component with that index."""
    return _call("component", tree) if isinstance(tree, ast.Constant) else tree


class _Calls(ast.NodeTransformer):
    def visit_Call(self, node: ast.Call) -> ast.expr:
        name, arguments = ast.unparse(node.func), [self.visit(part) for part in node.args]
        if name in _OF_MEAN:
            return _call(_OF_MEAN[name], ast.Constant("f"), *arguments)
        if name in _OF_NAMED:
            unknown = ast.Constant(arguments[0].value.removeprefix("the "))
            return _call(_OF_NAMED[name], unknown, *arguments[1:])
        if name in _OF_COMPONENT:
            arguments[0] = _as_component(arguments[0])
        return ast.Call(ast.Name(_OPERATIONS.get(name, name)), arguments, node.keywords)
