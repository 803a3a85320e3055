import pytest
from ratecheck.verify.evidence.findings import Findings
from ratecheck.verify.space.region import Region
from ratecheck.verify.worst_case.sweep import Sweep

import ratecheck as rc
from ratecheck.symbols import V0, L, step


def two_runs(update, unknown, limit):
    """The claim that two runs do not move apart."""
    return rc.Claim(
        id="pair",
        method=rc.Method(
            lambda A, x, y, step: {"x": update(A, x, step), "y": update(A, y, step)},
            lambda free: {"x": free.point("x"), "y": free.point("y")},
        ),
        unknowns={"A": unknown},
        when=[step <= limit / L],
        metric=rc.Metric(lambda x, y: rc.sq(x - y)).at(1),
        bound=V0,
    )


def extragradient(A, x, step):
    return x - step * A(x - step * A(x))


@pytest.mark.parametrize("kappa", [10**3, 10**8])
def test_a_faint_strong_monotonicity_does_not_hide_a_counterexample(kappa):
    operator = rc.operator(rc.strongly_monotone(L / kappa), rc.lipschitz(L))
    findings = Findings()
    Sweep(Region(two_runs(extragradient, operator, 0.5), {}), findings, 0.5).run()
    assert findings.refutation


@pytest.mark.parametrize("kappa", [10, 10**6])
@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
@pytest.mark.parametrize("length", [1e-5, 2.5])
def test_two_gradient_steps_have_their_known_worst_case_at_any_scale(kappa, size, length):
    function = rc.function(rc.strongly_convex(L / kappa), rc.smooth(L))
    claim = two_runs(lambda A, x, step: x - step * A.grad(x), function, 3)
    found = rc.worst_case(claim, L=size, step=length / size)
    assert found.worst_case == pytest.approx(max(1 - length / kappa, length - 1) ** 2, rel=1e-4)


def test_the_constant_of_a_named_operator_is_1_unless_set():
    claim = two_runs(
        lambda A, x, step: x - step * A(x), rc.operator(rc.monotone, rc.lipschitz(L)), 1
    )
    assert rc.worst_case(claim, step=0.5).worst_case == pytest.approx(1.25, rel=1e-4)
