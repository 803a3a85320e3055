"""Writes out a checked proof from its steps, for people to read."""

from .lines import proof_lines

__all__ = ["proof_lines"]
