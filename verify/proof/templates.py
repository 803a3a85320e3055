"""The forms of which an invariant may be made, from the plainest to the richest."""

from __future__ import annotations

import ast
import contextlib
import operator
import re
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

from ..checker.expressions import parsed, value_of
from ..checker.induction import Induction, texts_in
from ..checker.reals import ZERO, surely
from ..checker.world import ROW, World
from .domains import FAILURES, method_texts, symbols_in
from .polynomials import Ring
from .translation import Shifts

# Each level adds to the last: the state's products, values at its points, gradients at those, and
# the points that an update asks about.
LEVELS = 5
_TIME = r"w\.t\b"


class Template(NamedTuple):
    forms: dict[str, list[str]]  # of the invariant, the epoch's inner invariant, and its tally
    marks: list[str]
    pace: str = "1"  # how far an epoch would move if it met one gradient at x* throughout
    epoch_degree: int = 2  # of the inner invariant, in the share of the epoch that is done


def _renamed(text: str, old: str, new: str) -> str:
    class Renaming(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            return parsed(new) if node.id == old else node

    return ast.unparse(Renaming().visit(ast.parse(text, mode="eval")))


def _asked_at(texts: list[str]) -> list[str]:
    """The points at which these ask an oracle."""
    calls = (
        node for text in texts for node in ast.walk(parsed(text)) if isinstance(node, ast.Call)
    )
    asking = (call for call in calls if getattr(call.func, "attr", "") in ("gradient", "value"))
    return [ast.unparse(call.args[0]) for call in asking]


def _products(vectors: list[str]) -> list[str]:
    pairs = sorted(combinations_with_replacement(vectors, 2), key=lambda pair: pair[0] != pair[1])
    return [f"({a}) @ ({b})" for a, b in pairs]


class Templates:
    def __init__(
        self, induction: Induction, shifts: Shifts | None, hint: str | None, working: dict[str, str]
    ) -> None:
        self._induction, self._shifts, self._program = induction, shifts, induction.program
        self._ring, self._hint, self._working = Ring(induction.domain), hint, working
        self._world = World(induction.model, induction.names["n"])
        self._now = induction.any_state(self._world, induction.time + induction.begins)
        fields = self._program["fields"]
        self._vectors = [f"now.{k}" for k, kind in fields.items() if kind == "vector"]
        self._tables = [f"now.{k}" for k, kind in fields.items() if kind == "table"]
        self._metric = self._metric_so_far()
        is_point = {
            x: not shifts or shifts.differences[x.replace(".", " ")] == [1] for x in self._vectors
        }
        self._points = self._distinct(
            [*_asked_at([self._metric]), *filter(is_point.get, self._vectors)], "star.x"
        )
        self._owners = [name for name in self._world.classes if name != "fi"]

    def _shift(self, x: str, time: Any) -> Any:
        return self._shifts.at(x.replace(".", " "), time) if self._shifts else ZERO

    def _metric_so_far(self) -> str:
        """A sum of iterates is scaled to what it would be at the horizon, so that it is a point."""
        text, induction = self._program["metric"]["value"], self._induction
        for x in self._vectors:
            now, last = self._shift(x, induction.time), self._shift(x, induction.ends)
            if now - last:
                top, bottom = (_in_time(self._ring.text_of(shift)) for shift in (last, now))
                text = re.sub(rf"{re.escape(x)}\b", f"({top}/{bottom}*{x})", text)
        is_scaled = text != self._program["metric"]["value"]
        has_horizon = is_scaled or "T" in symbols_in(method_texts(self._program))
        return text if has_horizon else _renamed(text, "T", "t")

    def _distinct(self, texts: list[str], *besides: str) -> list[str]:
        """Those that have a value at any state, which is neither 0 nor that of an earlier one."""
        found: dict[str, Any] = {}
        for text in (*besides, *texts):
            with contextlib.suppress(*FAILURES):
                value = value_of(text, self._now)
                if value.terms and all((value - other).terms for other in found.values()):
                    found[text] = value
        return [text for text in found if text not in besides]

    def _centred(self, x: str) -> str:
        shift = self._ring.text_of(self._shift(x, self._induction.time))
        return {"0": x, "1": f"{x} - star.x"}.get(shift, f"{x} - {_in_time(shift)}*star.x")

    def domains(self) -> list[tuple[str, str]]:
        """Points that the invariant might keep within a domain."""
        classes = self._world.classes
        is_bounded = "f" in classes and "lipschitz" in classes["f"].has
        names = [k for k, own in classes.items() if own.has_domain or (k == "r" and is_bounded)]
        return [(name, point) for name in names for point in self._points]

    @cached_property
    def _next(self) -> list[tuple[Any, dict[str, Any]]]:
        return self._induction.advance(self._world, self._now, False, [])

    def at(self, level: int) -> Template:
        induction, program = self._induction, self._program
        forms = [f"kept.z{k}" for k in range(len(induction.kept))]
        forms += ["kept.sum"] * induction.is_mean
        forms += [self._hint] if self._hint else []
        forms += [
            self._metric,
            *(_renamed(text, "t", "0") for text in program["measures"].values()),
        ]
        forms += [f"rows.ranked({row})" for row in self.rows if program["loop"]]
        forms += self._of_state(level) if level else []
        found = {
            "invariant": [*filter(self._lasts, self._distinct(forms))],
            "inner": [],
            "tally": [],
        }
        marks: list[str] = []
        if program["loop"] and "table" in program["loop"]["fields"].values():
            found["inner"], found["tally"] = self._of_tables()
        elif program["loop"]:
            marks, found["inner"], found["tally"] = self._of_epoch(level)
        return Template(found, marks, self._pace if marks else "1")

    def _lasts(self, form: str) -> bool:
        """Whether it still has a value after an update."""
        with contextlib.suppress(*FAILURES):
            return all(value_of(form, state) is not None for _, state in self._next)
        return False

    def _of_state(self, level: int) -> list[str]:
        owners = [name.replace("'", "_") for name in self._owners]
        asked = [
            x
            for x in _asked_at([*texts_in(self._program["update"])])
            if "prox" not in x and "gradient" not in x
        ]
        points = self._distinct([*self._points, *asked * (level > 3)], "star.x")
        gaps = [[f"{owner}.value({x}) - {owner}.value(star.x)" for owner in owners] for x in points]
        vectors = [*map(self._centred, self._vectors), *["star.x"] * (not self._shifts)]
        rows = [*map(self._centred, self._tables)]
        of_rows = ["fj.gradient(star.x)"] * bool(rows)
        at_star = self._distinct([f"{owner}.gradient(star.x)" for owner in owners])[:1]
        forms = [" + ".join(gap) for gap in gaps if level > 1]
        if level > 2:
            vectors += [f"rows.mean({row})" for row in rows] + at_star
            vectors += [
                f"{owner}.gradient({x})"
                for x in points
                for owner in owners
                if self._is_single_valued(owner)
            ]
            forms += [part for gap in gaps for part in gap]
        if level > 2 and re.search(r"fi\.|\.noises", str(self._program["update"])):
            of_rows += [f"fj.gradient({x}) - fj.gradient(star.x)" for x in points]
        near = [f"{row} - fj.gradient(star.x)" if row in self._tables else row for row in rows]
        return (
            forms + _products(self._distinct(vectors)) + _products(self._distinct(near + of_rows))
        )

    def _is_single_valued(self, owner: str) -> bool:
        own = self._world.classes[owner.replace("_", "'") if owner.endswith("_") else owner]
        return ("lipschitz" if own.kind == "operator" else "smooth") in own.has

    @cached_property
    def rows(self) -> list[str]:
        """The tables whose squared rows the claim measures."""
        return [
            x for x in self.squared if any(tag == ROW for _, tag in value_of(x, self._now).terms)
        ]

    @cached_property
    def squared(self) -> list[str]:
        """The vectors and tables whose squares the claim measures."""
        nodes = (
            node
            for text in (self._metric, *self._program["measures"].values())
            for node in ast.walk(parsed(text))
        )
        parts = []
        for node in nodes:
            match node:
                case ast.BinOp(part, ast.MatMult()) | ast.Call(
                    ast.Attribute(attr="ranked"), [part]
                ):
                    parts.append(ast.unparse(part))
        return self._distinct(parts)

    def _during(self, row: str) -> str:
        return re.sub(r"now\.\w+", lambda field: self._working.get(field[0], field[0]), row)

    def guards(self) -> list[str]:
        """That no such table grows within an epoch."""
        return [
            f"({row}) @ ({row}) - ({self._during(row)}) @ ({self._during(row)})"
            for row in self.rows
        ]

    def _of_tables(self) -> tuple[list[str], list[str]]:
        inner = [x for row in self.rows for x in (row, self._during(row))]
        tally = [x.replace("loop.", "end.") for x in inner]
        is_fixed = self._program["order"] in ("cyclic", "so")
        ranked = [f"rows.ranked({x})" for x in tally if is_fixed]
        return [f"({x}) @ ({x})" for x in inner], [f"({x}) @ ({x})" for x in tally] + ranked

    def _of_epoch(self, level: int) -> tuple[list[str], list[str], list[str]]:
        """The components' sums are followed at x*, at fixed points of the pass, and at its end."""
        loop = self._program["loop"]
        fixed = self._distinct(
            [x for x in _asked_at([*loop["step"].values()]) if "loop." not in x], "star.x"
        )
        moving = [
            k for k in loop["entry"] if not self._shifts or self._shifts.differences[f"loop {k}"]
        ]
        starts = [loop["entry"][k] for k in moving]
        known = fixed + starts * bool(fixed or level)
        marks = ["star.x", *self._distinct(known, "star.x"), *(f"end.{k}" for k in moving)]
        vectors = [
            f"{part}.{k} - {entry}" if k in moving else f"{part}.{k}"
            for k, entry in loop["entry"].items()
            for part in ("loop", "end")
        ]
        vectors += [f"seen.g{k} - seen.g0" for k in range(1, len(marks))]
        vectors += [f"f.gradient({x})" for x in fixed or known]
        vectors += [f"{x} - star.x" for x in self._distinct(fixed + starts, "star.x")]
        tally = [
            f"fj.value({x}) - fj.value(star.x) - fj.gradient(star.x) @ ({x} - star.x)"
            for x in marks[1:]
        ]
        if not fixed:  # with no anchor to cancel them, the gradients at x* push the iterate
            pushed = f"({self._pace})*fj.gradient(star.x)"
            vectors.append(f"({self._pace})*seen.g0")
            tally.append(f"({pushed}) @ ({pushed})")
        is_shuffled = not fixed and self._program["order"] in ("rr", "so")
        return marks, _products(vectors) + [tally[-1], f"'#'/n*({tally[-1]})"] * is_shuffled, tally

    @cached_property
    def _pace(self) -> str:
        induction, loop = self._induction, self._program["loop"]
        world = World(induction.model, induction.names["n"], is_inner=True)
        during = induction.any_state(world, induction.time) | world.oracles()
        during |= {f"loop.{k}": world.any(k, "vector") for k in loop["fields"]}
        own = (world.samples["fi"][0].gradient - world.samples["f"][0].gradient).terms
        pushes = (value_of(text, during)[key] for text in loop["step"].values() for key in own)
        pace = -next(filter(None, pushes), ZERO) * world.n
        is_steady = "w.t" not in (text := self._ring.text_of(pace))
        return text if is_steady and surely(operator.gt, pace, 0) else "1"


def _in_time(text: str) -> str:
    """In a form, the time is the state's own."""
    return f"({re.sub(_TIME, 't', text)})"
