"""Users' text on its way to a terminal, which would obey the control characters in it."""

from __future__ import annotations

import re

# All but the tab and the newline, and those that turn the direction of writing.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def without_controls(text: str) -> str:
    return _CONTROLS.sub(" ", text)
