"""Faults of the kinds that would give a wrong verdict, to show that the properties find them.

Each is a slip in one line of the product's source, recompiled in memory and undone afterwards.
"""

import inspect
import textwrap
from contextlib import contextmanager

from ratecheck.solvers.method import Driver
from ratecheck.verify.checker import algebra
from ratecheck.verify.checker.classes import Class
from ratecheck.verify.checker.draws import Drawing
from ratecheck.verify.checker.membership import require_members
from ratecheck.verify.checker.statement import Statement
from ratecheck.verify.checker.symbolic_oracle import SymbolicOracle
from ratecheck.verify.expectation import tree
from ratecheck.verify.tracing.draws import ScriptedDraws

from .kernel_faults import KERNEL_FAULTS

FAULTS = {
    **KERNEL_FAULTS,
    "states are merged by x alone": (tree.levels, "fingerprint(after)", 'fingerprint(after["x"])'),
    "a batch is drawn with replacement": (
        ScriptedDraws.subset,
        'self.order.kind != "iid" and (self.order.kind != "rr" or drawn + size > self.n)',
        'self.order.kind != "rr" or drawn + size > self.n',
    ),
    "an interpolation inequality is too strong": (
        Class._of_function,
        "2 * (high - low)",
        "high - low",
    ),
    "an interpolation inequality is too weak": (
        Class._of_function,
        "2 * (high - low)",
        "4 * (high - low)",
    ),
    "the semidefinite test has a slack of 1e-9": (
        algebra.is_semidefinite,
        "row.pop(k, ZERO),",
        "row.pop(k, ZERO) + Fraction(1, 10**9),",
    ),
    "the stored minimiser is trusted": (
        require_members,
        "not _is_solution(oracle, stars, domain)",
        "False",
    ),
    "a symbol shadows a field of the state": (
        Driver.call,
        "if name in state:",
        'if name in state and name not in (*self.stated, "n", "T"):',
    ),
    "the checker ignores the conditions": (Statement.bound_at, "self.conditions", "()"),
    "the checker's shuffle draws with replacement": (
        Drawing._at_random,
        "left[kind] - 1",
        "left[kind]",
    ),
    "a noise counts as unbiased": (SymbolicOracle.noise, 'if "unbiased" in has:', "if True:"),
}


@contextmanager
def planted(name):
    """The function's code is swapped, so that the fault reaches all who have imported it."""
    function, right, wrong = FAULTS[name]
    source = textwrap.dedent(inspect.getsource(function))
    if source.count(right) != 1:
        raise LookupError(f"`{right}` is no longer in {function.__qualname__}, once")
    made = dict(function.__globals__)
    exec("from __future__ import annotations\n" + source.replace(right, wrong), made)
    original, function.__code__ = function.__code__, made[function.__name__].__code__
    try:
        yield
    finally:
        function.__code__ = original
