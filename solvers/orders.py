"""The order in which components are visited."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from .errors import OutsideClass, Unsupported
from .exact import Scalar, to_float

Kind = Literal["cyclic", "any_order", "so", "rr", "iid"]
MOST_AT_ONCE = 10**6  # indices, where each is drawn on its own
_WORDS = {
    "cyclic": "one fixed order",
    "any_order": "any order in each epoch",
    "so": "shuffled once",
    "rr": "reshuffled each epoch",
    "iid": "independent uniform draws",
}


@dataclass(frozen=True)
class Order:
    """A way to visit the components. `given` holds a fixed order's epochs, which repeat."""

    kind: Kind
    given: tuple[Sequence[int], ...] = ()

    @property
    def is_random(self) -> bool:
        return self.kind in ("so", "rr", "iid")

    def fixed(self, *epochs: Sequence[int]) -> Order:
        """This order, visiting the given permutations in turn."""
        return replace(self, given=epochs)

    def permutation(self, n: int, epoch: int = 0) -> Sequence[int]:
        return self.given[epoch % len(self.given)] if self.given else range(n)

    def describe(self) -> str:
        return _WORDS[self.kind]


cyclic, any_order = Order("cyclic"), Order("any_order")
so, rr, iid = Order("so"), Order("rr"), Order("iid")


@dataclass(frozen=True, eq=False)
class Batch:
    """A set of indices that only the oracle reads, so that nothing can depend on their order."""

    indices: Sequence[int]

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, position: int) -> int:
        raise TypeError("a batch is only for f.batch_grad. order.take(size) gives the indices")


class Draws(ABC):
    """What a method receives as `order`. Iterating over it gives the next n indices."""

    def __init__(self, order: Order, n: int) -> None:
        self.order, self.n = order, n

    @abstractmethod
    def next(self) -> int:
        """The next index."""

    @abstractmethod
    def coin(self, probability: Scalar) -> bool:
        """True with the given probability."""

    def take(self, count: int) -> Sequence[int]:
        """The next `count` indices, in order."""
        if count > MOST_AT_ONCE:
            raise Unsupported("it draws more than a million components at once")
        return [self.next() for _ in range(count)]

    def batch(self, size: int) -> Batch:
        """The next `size` indices, for `f.batch_grad`. It is cheaper to check than `take`.

        Under independent draws it is a uniform subset, so that no index is in it twice.
        """
        if self.order.kind == "iid" and size > self.n:
            raise OutsideClass("a batch has at most n components")
        return Batch(self.subset(size))

    def subset(self, size: int) -> Sequence[int]:
        """The next `size` indices, in an order that means nothing."""
        return self.take(size)

    def epoch(self) -> Sequence[int]:
        """The next n indices, as `for i in order` gives them."""
        return self.take(self.n)

    def __iter__(self) -> Iterator[int]:
        return iter(self.epoch())


class SampledDraws(Draws):
    """One seeded realisation of an order."""

    def __init__(self, order: Order, n: int, rng: np.random.Generator) -> None:
        super().__init__(order, n)
        self.rng = rng
        self.was_random = False
        self._epochs = 0
        self._current: Any = ()
        self._used = 0

    def _refill(self) -> None:
        kind = self.order.kind
        if kind == "iid":
            self._current = self.rng.integers(self.n, size=self.n)
        elif kind == "rr" or (kind == "so" and self._epochs == 0):
            self._current = self.rng.permutation(self.n)
        elif kind != "so":
            self._current = np.asarray(self.order.permutation(self.n, self._epochs))
        self.was_random |= self.order.is_random and self.n > 1
        self._epochs += 1
        self._used = 0

    def next(self) -> int:
        return int(self.take(1)[0])

    def take(self, count: int) -> Any:
        parts = []
        while count > 0:
            if self._used == len(self._current):
                self._refill()
            parts.append(self._current[self._used : self._used + count])
            self._used += len(parts[-1])
            count -= len(parts[-1])
        return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, int), *parts])

    def subset(self, size: int) -> Sequence[int]:
        if self.order.kind != "iid":
            return self.take(size)
        self.was_random |= size < self.n
        return self.rng.choice(self.n, size, replace=False).tolist()

    def coin(self, probability: Scalar) -> bool:
        self.was_random = True
        return bool(self.rng.random() < to_float(probability))
