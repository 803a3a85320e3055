"""Solves worst cases over small n, horizons and parameters, and refines where the ratio is high.

Each size (n, T) searches the parameter grid on its own. The sizes share the budget, which counts
modelled seconds, so that the result does not depend on the machine.
"""

from __future__ import annotations

import contextlib
import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from ...bounds.evaluate import charged, is_true, names_in
from ...bounds.symbols import T
from ...solvers.errors import MethodError, OutsideClass, Undecided, Unsupported
from ...solvers.exact import to_float
from ..evidence.counterexample import record_refutation
from ..evidence.findings import Findings, counted
from ..evidence.results import WorstCase
from ..evidence.words import values_in_words
from ..expectation.comparison import is_corner
from ..sdp.program import Infeasible, SolverFailed
from ..space.limits import is_within_runs
from ..space.region import Region
from ..tracing.symbolic_vectors import TooLarge
from .certificate import certify
from .parameter_grid import ParameterGrid, Position
from .point import Point, points_at
from .ratio import RoughlyBelow, modelled_seconds, worst_of
from .refute import refute
from .solve import metered

_HORIZONS = (0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64, 96)
_LARGEST_N = 8
_CERTIFIED_ROWS = 24
_SECONDS_PER_ROW, _SECONDS_PER_TERM = 1e-4, 1e-5
_MOST_ORDERS = 24


@dataclass
class _Size:
    n: int
    horizon: int
    start: Position  # the best position of the size before it
    cost: float  # of one solve
    spent: float = 0.0
    best: Position = ()
    scores: dict[Position, float] = field(default_factory=dict)
    record: tuple[WorstCase, Point] | None = None
    recorded: float = -math.inf  # the record's score
    has_one_order: bool = True  # a certificate covers one
    is_open: bool = False  # at some point a solve failed, or the relaxed class broke the bound
    proposals: Iterator[Position] | None = None

    @property
    def score(self) -> float:
        return self.scores.get(self.best, -math.inf)

    @property
    def is_admissible(self) -> bool:
        return self.score > -math.inf


class Sweep:
    """With `refuting` off it only measures, and goes on above the bound.

    With `is_cap` it drops a point that proves much dearer than its model.
    """

    def __init__(
        self,
        region: Region,
        findings: Findings,
        seconds: float,
        units_agree: bool = True,
        refuting: bool = True,
        is_cap: bool = False,
    ) -> None:
        self.claim, self.pinned, self.findings = region.claim, region.pinned, findings
        self.grid, self.refuting, self.is_cap = ParameterGrid(region, units_agree), refuting, is_cap
        self.seconds = self.left = seconds
        self.limit = int(min(70 * max(seconds, 1) ** 0.4, 400))
        self.ns = sorted(region.space.sizes(range(1, _LARGEST_N + 1)))
        fixed = [self.pinned.get("T", 0)]
        self.horizons = (
            region.space.horizons(_HORIZONS)
            if T in self.claim.symbols and "T" not in self.pinned
            else fixed
        )
        self.sizes: dict[tuple[int, int], _Size] = {}
        self.queue: list[tuple[float, int, int]] = []
        self.solved = self.failed = self.loose = 0
        self.unconfirmed: list[str] = []
        self.obstacle = ""

    def run(self) -> None:
        if not is_within_runs(self.pinned):
            self.obstacle = "the size that was set is too large"
        elif self.ns:
            self._open(self.ns[0], self.horizons[0], (), 0.0)
        try:
            while self.queue and self.left > 0 and not self.findings.refutation:
                _, *key = heapq.heappop(self.queue)
                self._advance(self.sizes[key[0], key[1]])
        except (Unsupported, MethodError) as reason:
            # What it managed before, such as n = 1, says too little on its own.
            self.obstacle = str(reason)
            self.sizes.clear()
        self._report()

    @property
    def is_thorough(self) -> bool:
        """Whether it met the true worst case, away from the corners, with shuffling at work."""
        exact = [f for f, _ in self._records() if not f.corner and not f.relaxed]
        return any(found.values["n"] > 1 or self.ns == [1] for found in exact)

    def _open(self, count: int, horizon: int, start: Position, cost: float) -> None:
        if (count, horizon) not in self.sizes:
            size = self.sizes[count, horizon] = _Size(count, horizon, start, cost)
            size.proposals = self._proposals(size)
            self._enqueue(size)

    def _enqueue(self, size: _Size) -> None:
        # A size counts by how near it comes to the bound, and a first look is worth more.
        nearness = min(max(size.score, 0.0), 1.0) if size.is_admissible else 1.0
        weight = (0.3 + nearness**4) * (1 if size.is_admissible else 3) * (3 if size.n == 2 else 1)
        heapq.heappush(self.queue, ((size.spent + size.cost) / weight, size.n, size.horizon))

    def _open_next(self, size: _Size, longer: bool = True) -> None:
        start = size.best if size.is_admissible else size.start
        # On a plateau, such as p = 1, or far below the bound, the best position may lead nowhere.
        is_flat = size.score > 1 - 1e-5 or (0 < size.score < 0.3 and len(self.sizes) % 3 == 0)
        if is_flat and self.claim.bound is not None:
            start = self.grid.scattered(len(self.sizes))
        is_dull = size.is_admissible and size.n >= 3 and self._is_idle(size.horizon)
        if not is_dull and (larger := [count for count in self.ns if count > size.n]):
            self._open(larger[0], size.horizon, start, 1.5 * size.cost)
        if longer and (later := [horizon for horizon in self.horizons if horizon > size.horizon]):
            self._open(size.n, later[0], start, size.cost)

    def _is_idle(self, horizon: int) -> bool:
        """Whether the claim is about updates, and this horizon makes none."""
        return horizon == 0 and self.claim.metric.last == T and "T" not in self.pinned

    def _advance(self, size: _Size) -> None:
        own = [c for c in self.claim.conditions if names_in(c) <= {"n", "T"}]
        if not all(is_true(c, {"n": size.n, "T": size.horizon}) for c in own):
            return self._open_next(size)
        assert size.proposals is not None
        position = next((p for p in size.proposals if p not in size.scores), None)
        if position is None:
            return None if size.is_admissible else self._open_next(size, longer=size.horizon < 3)
        is_first = not size.is_admissible
        try:
            self._try(size, position)
        except TooLarge as reason:
            self.left -= self.limit * _SECONDS_PER_ROW
            self.obstacle = self.obstacle or f"at n = {size.n}, T = {size.horizon} {reason}"
            return None
        if is_first and size.is_admissible:
            self._open_next(size)
        if size.is_admissible and self.claim.bound is None:
            return None  # a survey keeps to one position, so that its sizes can be compared
        return self._follow_up(size) if self.refuting and size.recorded > 1 else self._enqueue(size)

    def _try(self, size: _Size, position: Position) -> None:
        with charged(lambda terms: self._spend(size, terms * _SECONDS_PER_TERM)):
            before, size.scores[position] = size.score, self._score(size, position)
        if size.scores[position] > before:
            size.best = position

    def _proposals(self, size: _Size) -> Iterator[Position]:
        """An admissible point, then each axis's settings in turn, then ever finer steps."""
        grid = self.grid
        yield from (size.start, ())
        axes = [[(name, s) for s in settings[:4]] for name, settings in grid.settings.items()]
        for corner in itertools.islice(_diagonals(axes), 24):
            if not size.is_admissible:
                yield tuple(sorted(c for c in corner if c[1] != grid.settings[c[0]][0]))
        if not size.is_admissible:
            return
        names = sorted(grid.settings, key=lambda name: name == "step")
        for rank, name in itertools.product(range(9), names):
            if rank < len(grid.settings[name]):
                yield grid.moved(size.best, name, grid.settings[name][rank])
            if rank % 2 and name == names[-1]:
                yield grid.scattered(self.solved)
        for stride in (0.12, 0.06, 0.03, 0.015, 0.007, 0.003):
            for name, sign in itertools.product(sorted(set(names) - grid.switches), (1, -1)):
                before = -math.inf
                while size.score > before + 1e-6:
                    before = size.score
                    setting = grid.setting(size.best, name) + sign * stride
                    yield grid.moved(size.best, name, setting)

    def _spend(self, size: _Size, seconds: float) -> None:
        self.left -= seconds
        size.spent += seconds

    def _score(self, size: _Size, position: Position) -> float:
        self._spend(size, 5e-4)
        try:
            values = self.grid.at(size.n, size.horizon, position)
            points = points_at(self.claim, values, self.limit, _MOST_ORDERS)
        except (OutsideClass, Undecided):
            return -math.inf
        size.cost = sum(map(modelled_seconds, points))
        if size.cost > max(self.left, self.seconds / 4):
            rows = points[0].trace.size
            raise TooLarge(f"its Gram matrix has {rows} rows, too many for the budget")
        if points[0].bound is None:
            return -math.inf
        if not math.isfinite(to_float(points[0].bound)):
            self.obstacle = self.obstacle or "the bound is beyond the range of floats"
            return -math.inf
        self._spend(size, size.cost)
        most = size.spent + max(1.0, self.seconds / 4)

        def pay(seconds: float) -> None:
            self._spend(size, seconds)
            if size.spent > most:
                raise TooLarge("too many of its inequalities matter for the budget")

        try:
            with metered(pay if self.is_cap else None):
                return self._judge(size, points)
        except (Infeasible, Undecided):
            return -math.inf
        except SolverFailed as failure:
            self.failed += 1
            size.is_open |= not isinstance(failure, RoughlyBelow) or len(points) > 1
            return -2.0

    def _judge(self, size: _Size, points: list[Point]) -> float:
        worst = max(map(worst_of, points), key=lambda worst: worst.ratio)
        self.solved += 1
        # With no bound to confirm, an upper estimate is an answer however high it is.
        is_loose = worst.is_above and worst.point.is_relaxed and self.claim.bound is not None
        if is_loose:
            self.loose += 1
            size.is_open = True
            self._spend(size, size.cost)
            try:
                attainable = worst.point.attainable()
            except Unsupported:
                return -1.5
            worst = worst_of(attainable)
        point, bound = worst.point, to_float(worst.point.bound)
        ratio = worst.ratio if worst.is_above else min(worst.ratio, 1.0)
        corner = self._is_idle(size.horizon) or is_corner(self.claim, point.values, bound)
        if not point.is_relaxed and bound > 0:
            self.findings.note_ratio(ratio, corner)
        score = ratio if worst.is_above or not corner else ratio - 1.5
        # A worst case over a smaller class counts only if it breaks the bound.
        if (worst.is_above or not is_loose) and score > size.recorded:
            size.recorded, size.has_one_order = score, len(points) == 1
            value = (
                worst.value if worst.is_above or worst.value is None else min(worst.value, bound)
            )
            is_limit = self.claim.bound is None and abs(value or 0) < worst.resolution
            value = worst.resolution if is_limit and value is not None else value
            found = WorstCase(
                self.claim.id,
                point.numbers(),
                value,
                bound,
                value / bound if value is not None and bound > 0 else None,
                relaxed=point.is_relaxed or (is_limit and value is not None),
                corner=corner,
                size=point.trace.size,
            )
            size.record = found, point
        return score

    def _follow_up(self, size: _Size) -> None:
        """Refines a slight violation first, since a clear one gives a simpler witness."""
        assert size.proposals is not None
        enough = size.spent + max(1.0, self.seconds / 8)
        with contextlib.suppress(TooLarge):
            for position in size.proposals:
                if size.score > 1.1 or size.spent > enough:
                    break
                if position not in size.scores:
                    self._try(size, position)
        assert size.record is not None
        point, ratio = size.record[1], size.recorded
        self.left -= 4 * size.cost
        with contextlib.suppress(Unsupported, OutsideClass):
            if checked := refute(point):
                return record_refutation(self.claim, checked, self.findings)
        at = values_in_words(self.claim, point.values)
        excess = f"{ratio:.7g} times the bound" if point.level > 0 else "above the bound"
        self.unconfirmed.append(
            f"At {at} the numerical worst case is {excess}, but it could not be turned into an "
            "exact counterexample."
        )

    def _records(self) -> list[tuple[WorstCase, Point]]:
        """A size that is left open has none, unless it breaks the bound."""
        sizes = (size for _, size in sorted(self.sizes.items()))
        return [s.record for s in sizes if s.record and (not s.is_open or s.recorded > 1)]

    def _report(self) -> None:
        findings, records = self.findings, self._records()
        findings.worst_cases += [found for found, _ in records]
        if self.unconfirmed and not findings.refutation:
            findings.suspect(self.unconfirmed[0])
        findings.open_sizes += [key for key, size in sorted(self.sizes.items()) if size.is_open]
        if not records and self.solved and not self.loose and not self.obstacle:
            findings.tested += self.solved  # each is a test of its own point, and covers no size
            solved = counted(self.solved, "worst case")
            findings.tried.append(f"{solved}; {self.failed} more could not be solved accurately")
            return
        if not records:
            failure = "the solver failed" if self.failed else "no small size is admissible"
            failure = "the relaxed class is too wide to confirm it" if self.loose else failure
            findings.tried.append(f"No worst cases: {self.obstacle or failure}")
            return
        reach = {point.values["n"]: point.values["T"] for _, point in records}
        sizes = ", ".join(
            f"n = {k} to T = {last}" if last else f"n = {k}" for k, last in reach.items()
        )
        remarks = [f"{self.failed} more could not be solved accurately"] if self.failed else []
        if self.loose:
            remarks.append(f"at {self.loose} the relaxed class is too wide to confirm the bound")
        findings.counts["worst case"] += self.solved
        solved = counted(self.solved, "worst case")
        findings.tried.append("; ".join([f"{solved} over the whole class ({sizes})", *remarks]))

    def certify(self, wanted: int) -> None:
        """Certifies small points that are not corners, preferring shuffles and high ratios."""
        candidates = [
            (found, point)
            for found, point in self._records()
            if found.size <= _CERTIFIED_ROWS + 4 * wanted
            and self.sizes[point.values["n"], point.values["T"]].has_one_order
            and not found.corner
            and (found.ratio or 1) < 1 - 1e-4
            and found in self.findings.worst_cases
        ]
        candidates.sort(key=lambda c: (c[1].values["n"] > 1, c[0].ratio or 0), reverse=True)
        for found, point in candidates[: wanted + 2]:
            if len(self.findings.certificates) < wanted and (document := certify(point)):
                self.findings.certificates.append(document)
                where = self.findings.worst_cases.index(found)
                self.findings.worst_cases[where] = replace(found, certified=True)


def _diagonals(axes: list[list[tuple[str, float]]]) -> Iterator[tuple[tuple[str, float], ...]]:
    """The product of the axes, those nearest to the first settings first."""
    ranks = itertools.islice(itertools.product(*(range(len(axis)) for axis in axes)), 4096)
    for rank in sorted(ranks, key=sum):
        yield tuple(axis[k] for axis, k in zip(axes, rank, strict=True))
