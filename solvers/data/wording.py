"""Pieces of messages that stay short whatever a file holds."""

from collections.abc import Sequence


def quoted(text: object, width: int = 40) -> str:
    shown = str(text)
    return repr(shown if len(shown) <= width else shown[: width - 1] + "…")


def listed(items: Sequence[str], most: int = 8) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("s" if count != 1 else "")
