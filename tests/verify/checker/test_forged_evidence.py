"""Files whose printed statement would be false, or would read as another one."""

import pytest
from ratecheck.verify.checker import main
from ratecheck.verify.checker.kernel import proof_in_words
from ratecheck.verify.checker.reals import Rejected
from soundness.writing import (
    combine,
    components,
    document,
    inequality,
    pins_of,
    program,
    times,
    unknown,
)


def at_start(value):
    return {"first": "0", "last": "0", "branches": [[["1", value]]]}


def evidence(kind, unknowns, steps, metric, measures=None, values=None, **more):
    """That the metric is at most 0."""
    stated = {"conditions": [], "relation": "<=", "bound": "0", "uses": {}, "orders": "all"}
    run = {"steps": steps, "measures": measures or {}, "metric": at_start(metric)}
    return {
        "schema": main.SCHEMA,
        "kind": kind,
        "values": {"n": "1", "T": "0"} | (values or {}),
        "program": stated | run | {"unknowns": unknowns},
    } | more


def test_a_measure_does_not_change_the_constant_of_a_class():
    """The inequality is that of L = 1, and the checker would print L = 100."""

    def certificate(measures):
        steps = [["v0", "free", "x"], ["v1 v2", "solution"], ["v3", "sample", "f1", "v0"]]
        smooth, metric = components(convex="0", smooth="L"), "v3 @ v3 - 2*(F3 - F2)"
        weights = {"f1 1,0": "2"}
        return evidence(
            "certificate", smooth, steps, metric, measures, {"L": "1"}, multipliers=weights
        )

    assert main.check(certificate({})).metric == 0
    with pytest.raises(Rejected, match="'L' has a value"):
        main.check(certificate({"L": at_start("100")}))


def test_no_counterexample_to_a_certificate_takes_a_normal_for_an_indicators_gradient():
    steps = [["v0", "free", "x"], ["", "inside", "h", "v0"], ["v1", "sample", "h", "v0"]]
    stated = unknown("h", convex="0", indicator="0"), steps, "v1 @ v1"
    assert main.check(evidence("certificate", *stated, multipliers={})).metric == 0
    samples = [{"x": [x], "gradient": [x], "value": "0"} for x in "01"]
    instance = {
        "problem": {"kind": "none"},
        "regulariser": {"kind": "elastic net", "l1": "0", "l2": "0"},
        "minimiser": ["0"],
        "others": {"h": {"kind": "interpolated", "samples": samples}},
    }
    with pytest.raises(Rejected, match="the claim is broken"):
        main.check(evidence("counterexample", *stated, instance=instance, start={"x": ["1"]}))


@pytest.mark.parametrize("domain", [{"diameter": "1"}, {"indicator": "0"}])
def test_a_function_with_a_domain_is_not_lipschitz(domain):
    """The subgradient at a prox includes a normal, which can have any length."""
    prox = "prox('r', free_vector('y'), 1)"
    move = f"(free_vector('y') - {prox})"
    unknowns = unknown("r", convex="0", lipschitz="1", **domain)
    stated = program(f"{move} @ {move}", bound="1", unknowns=unknowns)
    with pytest.raises(Rejected, match="has no domain"):
        pins_of(document(stated, combine(times("1", inequality("slope", prox)))))


def test_a_constant_that_is_0_is_printed():
    stated = program("0", unknowns=unknown("r", convex="0", diameter="0"))
    assert "convex, diameter(0)." in proof_in_words(stated, {})
