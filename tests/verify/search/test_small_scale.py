"""The small-scale search, and the search variables that it shares with the large one."""

import random

import pytest
from ratecheck.verify.evidence.findings import Findings
from ratecheck.verify.search.small_scale import SmallScaleSearch
from ratecheck.verify.space.region import Region
from ratecheck.verify.space.variables import Prior, Variables, varied

import ratecheck as rc
from ratecheck.symbols import R2, Eq, L, gap0, step


def descent(f, x, step):
    return x - step * f.full_grad(x)


def one_step(bound, *when):
    return rc.Claim(
        id="c",
        method=descent,
        assume=[rc.each(rc.convex, rc.smooth(L))],
        when=[Eq(step, 1 / L), *when],
        metric=rc.gap.at(1),
        bound=bound,
    )


def searched(claim, seed):
    SmallScaleSearch(Region(claim, {}), findings := Findings(), seed).explore(0.25)
    return findings


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("equation", [Eq(gap0, 3), Eq(gap0, 17 * L), Eq(169, R2)], ids=str)
def test_the_start_is_moved_to_meet_an_equation_on_its_measure(equation, seed):
    findings = searched(one_step(gap0, equation), seed)
    assert findings.tested >= 5 and not findings.refutation


def test_a_counterexample_is_shrunk_to_one_variable():
    found = searched(one_step(L * R2 / 12), 0).refutation
    assert found.evidence == "exact" and len(found.document["instance"]["minimiser"]) == 1


def test_a_variation_keeps_most_variables_whatever_is_read_first():
    def read(variables, names):
        return {name: variables.choice(name, range(7)) for name in names}

    first = Variables({}, random.Random(0))
    before = read(first, "abcdefgh")
    for _ in range(20):
        after = read(Variables(varied(first), first.rng, Prior.USUAL), "hgfedcba")
        assert 1 <= sum(before[name] != after[name] for name in before) <= 3
