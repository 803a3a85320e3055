"""The verdict on one file."""

from __future__ import annotations

import json
import sys
from fractions import Fraction
from typing import Any, NamedTuple

from .algebra import Form, Matrix, is_semidefinite
from .classes import Model
from .concrete_oracle import ConcreteOracle
from .draws import SecondPass
from .expressions import names_in, value_of, whole
from .kernel import check_proof, proof_in_words
from .loops import Loop
from .reals import DOWN, ONE, UP, ZERO, Rejected, UnsupportedEvidence, ends, fraction, require, root
from .symbolic_oracle import SymbolicOracle
from .work import Exhausted, Work

MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, SyntaxError)
MALFORMED += (RecursionError, MemoryError)  # type: ignore[assignment]
STEPS = "free solution inside sample prox residual least assume assume_zero assume_spanned assume_subgradient"
MOST_BRANCHES, MOST_STEPS = 5000, 5000
MOST_WORK = {"proof": 30_000_000, "certificate": 150_000_000, "counterexample": 300_000_000}


class Sides(NamedTuple):
    """For a certificate, `metric` is the most that the metric can be. A proof has only its pinned `values`."""

    metric: Any
    bound: Any
    values: dict[str, Any]


def values_of(document: dict[str, Any], counts: Any = None) -> dict[str, Any]:
    values = {name: fraction(v) for name, v in document["values"].items() if name != "slopes"}
    require(whole(values["n"]) >= 1 and whole(values["T"]) >= 0, "n ≥ 1 and T ≥ 0")
    if slopes := [fraction(slope) for slope in document["values"].get("slopes", ())]:
        counts = counts or [1] * len(slopes)
        require(
            len(slopes) == len(counts) and sum(counts) == values["n"],
            "each component has its Lipschitz constant",
        )
        mean, square = (
            sum(c * slope**k for c, slope in zip(counts, slopes, strict=True)) / values["n"]
            for k in (1, 2)
        )
        return values | {"slopes": slopes, "G1": mean, "G2": root(square)}
    return values


def take_steps(program: dict[str, Any], world: Any, allowed: str) -> dict[str, Any]:
    """The vector of the k-th sample is called vk, and its value Fk."""
    names, count = {"zero": world.zero}, 0
    require(len(program["steps"]) <= MOST_STEPS, f"a program has at most {MOST_STEPS} steps")
    for labels, step, *arguments in program["steps"]:
        require(step in f"{STEPS} {allowed}".split(), "each step is known")
        if step not in ("free", "solution"):
            arguments[1:] = [value_of(text, names) for text in arguments[1:]]
        results = getattr(world, step)(*arguments)
        for label, (vector, value) in zip(labels.split(), results, strict=True):
            require(label == f"v{count}", "the steps are numbered in order")
            names[label], names[f"F{count}"], count = vector, value, count + 1
    return names


def expectation(
    metric: dict[str, Any], names: dict[str, Any], values: dict[str, Any], world: Any = None
) -> Any:
    """The mean or the least, over the updates from `first` to `last`, of the sum over the branches."""
    first, last = (whole(value_of(metric[end], values)) for end in ("first", "last"))
    require(len(metric["branches"]) == last - first + 1 > 0, "every update of a metric is listed")
    totals = []
    for branches in metric["branches"]:
        require(len(branches) <= MOST_BRANCHES, f"a run has at most {MOST_BRANCHES} branches")
        chances = [value_of(chance, {}) for chance, _ in branches]
        low, high = ends(sum(chances))
        is_whole = sum(chances) == 1 if isinstance(sum(chances), Fraction) else low <= 1 <= high
        require(is_whole and all(c > 0 for c in chances), "the probabilities sum to 1")
        totals.append(
            sum(c * value_of(text, names) for c, (_, text) in zip(chances, branches, strict=True))
        )
    is_least = {"mean": False, "least": True}[metric.get("combine", "mean")]
    return world.least("", *totals)[0][1] if is_least else sum(totals, ZERO) / len(totals)


def bound_at(program: dict[str, Any], values: dict[str, Any]) -> Any:
    for name, used in program["uses"].items():
        require(values[name] == fraction(used), f"{name} has the value that the method ran with")
    for condition in program["conditions"]:
        require(value_of(condition, values) is True, condition)
    return ZERO + value_of(program["bound"], values)


def check_loop(document: dict[str, Any], kind: type[Loop] = Loop, remembers: bool = False) -> Sides:
    program, counts, digits = (
        document["program"],
        document["instance"]["counts"],
        document["shortcuts"]["digits"],
    )
    values = values_of(document, counts)
    require(
        all(type(c) is int and c > 0 for c in counts) and sum(counts) == values["n"],
        "the counts sum to n",
    )
    derived = {"t", "metric", *program["measures"], *program["settings"]}
    require(not values.keys() & derived, "what is measured or set is not given")
    require(
        100 <= digits <= 2000 and "metric" not in program["measures"],
        "the digits are from 100 to 2000",
    )
    world = ConcreteOracle(
        Model.read(program["unknowns"], values, len(counts)),
        document["instance"],
        document["start"],
        counts,
    )
    DOWN.prec = UP.prec = digits
    try:
        loop = kind(document, world, values, remembers)
        pools = loop.start()
        early = {
            k: loop.measure(m, pools)
            for k, m in program["measures"].items()
            if m["first"] == m["last"] == "0"
        }
        loop.learn(early)
        late = {k: m for k, m in program["measures"].items() if k not in early}
        found = loop.expectations(
            late | {"metric": program["metric"]}, [pool.share(ONE) for pool in pools]
        )
        found["metric"] *= loop.chance_in_turn(pools) if document["shortcuts"].get("unlucky") else 1
    except SecondPass:
        return check_loop(document, kind, True)
    finally:
        DOWN.prec = UP.prec = 100
    world.require_members(False)
    metric, values = found.pop("metric"), values | early | found
    return Sides(metric, bound_at(program, values), values)


def check_counterexample(document: dict[str, Any]) -> Sides:
    if "update" in document["program"]:
        return check_loop(document)
    program, values = document["program"], values_of(document)
    model = Model.read(program["unknowns"], values)
    world = ConcreteOracle(model, document["instance"], document["start"])
    is_symmetric = {"all": False, "one for all": True}[program["orders"]]
    if is_symmetric:
        world.require_symmetric()
    names = take_steps(program, world, "spread")
    world.require_members(is_symmetric)
    require(not values.keys() & program["measures"].keys(), "what is measured is not given")
    measured = {name: expectation(m, names, values) for name, m in program["measures"].items()}
    metric = expectation(program["metric"], names, values, world)
    return Sides(metric, bound_at(program, values | measured), values | measured)


def check_certificate(document: dict[str, Any]) -> Sides:
    """Adds the weighted inequalities to the metric. If the function values cancel, and a constant
    minus a sum of squares is left, then that constant bounds the metric in every dimension."""
    program, values = document["program"], values_of(document)
    model = Model.read(program["unknowns"], values)
    require(program["orders"] == "all" and program["relation"] == "<=", "it is an upper bound")
    if stated := program["unknowns"].get("f", {}).get("each", {}).get("lipschitz"):
        # Smaller constants would mean a smaller class, unless the claim is about their means.
        texts = (program["bound"], *program["conditions"])
        choose = max if {"G1", "G2"} & set().union(*map(names_in, texts)) else min
        require(choose(values["slopes"]) == value_of(stated, values), "the Gᵢ reach G")
    world = SymbolicOracle(model)
    names = take_steps(program, world, "noise")
    equations = dict(world.equations())
    for name, measure in program["measures"].items():
        form = Form() + expectation(measure, names, values)
        values[name] = values[name] if form.terms.keys() - {()} else form[()]
        require(values[name] >= 0, "no measure of the start is negative")
        equations[f"{name} limit"] = values[name] - form
    weights = {name: fraction(weight) for name, weight in document["multipliers"].items()}
    terms = [*(Form() + expectation(program["metric"], names, values, world)).terms.items()]
    for name, row in (*world.constraints(model), *equations.items()):
        if weight := weights.pop(name, 0):
            require(weight > 0 or name in equations, "no inequality has a negative multiplier")
            terms += (Form() + weight * row).terms.items()
    require(not weights, "each multiplier belongs to an inequality")
    total = Form(terms)
    require(all(len(key) != 1 for key in total.terms), "the function values cancel")
    squares = Matrix((key, -weight) for key, weight in total.terms.items() if key)
    require(is_semidefinite(squares), "the remaining quadratic form is positive semidefinite")
    return Sides(total[()], bound_at(program, values), values)


def check(document: dict[str, Any]) -> Sides:
    """The two sides, if the evidence is valid. Raises Rejected, UnsupportedEvidence or one of MALFORMED."""
    if document["schema"] == 1 or document["kind"] in ("counter-model", "different-laws"):
        raise UnsupportedEvidence("it has schema 1, or is not about a method")
    require(document["schema"] in (2, 3), "the schema is 2 or 3")
    if document["schema"] == 2 and document["kind"] == "proof":
        raise UnsupportedEvidence("it is a proof of schema 2")
    if document["program"] is None:
        raise UnsupportedEvidence(f"it states no program, as {document['beyond']}")
    require(document["kind"] in MOST_WORK, "it is a counterexample, a certificate or a proof")
    try:
        with Work(MOST_WORK[document["kind"]]).counted():
            return check_by_kind(document)
    except Exhausted:
        if document["kind"] == "counterexample":
            raise
        raise Rejected("it can be checked within the limit on work") from None


def check_by_kind(document: dict[str, Any]) -> Sides:
    if document["kind"] == "proof":
        return Sides(None, None, check_proof(document["program"], document["proof"]))
    if document["kind"] == "certificate":
        sides = check_certificate(document)
        require(sides.metric <= sides.bound, "the certified limit is at most the claim's bound")
        return sides
    sides = check_counterexample(document)
    excess = sides.metric - sides.bound
    broken = {"<=": excess > 0, ">=": excess < 0, "==": excess != 0}
    require(broken[document["program"]["relation"]], "the claim is broken")
    return sides


def in_words(document: dict[str, Any], sides: Sides) -> str:
    if document["kind"] == "proof":
        return proof_in_words(document["program"], sides.values)
    metric, bound = (f"{ends(side)[0]:.9g}" for side in sides[:2])
    slopes = set(document["values"].get("slopes", ()))
    at = document["values"] | ({"slopes": f"all {slopes.pop()}"} if len(slopes) == 1 else {})
    most = (
        "for the whole class with these, the metric is at most"
        if document["kind"] == "certificate"
        else "the metric is" + " at least" * bool(document.get("shortcuts", {}).get("unlucky"))
    )
    is_one_order = (
        "update" in document["program"] and document["program"].get("orders") == "one for all"
    )
    given = " It takes the program's word that one order stands for all." * is_one_order
    return f"Valid {document['kind']}: at {at} {most} {metric}. The bound is {bound}.{given}"


def main(path: str) -> int:
    try:
        with open(path, "rb") as file:
            document = json.load(file)
        code, words = 0, in_words(document, check(document))
    except Rejected as need:
        code, words = 1, f"Not valid. This is required, and was not shown: {need}."
    except UnsupportedEvidence as reason:
        code, words = 2, f"Beyond this checker: {reason}. `ratecheck replay` can judge it."
    except (*MALFORMED, OSError) as error:
        code, words = 1, f"Not valid. The file is unreadable or malformed: {error!r:.200}"
    sys.stdout.buffer.write(words.encode(errors="backslashreplace") + b"\n")
    return code


if __name__ == "__main__":
    codes = [main(path) for path in sys.argv[1:]]  # a line for each, in turn
    sys.exit((1 if 1 in codes else max(codes)) if codes else "usage: checker.py EVIDENCE.json …")
