"""Chooses between a method's plain pass and the compiled kernel that stands in for it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from .compiling import HAS_NUMBA
from .oracle import Oracle
from .problems.base import Problem

Pass = TypeVar("Pass", bound=Callable[..., Any])


def accelerated(plain: Pass) -> Pass:
    """Let the kernel of the same name and signature run this pass, where the problem has one."""

    @functools.wraps(plain)
    def dispatch(f: Oracle, *arguments: Any) -> Any:
        if HAS_NUMBA and getattr(f.problem, "compiled", False):
            from . import kernels  # numba is slow to import

            try:
                return kernels.named(plain.__name__, f.problem)(f, *arguments)
            except kernels.NoKernel:
                arguments = kernels.for_plain_pass(f, arguments)
        return plain(f, *arguments)

    return cast(Pass, dispatch)


def with_kernels(classifier: Problem) -> Problem:
    """The same problem, faster if numba is there. It may be in blocks."""
    if not HAS_NUMBA:
        return classifier
    from .kernels.classifiers import Compiled

    return Compiled(classifier)
