"""Brings evidence of earlier schemas up to date. Nothing here is trusted: the checker reads it."""

from .proof import migrated

__all__ = ["migrated"]
