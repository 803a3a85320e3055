"""Turns a proof of schema 2 into steps. Nothing here is trusted: the kernel checks them."""

from .proof import migrated

__all__ = ["migrated"]
