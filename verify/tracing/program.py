"""A claim's program, by a plain trace: every branch is walked, and none is merged with another."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...bounds.claim import Claim
from ...bounds.metrics import Metric
from ...solvers.errors import MethodError, OutsideClass, Unsupported
from ...solvers.exact import Exact
from ...solvers.orders import Order
from .code import code_of, form_code, number_code, vector_code
from .draws import Groups, InTurnDraws, Position, ScriptedDraws, branches, grouped
from .reading import functions_of, looks_at_types
from .run import Plan, Run, Values
from .stating import model_of, statement_of
from .symbolic_vectors import Basis, Form, Symbolic, TooLarge
from .tape import Step, Tape
from .unknowns import Unknowns
from .unrolled import UnrolledRun

MOST_BRANCHES, MOST_STEPS = 5000, 5000


def program_of(
    claim: Claim,
    values: Values,
    order: Order,
    is_general: bool,
    one_order: bool = False,
    start_only: bool = False,
) -> dict[str, Any]:
    """Raises Unsupported if the run is not linear, or its tree is too large to write down.

    A certificate needs a program that `is_general`. With `one_order`, one shuffle stands for all:
    the method then gets labels that it cannot read, and the checker asks for a symmetric instance.
    With `start_only` it has no update and no metric.
    """
    if is_general and looks_at_types(functions_of(claim)):
        raise Unsupported(
            "the method looks at types or identities, so its trace may not be its run"
        )
    if not all(Exact(values[symbol.name]).is_rational for symbol in claim.used_by_run):
        raise Unsupported("the method runs with an irrational measure of the start")
    tape = Tape(
        model_of(claim, values, is_general), Basis(rounds=False), MOST_STEPS, False, is_general
    )
    run = UnrolledRun(claim, values, order, Unknowns(claim, tape), has_two_points=not is_general)
    plan = Plan(claim, values, [values["T"]], admissible_only=False)
    if not plan.windows:
        raise OutsideClass("the metric has a value at this horizon")
    found: dict[tuple[Any, int], list[list[str]]] = {}
    try:
        with run.arithmetic():
            for update, level in enumerate(
                plain_levels(run, 0 if start_only else plan.updates, one_order)
            ):
                for _, state, _ in level if is_general else ():
                    run.visit(state)
                for function in plan.needed.get(update, ()):
                    found[function, update] = [
                        [
                            number_code(chance),
                            form_code(tape.nothing + run.measure(function, s, update)),
                        ]
                        for chance, s, _ in level
                    ]
    except MethodError as error:
        raise Unsupported(f"it cannot run on symbolic vectors: {error}") from None
    if len(tape.steps) > MOST_STEPS:  # an assumption is a step that adds no vector
        raise TooLarge(f"it takes more than {MOST_STEPS} steps")

    def written(metric: Metric) -> dict[str, Any]:
        updates = plan.windows[values["T"]][metric]
        ends = {"first": code_of(metric.first), "last": code_of(metric.last)}
        ends |= {"combine": "least"} if metric.combine == "least" else {}
        return ends | {"branches": [found[metric.function, update] for update in updates]}

    measures = {
        s.name: written(m) for s, m in claim.measured.items() if m.last == 0 or not start_only
    }
    own = {s.name for given in claim.properties if given.own for s in given.symbols}
    if not is_general:  # a multiple of x has its source's limit for a factor
        parallel = (m for m in claim.members.values() if m.scaling == "parallel")
        limits = (claim.expand(m.has["variance"][0]) for m in parallel)
        own |= {symbol.name for limit in limits for symbol in limit.free_symbols}
    used = {"n", "T", *run.names_read, *own, *map(str, claim.used_by_run)} & values.keys()
    return statement_of(claim, values, is_general) | {
        "orders": "one for all" if one_order else "all",
        "uses": {
            k: str(values[k])
            for k in sorted(used)
            if k != "slopes" and Exact(values[k]).is_rational
        },
        "steps": [_step(step) for step in tape.steps],
        "measures": measures,
        "metric": None if start_only else written(claim.full_metric),
    }


def plain_levels(run: Run, updates: int, one_order: bool = False) -> Iterator[list[Any]]:
    groups = grouped(run, labels_only=True) if one_order else Groups(range(run.f.n))
    kind, walked = InTurnDraws if one_order else ScriptedDraws, 0
    level: list[Any] = [(Exact(1), run.start(), Position())]
    for update in range(1, updates + 1):
        yield level
        earlier, level = level, []
        for probability, state, position in earlier:
            for chance, after, moved in branches(run, groups, state, position, update, kind):
                level.append((probability * chance, after, moved))
                if (walked := walked + 1) > MOST_BRANCHES:
                    raise TooLarge("its tree of orders is too large to walk unmerged")
    yield level


def _step(step: Step) -> list[Any]:
    def written(part: Any) -> Any:
        if isinstance(part, Symbolic):
            return vector_code(part)
        if isinstance(part, Form):
            return form_code(part)
        return number_code(part) if isinstance(part, Exact) else part

    return [" ".join(f"v{k}" for k in step.results), step.kind, *map(written, step.arguments)]
