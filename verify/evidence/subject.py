"""What a stored verdict is about."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path

from .inputs import Input, are_unchanged


@dataclass(frozen=True)
class Subject:
    identity: str | None = None  # None if a change to the claim could not be told
    file: str | None = None  # None for the catalogue, and empty if the user's file is unknown
    note: str = ""  # the key under which the user's cache has the file's path
    changes: dict[str, str] = field(default_factory=dict)
    pinned: dict[str, str] = field(default_factory=dict)
    data: str = ""
    data_digest: str = ""
    loaded: list[Input] = field(default_factory=list)  # the file's code, and what its import read
    read: list[Input] = field(default_factory=list)  # what the claim's functions read as they ran
    is_outdated: bool = False  # another claim has been seen under this id since

    @property
    def options(self) -> str:
        """As on the command line, what made this check differ from that of the plain claim."""
        words = [f"--{name.replace('_', '-')} {text}" for name, text in self.changes.items()]
        words += [f"--set {name}={value}" for name, value in self.pinned.items()]
        return " ".join([*words, f"--data {self.data}"] if self.data else words)

    @property
    def is_at_hand(self) -> bool:
        """Whether the claim's file has been found on this machine."""
        return os.path.isabs(self.file or "")

    @property
    def base(self) -> Path:
        """The folder from which the inputs are named."""
        return Path(self.file).parent if self.file else Path()

    def is_claim(self, identity: str | None) -> bool:
        """Whether the verdict is certainly about the claim that has this identity now."""
        is_same = identity is not None and identity == self.identity
        return is_same and are_unchanged(self.read, self.base)

    def has_changed(self) -> bool:
        """What can be told with no code run. A claim whose file is elsewhere stands as stored."""
        # The shell of a report need not be that of the check, in its directory or its variables.
        inputs = [
            read
            for read in (*self.loaded, *self.read)
            if read.kind != "directory" and (read.kind != "variable" or read.name in os.environ)
        ]
        return self.is_outdated or (self.is_at_hand and not are_unchanged(inputs, self.base))
