"""Puts one given instance to a claim: an exact counterexample, or the assumption that it breaks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..bounds.changes import pins_for
from ..bounds.claim import Claim
from ..bounds.emptiness import empty_class
from ..bounds.evaluate import is_true, names_in
from ..bounds.statement import Statement
from ..bounds.symbols import T
from ..solvers.errors import (
    MethodError,
    NotAMinimiser,
    OutsideClass,
    OutsideDomain,
    RatecheckError,
    Undecided,
    Unsupported,
)
from ..solvers.orders import cyclic
from ..solvers.problems.base import Instance
from ..solvers.problems.piecewise import Piecewise
from ..solvers.problems.quadratic import Quadratics
from ..solvers.problems.repeated import Repeated
from ..solvers.problems.wording import shown
from .check import Outcome
from .checker.main import MALFORMED
from .evidence.coded_runs import NotEnclosed, RunTooLong
from .evidence.counterexample import record_refutation
from .evidence.exact_check import Checked, exact_comparison, long_run_comparison
from .evidence.findings import Findings
from .evidence.listed import is_listed
from .evidence.membership import constants_for, require_member
from .evidence.trace_validation import runnable
from .evidence.user_instance import numbers, read_instance, require_keys
from .evidence.witness import LONG_RUN_HORIZON, read_order
from .evidence.words import values_in_words
from .space.parameters import Space
from .space.region import extreme
from .tracing.run import Case, Values, free_parts, measured_at_start
from .tracing.values import with_slopes
from .verdict import result_of

_HORIZONS = (1, 2, 3, 4, 6, 9, 16, 25, 49, 100, 196, 400, 900, 2025, 4900, 10_000)
_WORK = 500_000  # for each horizon that is only a guess


def refute(statement: Statement, given: Mapping[str, Any], pinned: Mapping[str, Any]) -> Outcome:
    if not isinstance(statement, Claim) or statement.construction or not statement.is_refutable:
        raise RatecheckError(
            f"{statement.id} is no explicit bound over a class, which one instance could break"
        )
    findings, instance = Findings(), read_instance(statement, given)
    stated = given.get("values", {})
    require_keys(stated, " ".join(sorted({"kappa", *map(str, statement.symbols)})), "`values`")
    stated = {name: numbers(value, f"the value of {name}", 0)[()] for name, value in stated.items()}
    pins = pins_for([statement], stated | dict(pinned))[0]
    if pins.get("T", 0) > LONG_RUN_HORIZON:
        raise RatecheckError(f"T can be at most {LONG_RUN_HORIZON:.0e}")
    if measured := pins.keys() & {symbol.name for symbol in statement.measured}:
        raise RatecheckError(f"{min(measured)} is measured on the instance, and cannot be given")
    if emptiness := empty_class(statement, pins):
        return Outcome(result_of(statement, Findings(emptiness=emptiness), 0, narrowed=True))
    try:
        reason = _compare(statement, instance, given, pins, findings)
    except (OutsideClass, OutsideDomain) as need:
        may_be_misplaced = isinstance(need, NotAMinimiser) and "minimiser" not in given
        hint = ' Give x* as "minimiser".' if may_be_misplaced else ""
        findings.ruled_out, reason = (
            str(need),
            f"The instance breaks this assumption: {need}.{hint}",
        )
    except (Unsupported, Undecided) as obstacle:
        findings.doubt(f"It cannot be checked exactly: {obstacle}")
        reason = ""
    except MALFORMED as error:
        raise RatecheckError(f"the parts of the instance do not fit: {error}") from None
    result = result_of(statement, findings, 0, narrowed=True)
    result = replace(result, reason=reason or result.reason, warnings=[])
    return Outcome(result, findings.refutation.document if findings.refutation else None)


def _spelled_out(instance: Instance) -> Instance | None:
    """With every component on its own, in a form that knows its constants."""
    problem: Any = instance.problem
    if problem.n > 20_000 or is_listed(instance):
        return None
    own, kinds = np.repeat(range(len(problem.counts)), problem.counts), problem.kinds
    if isinstance(kinds, Piecewise):
        kinds = Piecewise([kinds.splines[k] for k in own])
    elif isinstance(kinds, Quadratics):
        kinds = Quadratics(kinds.hessians[own], kinds.linear[own])
    return replace(instance, problem=kinds if kinds.n == problem.n else problem)


def _constants(claim: Claim, instance: Instance, pins: Values) -> Values:
    """Those that are not given are the tightest that the instance has."""
    values: Values = {"n": instance.problem.n}
    if pins.get("n", values["n"]) != values["n"]:
        raise OutsideClass("n is the number of components")
    if values["n"] > 1 and claim.order is None:
        raise OutsideClass("there is a single function")
    if whole := _spelled_out(instance):
        # A flat function has no tightest L that is positive.
        smooth = {str(a.constant) for a in claim.assume if a.name == "smooth"}
        values = constants_for(claim, whole, {k: pins[k] for k in smooth & pins.keys()}, digits=6)
    if "kappa" in pins and "mu" not in pins:
        values["mu"] = (values | pins)["L"] / pins["kappa"]
    values |= {s.name: pins[s.name] for s in claim.constants if s.name in pins}
    if missing := [s.name for s in claim.constants if s.name not in values]:
        raise RatecheckError(
            f"give a value for {', '.join(missing)}, which this instance does not tell"
        )
    if (lipschitz := claim.assumption("each", "lipschitz")) and lipschitz.constant.is_Symbol:
        limit = values[lipschitz.constant.name]
        values |= with_slopes(
            [min(slope, limit) for slope in values.get("slopes", [limit] * values["n"])]
        )
    if whole:
        require_member(claim, whole, values)
    return values


def _start(claim: Claim, case: Case, given: Any) -> dict[str, np.ndarray]:
    n, d = case.values["n"], case.instance.problem.d
    parts = free_parts(claim, runnable(case))
    given = (
        given
        if isinstance(given, Mapping)
        else {}
        if given is None
        else {next(iter(parts), "x"): given}
    )
    require_keys(given, " ".join(parts), "`start`")
    start = {}
    for name, kind in parts.items():
        if name not in given:
            raise RatecheckError(f"the instance needs `{name}` in `start`")
        part = numbers(given[name], f"the start `{name}`", 2 if kind == "table" else 1)
        start[name] = np.tile(part, (n, 1)) if kind == "table" and len(part) == 1 else part
        if start[name].shape != ((n, d) if kind == "table" else (d,)):
            rows = f"{n} rows of " if kind == "table" else ""
            raise RatecheckError(f"the start `{name}` needs {rows}{d} numbers")
    return start


def _checked(claim: Claim, case: Case, is_guess: bool) -> Checked:
    try:
        return (
            long_run_comparison(claim, case, _WORK)
            if is_guess
            else long_run_comparison(claim, case)
        )
    except (Unsupported, MethodError) as obstacle:
        plain = _spelled_out(case.instance) or replace(
            case.instance, problem=cast(Repeated, case.instance.problem).kinds
        )
        if plain.problem.n != case.values["n"] or isinstance(obstacle, RunTooLong):
            raise
        checked = exact_comparison(claim, replace(case, instance=plain), _WORK // 20)
        if checked.comparison.is_too_wide:
            raise NotEnclosed("the enclosure of its metric is too wide") from None
        return checked


def _compare(claim: Claim, instance: Instance, given: Any, pins: Values, findings: Findings) -> str:
    values, space = _constants(claim, instance, pins), Space(claim, pins)
    if not is_listed(instance):
        if not instance.regulariser.contains(instance.optimum.x):
            raise NotAMinimiser("x* lies in the constraint set")
        parts = instance.name, instance.problem, instance.regulariser, instance.optimum.x
        instance = Instance.solved_at(*parts).with_others(instance.others)
    epochs = given.get("order", [])
    if not isinstance(epochs, list | tuple):
        raise RatecheckError("`order` must list the indices, counted from 0")
    epochs = [epochs] if epochs and not isinstance(epochs[0], list | tuple) else epochs
    order = read_order(claim, [*epochs], values["n"]) if epochs else claim.order or cyclic
    horizons = [pins.get("T", 0)] if "T" in pins or T not in claim.symbols else _horizons(claim)
    seen: list[Checked] = []
    refusal: Exception | None = None
    for horizon in horizons:
        try:
            case = Case(
                instance, {}, space.fill(values | {"T": horizon}, space.early, extreme), order
            )
            case = replace(case, start=_start(claim, case, given.get("start")))
            if space.late:
                case = replace(
                    case,
                    values=space.fill(measured_at_start(claim, case).values, space.late, extreme),
                )
            seen.append(_checked(claim, case, len(horizons) > 1))
        except OutsideClass as need:
            refusal = refusal or need
            continue
        except (Unsupported, Undecided) as obstacle:
            refusal = obstacle
            if seen:
                findings.tried.append(f"Nothing is known from T = {horizon} on: {obstacle}")
            break
        if seen[-1].comparison.violated():
            record_refutation(claim, seen[-1], findings, [c.comparison for c in seen[:-1]])
            return ""
    if not seen:
        raise refusal or OutsideClass("the conditions on the horizon")
    if tied := [str(c.case.values["T"]) for c in seen if c.comparison.is_undecided]:
        tie = f"at T = {', '.join(tied)} the metric and the bound agree too closely to be ordered"
        if not (seen := [c for c in seen if not c.comparison.is_undecided]):
            raise Undecided(tie)
        findings.tried.append(f"Left open: {tie}")
    closest = max(seen, key=lambda checked: checked.comparison.ratio or 0)
    findings.tested, findings.ratio = 1, closest.comparison.ratio
    decided = ", ".join(str(c.case.values["T"]) for c in seen)
    findings.tried.insert(0, f"Your instance, exactly, at T = {decided}")
    where = f" at T = {decided}" if len(horizons) > 1 else ""
    return (
        f"The instance meets the assumptions, and keeps to the bound{where}. It comes closest at "
        f"{values_in_words(claim, closest.case.values)}, where the metric is "
        f"{shown(closest.comparison.metric)} and the bound is {shown(closest.comparison.bound)}."
    )


def _horizons(claim: Claim) -> list[int]:
    own = [c for c in claim.conditions if names_in(c) == {"T"}]
    named = {
        int(x.ceiling()) + shift
        for c in own
        for x in c.atoms()
        if x.is_Rational and x > 0
        for shift in (0, 1)
    }
    return [k for k in sorted({*_HORIZONS, *named}) if all(is_true(c, {"T": k}) for c in own)]
