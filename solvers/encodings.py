"""Tells UTF-16 and UTF-32 from other text."""

from __future__ import annotations

import codecs

_MARKS = (  # UTF-32 first: its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)


def wide_encoding(content: bytes) -> str | None:
    """By its mark, or else because in UTF-16 every other byte of ASCII text is zero."""
    if marked := next((name for mark, name in _MARKS if content.startswith(mark)), None):
        return marked
    start = content[:1000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) == 0:
        return "UTF-16-BE" if even else "UTF-16-LE"
    return None
