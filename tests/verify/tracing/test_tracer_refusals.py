"""A method that could tell traced values from real ones, or remember something, is not traced."""

import functools
import linecache
import math
import operator
import pickle
import random

import numpy as np
import pytest
from interpreted import require_agreement
from ratecheck.solvers.errors import Unsupported
from ratecheck.verify.running.pools import packed
from ratecheck.verify.tracing.tracer import program_of

import ratecheck as rc
from ratecheck.symbols import R2, L, step

CALLS = []


def claim_of(method, **changes):
    usual = {
        "id": "plain",
        "assume": [rc.each(rc.convex, rc.smooth(L))],
        "unknowns": {"pick": rc.adversary()},
        "order": rc.iid,
        "when": [step <= 1 / L],
        "metric": rc.squared_distance,
        "bound": R2,
    }
    return rc.Claim(method=method, **usual | changes)


class Memory:
    calls = CALLS


def is_plain(t):
    return isinstance(t, int)


def past_an_error(x, t):
    try:
        return x * float(t)
    except Exception:
        return x


def by_its_shape(f, x):
    match f.grads(x):
        case [_, _]:
            return 2 * x
    return x


def with_a_counter():
    calls = 0

    def update(x):
        nonlocal calls
        calls += 1
        return x

    return update


def with_an_attribute(x):
    with_an_attribute.calls = 1
    return x


def in_place(f, x):
    y = z = 2 * x
    y -= f.full_grad(x)
    return z


def changes_its_input(z, order, x):
    z[order.next()] = x
    return x


def appends(f, x, order):
    seen = []
    for i in order:
        seen.append(f.grad(i, x))
    return seen[-1]


def counts_in_a_dict(x, order):
    counts = {"steps": 0}

    def count():
        counts["steps"] += 1

    for _ in order:
        count()
    return x * counts["steps"]


def with_an_iterator(x, order):
    sizes = iter([1, 2, 3])
    for _ in order:
        x = x * next(sizes)
    return x


def grows_a_list(x, order):
    seen = []
    for i in order:
        seen = [*seen, i]
    return x * len(seen)


def returns_from_a_loop(f, x, order):
    for i in order:
        return f.grad(i, x)


def passes_twice(f, x, order):
    drawn = order.epoch()
    return sum(f.grad(i, x) for i in drawn) - sum(f.grad(i, x) for i in drawn)


def passes_within_a_loop(f, x, order, t):
    drawn = order.epoch()
    for _ in range(t):
        for i in drawn:
            x = f.grad(i, x)
    return x


def chooses_after_drawing(f, x, order, pick):
    drawn, x = order.epoch(), pick(x)
    for i in drawn:
        x = f.grad(i, x)
    return x


def sums_a_generator_twice(f, x):
    parts = (f.grad(j, x) for j in range(f.n))
    return sum(parts) - sum(parts)


def renames_a_changing_table(f, x, order):
    z = f.grads(x)
    for i in order:
        other = z
        z[i] = x
    z[i] = 2 * x
    return other.mean()


def changes_a_renamed_table(f, x, order):
    z = other = f.grads(x)
    for i in order:
        z[i] = other.mean()
        other = 2 * other
    return z.mean()


def carried_through_a_sum(f, x):
    y = x
    return sum((y := y - f.grad(j, x)) for j in range(f.n))


def flips_until_heads(x, coin):
    while not coin(1 / 2):
        x = 2 * x
    return x


def with_a_table(free):
    return {"x": free.point("x"), "z": free.table("z")}


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        (lambda x, t: x * (str(t) == "50"), "makes text"),
        (lambda x, t: x * (f"{t:d}" == "50"), "makes text"),
        (lambda x, t: x * (t in {1, 2}), "in a set"),
        (lambda x, t: x * (t == 1 + 0j), "with a complex"),
        (lambda x, t: x * math.sqrt(t), "needs a float"),
        (lambda x, t: x * isinstance(t, int), "`isinstance`"),
        (lambda x, t: x * sum(map(is_plain, [t])), "`isinstance`"),
        (lambda x, t: x * (t.__class__ == int), "`__class__`"),  # noqa: E721
        (lambda x, x_star: x * (x is x_star), "identities"),
        (lambda x, x_star: x * operator.is_(x, x_star), "`operator.is_`"),
        (lambda f, x: x * bool(f.problem), "other than through its oracle"),
        (lambda x: x * len(CALLS), "`CALLS`"),
        (lambda x: x * len(Memory.calls), "`Memory`"),
        (lambda x, calls=CALLS: x * len(calls), "the list that"),
        (lambda x: x * random.random(), "`random`"),
        (lambda x: x * np.size(x), "`np`"),
        (lambda x: x * functools.cache(abs)(1), "`functools.cache`"),
        (lambda x: x * x[0], "coordinates"),
        (past_an_error, "catches errors"),
        (by_its_shape, "looks at types"),
        (with_a_counter(), "outside itself"),
        (with_an_attribute, "outside itself"),
        (in_place, "other names would see"),
        (rc.Method(changes_its_input, with_a_table), "table.copy"),
        (appends, "changes a list in `seen`"),
        (counts_in_a_dict, "changes a dict in `count`"),
        (with_an_iterator, "uses `sizes`"),
        (grows_a_list, "keep one kind"),
        (returns_from_a_loop, "has a `return`"),
        (passes_twice, "passes twice"),
        (passes_within_a_loop, "passes twice"),
        (chooses_after_drawing, "not yet used"),
        (sums_a_generator_twice, "a generator twice"),
        (renames_a_changing_table, "'other'"),
        (changes_a_renamed_table, "table.copy"),
        (carried_through_a_sum, "all the items"),
        (flips_until_heads, "branches too often"),
    ],
)
def test_it_is_refused_with_the_reason_and_the_line(method, reason):
    with pytest.raises(Unsupported, match=reason) as refusal:
        program_of(claim_of(method))
    assert f"{__file__}:" in str(refusal.value)


def defined(text, file="<no source>"):
    space = {"__name__": "users_file"}
    exec(compile(text, file, "exec"), space)
    return claim_of(space["update"])


EPOCH = (
    "def update(f, x, order):\n    for i in order:\n        x = x - f.grad(i, x)\n    return x\n"
)


def test_a_function_with_no_source_is_traced_unless_it_loops():
    claim = defined("update = lambda f, x, order, t: x - f.grad(order.next(), x) if t > 1 else x")
    require_agreement(claim, program_of(claim))
    with pytest.raises(Unsupported, match="has its source"):
        program_of(defined(EPOCH))
    with pytest.raises(Unsupported, match="identities"):
        program_of(defined("update = lambda x, x_star: x * (x is x_star)"))
    with pytest.raises(Unsupported, match="`seen`"):
        program_of(defined("seen = []\nupdate = lambda x: x * len(seen)"))


def test_a_file_that_has_changed_is_no_source(tmp_path):
    (file := tmp_path / "method.py").write_text(EPOCH)
    claim = defined(EPOCH, str(file))
    assert len(program_of(claim).scans) == 2
    file.write_text(EPOCH.replace("x - f", "x + f"))
    linecache.clearcache()
    with pytest.raises(Unsupported, match="has its source"):
        program_of(claim)


def test_lambdas_on_one_line_are_told_apart(tmp_path):
    text = "update = (lambda x: 2 * x, lambda c: lambda x: c * x, lambda x: 4 * x)[{}]"
    for k, pick in enumerate(["0", "1](3), 0)[0", "2"]):
        source = text.format(pick).replace("= (", "= ((" if k == 1 else "= (")
        (file := tmp_path / f"method{k}.py").write_text(source)
        claim = defined(source, str(file))
        require_agreement(claim, program_of(claim))


def test_tracing_leaves_the_function_and_its_module_as_they_were(tmp_path):
    (file := tmp_path / "method.py").write_text(EPOCH)
    update = (claim := defined(EPOCH, str(file))).method.update
    code, names = update.__code__, dict(update.__globals__)
    program_of(claim)
    assert update.__code__ is code and update.__globals__ == names


def test_the_source_of_a_notebooks_cell_travels_with_the_claim(monkeypatch):
    cell = "<cell 7>"
    monkeypatch.setitem(linecache.cache, cell, (len(EPOCH), None, EPOCH.splitlines(True), cell))
    sent = packed(defined(EPOCH, cell), "it")
    del linecache.cache[cell]
    assert len(program_of(pickle.loads(sent)).scans) == 2
