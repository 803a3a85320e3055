"""Turns a proof of schema 2 into steps. Nothing here is trusted, as the kernel checks the result."""

from .proof import migrated

__all__ = ["migrated"]
