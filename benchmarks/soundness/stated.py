"""A second reader of stated programs, on flint and NumPy. It shares no code with the checker."""

import ast
import functools
import math

import numpy as np
from flint import arb
from ratecheck.solvers.exact import Exact, exact_array

_FUNCTIONS = {
    **{"sqrt": Exact.sqrt, "log": Exact.log, "exp": Exact.exp, "min": min, "max": max, "abs": abs},
    "floor": lambda x: Exact(math.floor(x)),
    "sign": lambda x: Exact(int(x > 0) - int(x < 0)),
    "ceil": lambda x: Exact(math.ceil(x)),
    "between": lambda low, high: Exact(arb(low.raw).union(arb(high.raw))),
}


class Unjudged(Exception):
    """The second reader has no opinion."""


def is_negative(number):
    """Certainly, where it is a ball."""
    return bool(Exact(number).raw < 0)


def differ(a, b):
    return is_negative(a - b) or is_negative(b - a)


@functools.lru_cache(maxsize=4096)
def _tree(text):
    return ast.parse(text, mode="eval").body


def value(text, names):
    def walk(node):
        if isinstance(node, ast.Constant) and isinstance(node.value, int):
            return Exact(node.value)
        if isinstance(node, ast.Name):
            if names[node.id] is None:
                raise Unjudged(f"{node.id} is not determined")
            return names[node.id]
        if isinstance(node, ast.Constant | ast.Attribute):
            return names[node.value if isinstance(node, ast.Constant) else ast.unparse(node)]
        if isinstance(node, ast.Call) and f"{node.func.id}()" in names:
            first, *rest = node.args
            is_named = node.func.id in ("gradient", "value", "prox")
            return names[f"{node.func.id}()"](
                first.value if is_named else walk(first), *map(walk, rest)
            )
        if isinstance(node, ast.UnaryOp):
            return -walk(node.operand)
        if isinstance(node, ast.Call) and node.func.id in _FUNCTIONS:
            return _FUNCTIONS[node.func.id](*map(walk, node.args))
        if isinstance(node, ast.IfExp):
            return walk(node.body if walk(node.test) else node.orelse)
        if isinstance(node, ast.BinOp):
            return _OPERATIONS[type(node.op)](walk(node.left), walk(node.right))
        if isinstance(node, ast.Compare):
            return _OPERATIONS[type(node.ops[0])](walk(node.left), walk(node.comparators[0]))
        raise Unjudged(ast.unparse(node))

    return walk(_tree(text))


_OPERATIONS = {
    ast.Add: lambda a, b: a + b,
    ast.Sub: lambda a, b: a - b,
    ast.Mult: lambda a, b: a * b,
    ast.Div: lambda a, b: a / b,
    ast.Pow: lambda a, b: a**b,
    ast.Mod: lambda a, b: a - b * math.floor(a / b),
    ast.MatMult: lambda a, b: a @ b,
    ast.Lt: lambda a, b: a < b,
    ast.LtE: lambda a, b: a <= b,
    ast.Gt: lambda a, b: a > b,
    ast.GtE: lambda a, b: a >= b,
    ast.Eq: lambda a, b: a == b,
    ast.NotEq: lambda a, b: a != b,
}


def values_in(document):
    values = {k: Exact(v) for k, v in document["values"].items() if k != "slopes"}
    if slopes := [Exact(slope) for slope in document["values"].get("slopes", ())]:
        squares = sum(slope * slope for slope in slopes) / len(slopes)
        values |= {"slopes": slopes, "G1": sum(slopes) / len(slopes), "G2": squares.sqrt()}
    return values


def labels_in(unknowns, values):
    """The components of f, and the other terms, in the order in which a solution lists them."""
    count = math.floor(values["n"]) if unknowns.get("f") else 0
    others = [k for k, u in unknowns.items() if k != "f" and u["kind"] != "noise"]
    return [f"f{i + 1}" for i in range(count)], sorted(others, key=lambda name: name != "r")


def run(program, world):
    """The metric and the measures. `world.step` gives each step's vectors, with their values."""
    names = {"zero": exact_array(np.zeros(world.d, int))}
    for labels, kind, *arguments in program["steps"]:
        if kind not in ("free", "solution"):
            arguments[1:] = [value(text, names) for text in arguments[1:]]
        results = world.step(kind, len(labels.split()), *arguments)
        for label, (vector, number) in zip(labels.split(), results, strict=True):
            names[label], names["F" + label[1:]] = vector, number

    def mean(metric):
        terms = (term for branches in metric["branches"] for term in branches)
        total = sum(value(chance, {}) * value(text, names) for chance, text in terms)
        return total / len(metric["branches"])

    return mean(program["metric"]), {k: mean(m) for k, m in program["measures"].items()}
