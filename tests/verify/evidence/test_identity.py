"""A claim's identity follows all that decides its verdict, and nothing else."""

import os
import subprocess
import sys

import pytest
from ratecheck.verify.evidence.identity import identity_of
from ratecheck.verify.selection import load_file

import ratecheck as rc

SOURCE = """
import collections, dataclasses, enum, functools, math
from fractions import Fraction
import numpy as np
import ratecheck as rc
from ratecheck.symbols import R2, L, T, step

TABLE, WEIGHTS, NAMES = {"a": [1]}, np.ones(2), {"p", "q"}
Pair = collections.namedtuple("Pair", "a b")
Mode = enum.Enum("Mode", {"FAST": 1})

@dataclasses.dataclass
class Rule:
    size: int = 1
    @property
    def factor(self): return self.size + 0

RULE = Rule(size=1)

@functools.cache
def depth(k): return depth(k - 1) if k else Fraction(1, 1)

def scaled(c):
    def update(f, x, step, extra=1):
        parts = [TABLE["a"][0], WEIGHTS[0], len(NAMES), RULE.factor, depth(2), Pair(1, 1).a]
        return x - c * extra * Mode.FAST.value * math.prod(parts) * step * f.full_grad(x)
    return update

claim = rc.Claim(
    id="c", title="Words", method=functools.partial(scaled(1), extra=1), bound=R2,
    assume=[rc.each(rc.convex, rc.smooth(L))], when=[step <= 1 / L],
    metric=lambda x, x_star: rc.sq(x - x_star), hint=lambda x: 1 * rc.sq(x),
)
"""


@pytest.fixture
def identity(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())

    def of(source, name="claims.py"):
        (tmp_path / name).write_text(source)
        return identity_of(load_file(tmp_path / name)[0])

    return of


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("x - c", "x + c"),
        ("scaled(1)", "scaled(2)"),
        ("extra=1), bound", "extra=2), bound"),
        ("[1]", "[2]"),
        ("np.ones", "np.zeros"),
        ('"q"', '"q", "r"'),
        ("size + 0", "size + 1"),
        ("size=1", "size=2"),
        ("Fraction(1, 1)", "Fraction(1, 2)"),
        ('"FAST": 1', '"FAST": 2'),
        ("x - x_star", "x + x_star"),
        ("1 * rc.sq", "2 * rc.sq"),
        ("rc.convex, ", ""),
        ("step <= 1", "step < 1"),
        ("bound=R2", "bound=2 * R2"),
        ("bound=R2", "bound=R2, order=rc.rr"),
    ],
)
def test_a_change_gives_another_identity(identity, old, new):
    assert SOURCE.count(old) == 1
    assert len({None, identity(SOURCE), identity(SOURCE.replace(old, new))}) == 3


def test_words_lines_and_paths_do_not_count(identity):
    moved = "# A comment\nUNUSED = 2\n" + SOURCE.replace('"Words"', '"Others", expected="refuted"')
    assert identity(SOURCE) == identity(moved, "other.py") is not None


@pytest.mark.parametrize("line", ["import some_helper", "globals()['C']", "eval('C')"])
def test_what_a_function_does_not_name_cannot_be_told(identity, line):
    assert identity(SOURCE.replace("        parts =", f"        {line}\n        parts =")) is None


def test_every_claim_of_ours_has_its_own_identity_in_any_process():
    code = (
        "import ratecheck as rc; from ratecheck.verify.evidence.identity import identity_of\n"
        "print(*map(identity_of, rc.catalogue().values()))"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    there = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    here = {name: identity_of(claim) for name, claim in rc.catalogue().items()}
    assert here == dict(zip(here, there.split(), strict=True))
    assert len(set(here.values())) == len(here)
