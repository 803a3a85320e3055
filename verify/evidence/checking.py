"""Puts a case to the checker, as a document that states its program."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...bounds.claim import Claim
from ...solvers.errors import OutsideClass, Unsupported
from ...solvers.exact import Exact
from ...solvers.problems.maps import TwoPoints
from ..checker import main
from ..checker.classes import Model
from ..checker.concrete_oracle import ConcreteOracle
from ..checker.reals import Rejected, UnsupportedEvidence
from ..tracing.program import program_of
from ..tracing.run import Case, provisional
from ..tracing.stating import unknowns_of
from ..tracing.symbolic_vectors import TooLarge, exact_of
from .results import SCHEMA
from .witness import write_case

_TOO_LARGE = "its tree of orders is too large to write down"
_NOT_LINEAR = "the method or a metric is not linear in the oracle's answers"


@contextmanager
def checker_errors() -> Iterator[None]:
    """The checker's refusals, as the signals that engines catch."""
    try:
        yield
    except Rejected as need:
        raise OutsideClass(str(need)) from None
    except UnsupportedEvidence as reason:
        raise Unsupported(str(reason)) from None
    except ArithmeticError:
        raise OutsideClass("every number in it has a value") from None


def run_checker(document: dict[str, Any]) -> main.Sides:
    """The two sides, if the checker finds the document valid."""
    with checker_errors():
        return main.check({"schema": SCHEMA} | document)


def document_of(claim: Claim, case: Case, one_order: bool = False) -> dict[str, Any]:
    """The case with its program, or with the reason why it has none."""
    document = {"kind": "counterexample", **write_case(claim, case)}
    try:
        if any(
            isinstance(m, TwoPoints) and m.scaling != "fixed" for m in case.instance.others.values()
        ):
            raise Unsupported("the run scales a noise as it goes")
        return document | {"program": program_of(claim, case.values, case.order, False, one_order)}
    except Unsupported as reason:
        cause = _TOO_LARGE if isinstance(reason, TooLarge) else _NOT_LINEAR
        return document | {"program": None, "beyond": cause}


def _world(claim: Claim, case: Case) -> ConcreteOracle:
    document = write_case(claim, case)
    model = Model.read(unknowns_of(claim, case.values), main.values_of(document))
    return ConcreteOracle(model, document["instance"], document["start"])


def require_in_classes(claim: Claim, case: Case, is_symmetric: bool = False) -> None:
    """The part of the checker's work that needs no program: the classes, and the solution."""
    with checker_errors():
        _world(claim, case).require_members(is_symmetric)


def with_start_measured(claim: Claim, case: Case) -> Case:
    """For listed points: the case with those measures of its start that its run depends on."""
    for _ in claim.used_by_run:
        values = provisional(claim, case.values)
        program = program_of(claim, values, case.order, False, start_only=True)
        with checker_errors():
            names = main.take_steps(program, _world(claim, case), "")
            found = {k: main.expectation(m, names, {}) for k, m in program["measures"].items()}
        case = case.with_values(**{name: exact_of(value) for name, value in found.items()})
    return case


def sides_of(document: dict[str, Any]) -> tuple[Exact, Exact, dict[str, Exact]]:
    """The metric, the bound and the measures of a case, whether or not it breaks the claim."""
    if document["program"] is None:
        raise Unsupported(document["beyond"])
    with checker_errors():
        metric, bound, values = main.check_counterexample(document)
    measured = {name: exact_of(values[name]) for name in document["program"]["measures"]}
    return exact_of(metric), exact_of(bound), measured
