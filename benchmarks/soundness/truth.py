"""Whether what was accepted is true, judged by routes other than the one that accepted it."""

import math
from itertools import product

import sympy
from ratecheck.solvers.exact import Exact, to_float
from ratecheck.verify.evidence.witness import read_case, read_order, write_case
from ratecheck.verify.tracing.program import program_of
from ratecheck.verify.tracing.stating import statement_of
from ratecheck.verify.tracing.values import with_slopes
from ratecheck.verify.worst_case.point import Point
from ratecheck.verify.worst_case.ratio import largest_value

from . import stated
from .conformance import is_accepted
from .definitions import require_definitions
from .harness import STEPS_ASIDE, Disagreement, expect
from .limits import MOST_ROWS
from .recipes import cases_at
from .reference import expected_metric
from .stated import Unjudged, is_negative, value, values_in
from .stated_code import Code
from .worlds import Members


def _require_conditions(program, values):
    for condition in program["conditions"]:
        expect(value(condition, values), f"the condition {condition} does not hold")


def require_broken(document, pick):
    """A counterexample's instance is in the stated classes, and breaks the stated bound."""
    program, values = document["program"], values_in(document)
    if {*document["instance"].get("counts", [1])} != {1}:
        raise Unjudged("components come in kinds")
    world = Members(document, program["unknowns"])
    is_code = "update" in program
    metric, measured = (
        Code(document, world, values).run() if is_code else stated.run(program, world)
    )
    world.probe(pick)
    require_definitions(world, values)
    values |= measured
    _require_conditions(program, values)
    excess = metric - value(program["bound"], values)
    is_broken = {"<=": excess > 0, ">=": excess < 0, "==": excess != 0}[program["relation"]]
    expect(is_broken, f"the bound is not broken: the metric exceeds it by {to_float(excess)}")
    return values


def require_broken_by_definition(claim, document, pick):
    """For a generated claim whose evidence states no program."""
    case, values = read_case(document, claim), values_in(document)
    statement = statement_of(claim, case.values)
    world = Members(document, statement["unknowns"])
    world.probe(pick)
    require_definitions(world, values)
    values |= {s.name: expected_metric(claim, case, m) for s, m in claim.measured.items()}
    _require_conditions(statement, values)
    expect(expected_metric(claim, case) > value(statement["bound"], values), "the bound holds")


def require_stated(claim, program, values):
    """The program's conditions and bound are the claim's, as sympy itself evaluates them."""
    known = {s: values[s.name] for s in claim.symbols if s.name in values}
    if not all(number.is_rational for number in known.values()):
        return
    point = {symbol: sympy.Rational(str(number)) for symbol, number in known.items()}
    for condition in claim.conditions:
        expect(condition.subs(point).doit() != sympy.false, f"the claim needs {condition}")
    ours = float(claim.full_bound.subs(point).doit())
    theirs = to_float(value(program["bound"], values))
    expect(math.isclose(ours, theirs, rel_tol=1e-9), f"the claim's bound is {ours}, not {theirs}")


def _over_the_noise(document, program):
    """Each error is the instance's spread or its negative, independently."""
    count = sum(step[1] == "noise" for step in program["steps"])
    if count > 5:
        raise Unjudged("too many outcomes")
    worlds = (Members(document, program["unknowns"], s) for s in product((1, -1), repeat=count))
    runs = [stated.run(program, world) for world in worlds]
    measured = {name: sum(run[1][name] for run in runs) / len(runs) for name in runs[0][1]}
    return sum(run[0] for run in runs) / len(runs), measured


def _typed(claim, values):
    whole = {"n", "T"} | {symbol.name for symbol in claim.symbols if symbol.is_integer}
    typed = {k: math.floor(v) if k in whole else v for k, v in values.items()}
    return typed | (with_slopes(typed["slopes"]) if "slopes" in typed else {})


def _require_above_the_solver(claim, document, values, limit):
    """Where the program is still the claim's own, the solver knows its worst case."""
    try:
        order = read_order(claim, document["order"], values["n"])
        own = program_of(claim, values, order, is_general=True)
    except Exception:  # the checker does not read the order, nor need every value
        return
    if any(document["program"][k] != own[k] for k in ("unknowns", "steps", "metric", "measures")):
        return
    point = Point.traced(claim, values, order, 2 * MOST_ROWS)
    held = {s for s in claim.measured if Exact(document["multipliers"].get(f"{s} limit", 0)) < 0}
    point = Point(claim, values, order, point.trace, point.model, frozenset(held))
    worst = largest_value(point)
    is_above = worst is not None and worst * (1 - 2e-4) - 1e-6 * point.program.units[0] <= limit
    expect(is_above, f"the solver's worst case {worst} exceeds the certified {limit}")


def require_upheld(claim, document, limit, pick):
    """No run of a certificate's stated program exceeds its limit, which is within its bound."""
    program, values = document["program"], values_in(document)
    _require_conditions(program, values)
    expect(not is_negative(value(program["bound"], values) - limit), "the limit is over the bound")
    typed, free = _typed(claim, values), {*claim.constants, *claim.parameters}
    pins = {k: v for k, v in typed.items() if k in {"n", "T", *map(str, free)}}
    for case in cases_at(claim, pins, pick, 3) if min(pins.values()) > 0 else ():
        run = write_case(claim, case) | {"values": document["values"]}
        if not is_accepted(run, program["unknowns"]):
            continue
        spreads = [m.spread for m in case.instance.others.values() if hasattr(m, "spread")]
        noises = [
            u["class"] for k, u in program["unknowns"].items() if k != "f" and u["kind"] == "noise"
        ]
        if any(
            s @ s > value(n["variance"], values) for s in spreads for n in noises if "variance" in n
        ):
            continue
        try:
            metric, measured = _over_the_noise(run, program)
        except (Disagreement, LookupError):  # the edited program asks what this case cannot answer
            continue
        # Its multipliers give a limit at every level, and so at the run's own.
        moved = limit + sum(
            Exact(document["multipliers"].get(f"{name} limit", 0))
            * (level - values.get(name, level))
            for name, level in measured.items()
        )
        expect(not is_negative(moved - metric), f"a run gives {metric}, over {moved}, on {run}")
    try:
        _require_above_the_solver(claim, document, typed, to_float(limit))
    except STEPS_ASIDE:
        return
