"""How far a result that holds reaches, as data and in words that claim no more."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

from ...bounds.description import Description

Size = int | Literal["all"]

_ABOUT_A_RUN = ("rate", "lower bound", "identity")
_NO_SIZE = {"n": None, "T": None, "parameters": "points"}


class Coverage(NamedTuple):
    covers: dict[str, Any]
    words: str


def of_proof(claim: Description, pinned: Mapping[str, Any] | None) -> Coverage:
    """A proof reaches everything but the pinned symbols. None means that those are not known."""
    if pinned is None:
        return Coverage(dict(_NO_SIZE), "proved only for the pinned values")
    covers = {name: int(pinned[name]) if name in pinned else "all" for name in ("n", "T")}
    covers["parameters"] = "points" if pinned.keys() - covers.keys() else "all"
    if pinned:
        where = ", ".join(f"{name} = {value}" for name, value in pinned.items())
        return Coverage(covers, f"proved only for {where}")
    sizes = ", ".join(_sizes_of(claim))
    return Coverage(covers, f"proved for all {sizes + ' and ' if sizes else ''}parameters")


def of_trials(claim: Description, with_corners: bool = False) -> Coverage:
    """Worst cases in the trivial corners alone count for no size."""
    if claim.kind not in _ABOUT_A_RUN:
        return Coverage(dict(_NO_SIZE), "only some cases were tried")
    tried = "instances" + " and trivial corners" * with_corners
    words = f"only {tried} were tried; no size was decided for the whole class"
    return Coverage(dict(_NO_SIZE), words)


def of_sizes(
    claim: Description,
    decided: Iterable[tuple[Size, Size]],
    parameters: Literal["all", "points"] = "points",
) -> Coverage:
    """`decided` holds each (n, T) at which the whole class keeps to the bound."""
    horizons: dict[float, set[float]] = {}
    for n, horizon in decided:
        horizons.setdefault(_number(n), set()).add(_number(horizon))
    if not horizons:
        return of_trials(claim)
    largest, longest = max(horizons), max(map(max, horizons.values()))
    # The sizes form a staircase, so its two ends are told apart.
    ends = dict.fromkeys([largest, max(n for n in horizons if longest in horizons[n])])
    named = _sizes_of(claim)
    has_n, has_horizon = "n" in named or largest > 1, "T" in named or longest > 0
    steps = []
    for end in ends:
        ns = [n for n, own in horizons.items() if math.inf in own or own >= horizons[end]]
        parts = [_components(sorted(ns))] if has_n else []
        if has_horizon:
            parts.append(_horizons(horizons[end]))
        steps.append(", ".join(parts) or "the whole class")
    at = "at sampled points" if parameters == "points" else "at all parameters"
    covers = {"n": _size(largest), "T": _size(longest), "parameters": parameters}
    return Coverage(covers, f"no counterexample for {', nor for '.join(steps)}, {at}")


def sizes_in_words(claim: Description, sizes: Iterable[tuple[int, int]]) -> str:
    """Each of these (n, T). It is empty for a claim that has only one size."""
    named, horizons = _sizes_of(claim), dict[int, list[str]]()
    for n, horizon in sorted(sizes):
        horizons.setdefault(n, []).append(str(horizon))
    groups = (
        {"n": f"n = {n}", "T": f"T = {', '.join(own)}"} for n, own in horizons.items() if named
    )
    return "; ".join(" with ".join(group[name] for name in named) for group in groups)


def _sizes_of(claim: Description) -> list[str]:
    """Those of n and T that the claim is about."""
    if claim.kind not in _ABOUT_A_RUN:
        return []
    sizes = [] if claim.order in ("", "a single function") else ["n"]
    return [*sizes, "T"] if any(letter.text == "T" for letter in claim.letters) else sizes


def _number(size: Size) -> float:
    return math.inf if size == "all" else size


def _size(number: float) -> Size:
    return "all" if number == math.inf else int(number)


def _components(ns: list[float]) -> str:
    if math.inf in ns:
        return "all n"
    firsts, lasts = ([n for n in ns if n + side not in ns] for side in (-1, 1))
    if len(firsts) == 1:
        return _range("n", ns[0], ns[-1])
    runs = (f"{a}" if a == b else f"{a}–{b}" for a, b in zip(firsts, lasts, strict=True))
    return f"n ∈ {{{', '.join(runs)}}}"


def _horizons(horizons: set[float]) -> str:
    """Long horizons are solved at a stride, so the points are sampled in T as well."""
    return "all T" if math.inf in horizons else _range("T", min(horizons), max(horizons))


def _range(name: str, least: float, largest: float) -> str:
    if least == largest:
        return f"{name} = {largest}"
    return f"{least} ≤ {name} ≤ {largest}" if least > 1 else f"{name} ≤ {largest}"
