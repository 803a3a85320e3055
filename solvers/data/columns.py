"""Which column is the target and which are left out, by name or by number."""

from __future__ import annotations

import re
import shlex
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import RatecheckError
from .wording import listed, quoted


@dataclass(frozen=True)
class Columns:
    count: int
    names: Sequence[str] = ()  # empty without a header

    def name(self, column: int) -> str:
        return self.names[column] if self.names else ""

    def describe(self, column: int) -> str:
        name = self.name(column)
        return f"column {column + 1}" + (f" ({quoted(name)})" if name else "")

    def argument(self, column: int) -> str:
        """What to type after --drop or --target to mean this column."""
        name = self.name(column)
        plain = re.fullmatch(r"\w[\w .-]{0,30}", name) and self._named(name) == [column]
        return shlex.quote(name) if plain else str(column + 1)

    def find(self, wanted: str, option: str) -> int:
        """A name wins over a number. Numbers count from 1, or back from −1."""
        matches = self._named(wanted)
        if len(matches) > 1:
            numbers = listed([str(column + 1) for column in matches])
            raise RatecheckError(
                f"columns {numbers} are all named {quoted(wanted)}. Give {option} a number."
            )
        if matches:
            return matches[0]
        if re.fullmatch(r"-?[0-9]{1,18}", wanted.strip()) and 0 < abs(int(wanted)) <= self.count:
            return int(wanted) - 1 if int(wanted) > 0 else self.count + int(wanted)
        names = listed([quoted(name) for name in self.names], most=15)
        raise RatecheckError(
            f"{option} {quoted(wanted)} is not a column. Give a number from 1 to {self.count}"
            + (f", or one of {names}." if names else "; the columns have no names.")
        )

    def dropped(self, drop: Sequence[str]) -> set[int]:
        """Each entry is one column, or several with commas between them."""
        parts = [[entry] if self._named(entry) else entry.split(",") for entry in drop]
        return {self.find(part, "--drop") for entry in parts for part in entry}

    def choose(self, target: str | None, drop: Sequence[str]) -> tuple[int, set[int], list[str]]:
        """The target column, the dropped columns, and both in words."""
        dropped = self.dropped(drop)
        if target is None:
            chosen = next((j for j in reversed(range(self.count)) if j not in dropped), -1)
            notes = [f"The target is {self.describe(chosen)}, the last; --target picks another."]
        else:
            chosen = self.find(target, "--target")
            notes = [f"The target is {self.describe(chosen)}."]
        if chosen in dropped:
            raise RatecheckError(f"{self.describe(chosen)} is the target, so it cannot be dropped.")
        if len(dropped) + 1 >= self.count:
            raise RatecheckError("no feature is left beside the target. Keep two columns or more.")
        if dropped:
            notes.append(f"Left out: {listed([self.describe(j) for j in sorted(dropped)])}.")
        return chosen, dropped, notes

    def _named(self, wanted: str) -> list[int]:
        exact = [j for j, name in enumerate(self.names) if name == wanted]
        key = _folded(wanted)
        return exact or [j for j, name in enumerate(self.names) if _folded(name) == key]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()
