"""Guesses the equations and memberships that a state keeps. The kernel confirms them.

The guesses come from the start, and from the first step of an inner loop.
"""

from __future__ import annotations

import contextlib
import logging
from dataclasses import replace
from itertools import combinations, islice

from ..checker.atoms import Linear, is_zero
from ..checker.box import Number
from ..checker.gram import Gram
from ..checker.kernel import Kernel, box_of
from ..checker.program import Field
from ..checker.rational_functions import RationalFunction
from ..checker.reals import Rejected
from ..checker.steps import Step
from ..checker.terms import TABLE, VECTOR, Term, apply
from ..induction.known import Context
from ..induction.outline import Outline
from ..induction.polynomials import times
from ..induction.prepared import Prepared
from ..induction.setting import Setting
from .goals import Model
from .reading_back import ZERO_VECTOR

_MOST_SUBSETS = 8
_log = logging.getLogger(__name__)


def row_of(setting: Setting, term: Term) -> Term:
    return apply("row", term, setting.j) if term.sort is TABLE else term


def is_confirmed(prepared: Prepared) -> bool:
    setting, steps = prepared.setting, list[Step](prepared.steps())
    steps += [prepared.all_loop_equations()] if prepared.loop_equations else []
    kernel = Kernel(setting.program, box_of(setting.program, setting.case, setting.conditions))
    known = Kernel.assumptions_of(setting.program)
    try:
        for step in steps:
            known[step.name] = kernel.prove(step, known)
    except (Rejected, ArithmeticError):
        _log.debug("a guess about the state is not confirmed", exc_info=True)
        return False
    return True


def _of_state(setting: Setting) -> tuple[Term, ...]:
    """Fields that start alike, and tables that start with the mean 0."""
    model, time, found = Model(Outline.of(Prepared(setting)), Context()), setting.time, []
    fields = [f for f in setting.program.run.fields if f.start and f.sort in (VECTOR, TABLE)]
    starts = {field.name: model.value(row_of(setting, field.at(0))) for field in fields}
    for a, b in combinations(fields, 2):
        if a.sort is b.sort and is_zero(starts[a.name] - starts[b.name]):
            found.append(apply("equal", b.at(time), a.at(time)))
    for table in (field for field in fields if field.sort is TABLE):
        if is_zero(model.gram.mean(starts[table.name], model.coordinates.j)):
            mean = apply("mean", row_of(setting, table.at(time)), setting.j)
            found.append(apply("equal", mean, ZERO_VECTOR))
    return tuple(found)


def _multiple(gram: Gram, x: Linear, y: Linear) -> Number | None:
    """The number c for which x is c·y, if it is not 0."""
    divisors = (k for k, w in y.terms.items() if not isinstance(w, RationalFunction) or w.sign()[1])
    factors = (x[key] / y[key] for key in divisors if key in x.terms)
    return next((factor for factor in factors if gram.vanishes(x - y * factor)), None)


def of_loop(prepared: Prepared) -> tuple[tuple[Term, ...], dict[Term, Term]]:
    """Fields whose first moves are in proportion. It also gives each table, by its entry, as it
    would be within the epoch if it moved as fast as its mean does."""
    setting, loop, time = prepared.setting, prepared.setting.loop, prepared.setting.time
    if loop is None:
        return (), {}
    first = Context(unfold=tuple(scan.fields[0].at(time, 1) for scan in loop.scans))
    context = Context((prepared.times(0, 1),)) + prepared.state(time, has_domains=False) + first
    model, j = Model(Outline.of(prepared), context), setting.j

    def move(field: Field, place: Term | int) -> Term:
        return row_of(setting, field.at(time, place)) - row_of(setting, field.at(time, 0))

    def moved(field: Field, by: Term) -> Term:
        row = row_of(setting, field.at(time, 0)) + by
        return apply("table", row, j) if field.sort is TABLE else row

    fields = [field for field in loop.fields if field.start and field.sort in (VECTOR, TABLE)]
    free, equations = list[Field](), []
    during = {field: field.at(time, loop.place) for field in fields if field.sort is TABLE}
    for field in sorted(fields, key=lambda field: field.sort is not TABLE):
        for other in free:
            is_mean = other.sort is TABLE and field.sort is not TABLE
            theirs = apply("mean", move(other, 1), j) if is_mean else move(other, 1)
            if factor := _multiple(model.gram, model.value(move(field, 1)), model.value(theirs)):
                by = times(setting.in_time(factor), move(other, loop.place))
                right = moved(field, apply("mean", by, j) if is_mean else by)
                equations.append(apply("equal", field.at(time, loop.place), right))
                if is_mean and factor - 1:
                    during[other] = moved(other, by)
                break
        else:
            free.append(field)
    return tuple(equations), {field.start: table for field, table in during.items() if field.start}


def with_equations(setting: Setting) -> Prepared:
    bare = Prepared(setting)
    for equations in dict.fromkeys([_of_state(setting), ()]):
        with contextlib.suppress(Rejected):
            guess = replace(bare, equations=equations)
            guess = replace(guess, loop_equations=of_loop(guess)[0])
            if is_confirmed(guess):
                return guess
    return bare


def with_domains(prepared: Prepared, points: list[Term]) -> Prepared:
    """As many of the points as stay within the domains."""
    model = prepared.setting.model
    is_bounded = bool(model.n) and "lipschitz" in model.classes["f1"].has
    names = [k for k in model.others if model.classes[k].has_domain or (k == "r" and is_bounded)]
    guesses = [apply("inside", point, name=name) for name in names for point in points]
    for count in range(len(guesses), 0, -1):
        for kept in islice(combinations(guesses, count), _MOST_SUBSETS):
            if is_confirmed(guess := replace(prepared, inside=kept)):
                return guess
    return prepared
