"""The parts of a schema 2 proof. Each expression is a text in Python's syntax."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from ...checker.main import MALFORMED
from ...checker.program import Json
from ...checker.reals import Rejected, UnsupportedEvidence

Pairs = Sequence[tuple[str, str]]


@dataclass(frozen=True)
class StoredLoop:
    """An epoch. Each field has a kind, and a text at the entry and after one step."""

    fields: Mapping[str, str]
    entry: Mapping[str, str]
    step: Mapping[str, str]


@dataclass(frozen=True)
class StoredMetric:
    first: str
    last: str
    value: str


@dataclass(frozen=True)
class StoredProgram:
    """`update` has each outcome of the coins, as its chance and the fields that it changes."""

    unknowns: Json
    conditions: Sequence[str]
    relation: str
    bound: str
    fields: Mapping[str, str]
    start: Mapping[str, str]
    order: str | None
    loop: StoredLoop | None
    update: Sequence[tuple[str, Mapping[str, str]]]
    measures: Mapping[str, str]
    metric: StoredMetric
    assumes: Sequence[str] = ()
    nodes: bool = False  # each row of a table has a noise of its own

    @classmethod
    def read(cls, data: Json) -> StoredProgram:
        loop = None if data["loop"] is None else StoredLoop(**data["loop"])
        return cls(**data | {"loop": loop, "metric": StoredMetric(**data["metric"])})


@dataclass(frozen=True)
class StoredSum:
    """The weights of named inequalities, and matrices of squares in the `vectors`."""

    inequalities: Mapping[str, Sequence[str]]
    vectors: Sequence[str]
    squares: Sequence[tuple[str, Sequence[tuple[int, int, str]]]]


@dataclass(frozen=True)
class StoredCase:
    """The proof on one box. The invariants and the `tally` are sums of a weight times a form.

    An epoch adds up the tally over its components, and their gradients at the `marks`.
    """

    domain: Sequence[Sequence[str]]
    hints: Sequence[int]
    begins: int
    equal: Pairs
    inside: Pairs
    uniform: Sequence[str]
    guards: Sequence[str]
    marks: Sequence[str]
    epoch: str
    factor: str
    scale: str
    invariant: Pairs
    inner: Pairs
    tally: Pairs
    weights: Mapping[str, StoredSum]
    signs: Sequence[str] = ()
    squared: Sequence[str] = ()
    speeds: Sequence[str] = ()

    @classmethod
    def read(cls, data: Json) -> StoredCase:
        weights = {goal: StoredSum(**given) for goal, given in data["weights"].items()}
        return cls(**data | {"weights": weights})


@contextmanager
def rejecting_malformed() -> Iterator[None]:
    try:
        yield
    except UnsupportedEvidence:
        raise Rejected("it can be checked within the limit on work") from None
    except MALFORMED as error:
        raise Rejected(f"the file is a well-formed proof of schema 2 ({error!r:.200})") from None
