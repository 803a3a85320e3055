"""Small helpers that put a problem into words."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence

from ..exact import Scalar


def first_equal(keys: Iterable[Hashable]) -> tuple[int, ...]:
    """For each key, the position of the first one equal to it."""
    seen: dict[Hashable, int] = {}
    return tuple(seen.setdefault(key, i) for i, key in enumerate(keys))


def polynomial(terms: Iterable[tuple[Scalar, str]]) -> str:
    text = ""
    for coefficient, monomial in terms:
        if coefficient != 0:
            size = str(abs(coefficient))
            term = size if not monomial else monomial if size == "1" else f"{size}·{monomial}"
            text += (" − " if coefficient < 0 else " + ") + term
    return text.removeprefix(" + ").replace(" − ", "−", int(text.startswith(" − "))) or "0"


def by_group(groups: Sequence[int], formula: Callable[[int], str]) -> list[str]:
    """One line for each distinct component, numbered from 1."""
    lines = []
    for first in sorted(set(groups)):
        members = [i + 1 for i, group in enumerate(groups) if group == first]
        if len(members) > 3 and members[-1] - members[0] == len(members) - 1:
            names = f"f{members[0]} = … = f{members[-1]}"
        else:
            names = " = ".join(f"f{i}" for i in members)
        lines.append(f"{names} = {formula(first)}")
    return lines
