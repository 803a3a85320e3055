"""The rule `scalar`: ranges hold every value, and a sign is claimed only where it is sure."""

from fractions import Fraction

import pytest
from ratecheck.verify.checker.box import Box, ParameterRange
from ratecheck.verify.checker.reals import Rejected
from ratecheck.verify.checker.syntax import Vocabulary
from ratecheck.verify.checker.terms import Sort
from soundness.writing import SYMBOLS

read = Vocabulary({name: Sort(sort) for name, sort in SYMBOLS.items()}, {}).term


def box_of(conditions, *ranges):
    box = Box([read(text) for text in conditions.split(", ")])
    for name, shape, low, size in ranges:
        box.add_parameter(ParameterRange(read(name), shape, read(low), read(size)))
    return box


def usual():
    ranges = ("a", "linear", "0", "1"), ("b", "ray", "0", "1"), ("T", "ray", "0", "1")
    return box_of("0 <= a, a <= 1, 0 < b, 0 <= T, a*b <= 1", *ranges)


def answer(box, text):
    left, right = (test := read(text)).operands
    return box.decide(test.op, box.value(right - left))


@pytest.mark.parametrize(
    ("conditions", "shape", "low", "size"),
    [
        ("0 <= a, a <= 2", "linear", "0", "2"),
        ("0 <= a, a <= 2", "square", "-1", "5"),
        ("0 <= a, 1 - a/2 >= 0", "dome", "0", "2"),
        ("0 < a, a <= 2", "odds", "0", "2"),
        ("abs(a) <= 2", "linear", "-2", "4"),
        ("1 <= a", "ray", "1", "1"),
        ("a <= 1", "ray square", "1", "-1"),
        ("1 <= a", "inverse", "1", "3"),
    ],
)
def test_a_range_that_holds_every_value_is_accepted(conditions, shape, low, size):
    box = box_of(conditions, ("a", shape, low, size))
    assert answer(box, f"0 <= (a - {low})/({size})") is True


@pytest.mark.parametrize(
    ("conditions", "shape", "low", "size", "reason"),
    [
        ("0 <= a, a <= 2", "linear", "0", "1", "all that the conditions allow"),
        ("0 <= a, a <= 2", "linear", "1/100", "2", "all that the conditions allow"),
        ("0 <= a", "linear", "0", "1000", "all that the conditions allow"),
        ("0 <= a", "ray", "0", "-1", "all that the conditions allow"),
        ("abs(a) <= 2", "linear", "0", "2", "all that the conditions allow"),
        ("0 <= a*a", "ray", "0", "1", "all that the conditions allow"),
        ("0 <= a*a*a + a*a", "ray", "0", "1", "all that the conditions allow"),
        ("0 != a", "ray", "0", "1", "all that the conditions allow"),
        ("0 <= a, a <= 2", "odds", "0", "2", "reaches both its ends"),
        ("a <= 0", "ray", "0", "0", "reaches both its ends"),
        ("0 <= a", "ray", "b", "1", "has a range"),
        ("0 <= a", "at", "sqrt(2)", "0", "pinned to a value"),
    ],
)
def test_a_range_that_leaves_out_a_value_is_rejected(conditions, shape, low, size, reason):
    with pytest.raises(Rejected, match=reason):
        box_of(conditions, ("a", shape, low, size))


def test_a_whole_number_is_pinned_to_a_whole_value():
    with pytest.raises(Rejected, match="pinned to a value"):
        box_of("0 <= T", ("T", "at", "1/2", "0"))


def test_a_parameter_has_one_range():
    with pytest.raises(Rejected, match="one meaning"):
        box_of("0 <= a", ("a", "at", "1", "0"), ("a", "at", "2", "0"))


@pytest.mark.parametrize("shape", ["linear", "square", "dome"])
def test_an_end_is_left_out_only_if_its_condition_is_strict(shape):
    box = box_of("0 < a, a <= 1", ("a", shape, "0", "1"))
    assert (answer(box, "0 < a"), answer(box, "a < 1")) == (True, None)
    box = box_of("0 <= a, a < 1", ("a", shape, "0", "1"))
    assert (answer(box, "0 < a"), answer(box, "a < 1")) == (None, True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a*a <= a", True),
        ("a*a < a", None),
        ("a < a*a", False),
        ("0 < b/(1 + a)", True),
        ("a <= b", None),
        ("b == 0", False),
        ("a == 0", None),
        ("sqrt(4*b*b) == 2*b", True),
        ("sqrt((a - 1)**2) == 1 - a", True),
        ("a <= sqrt(a)", True),
        ("sqrt(a) <= a", None),
        ("sqrt(b) <= 1", None),
        ("sqrt(2) < 1415/1000", True),
        ("sqrt(2) < 1414/1000", False),
        ("0 <= log(1 + b)", True),
        ("log(T + 1) + 1/(T + 2) <= log(T + 2)", None),  # the later one is met first
        ("log(T + 2) <= log(T + 1)", False),
        ("0 <= -log(T + 1) + log(T + 2) - 1/(T + 2)", True),
        ("0 <= -log(T + 1) + log(T + 2) - 1/(T + 1)", None),
        ("a**(T + 2) == a*a*a**T", True),
        ("0 <= a**T", True),
        ("0 < a**T", None),
        ("0 <= (a - 1)**T", None),
        ("max(a, 1, a*a) == 1", True),
        ("min(a, 1, a*a) == a*a", True),
        ("abs(a - 1) == 1 - a", True),
        ("(1 if 0 < b else 2) == 1", True),
    ],
)
def test_a_comparison_is_decided_only_if_it_is_the_same_everywhere(text, expected):
    assert answer(usual(), text) is expected


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("1/a", "no divisor vanishes"),
        ("a/a", "no divisor vanishes"),
        ("sqrt(-b)", "a root is real"),
        ("log(b)", "at least 1"),
        ("a**(-T)", "a real value"),
        ("(a - 1)**(T/2)", "a real value"),
        ("max(a, b)", "the largest everywhere"),
        ("1 if 0 < a else 2", "one way for all"),
        ("floor(b)", "a rational function"),
        ("zero() @ zero()", "a rational function"),
    ],
)
def test_a_number_that_may_have_no_value_is_rejected(text, reason):
    with pytest.raises(Rejected, match=reason):
        usual().value(read(text))


@pytest.mark.parametrize(
    ("term", "choice", "least"),
    [
        ("max(a, b)", 1, "b"),
        ("exp(-b)", 0, "1 - b"),
        ("a**(T + 1)", 0, "1 + (T + 1)*(a - 1)"),
        ("b**(1/3)", 0, "3*b/(1 + 2*b)"),
        ("b**(-T - 1)", 0, "1 + (T + 1)*(1/b - 1)"),
    ],
)
def test_an_estimate_is_a_lower_bound_and_no_more(term, choice, least):
    box = usual()
    box.estimate(read(term), choice)
    assert answer(box, f"{least} <= {term}") is True
    assert answer(box, f"{least} < {term}") is answer(box, f"{term} <= {least}") is None


def test_a_sign_is_one_of_the_conditions():
    box = usual()
    assert answer(box, "a*b <= 2") is None
    box.add_sign(read("a*b <= 1"))
    assert answer(box, "a*b < 2") is True
    with pytest.raises(Rejected, match="one of the conditions"):
        box.add_sign(read("a*b <= 1/2"))


@pytest.mark.parametrize("is_ray", [False, True])
def test_what_a_counter_tells_is_forgotten_with_it(is_ray):
    box = usual()
    with box.scope():
        box.add_counter(read("t"), Fraction(1), box.value(read("T")), is_ray)
        assert answer(box, "t <= T") is answer(box, "1 <= t") is True
        assert answer(box, "t < T") is None
    assert answer(box, "1 <= T") is None
    with pytest.raises(Rejected, match="has a range"):
        box.value(read("t"))


def test_a_huge_power_does_not_spill_into_another_variable():
    term = 1 + read("b")
    for _ in range(192):
        term = term * (term - 2) + 2
    with pytest.raises(Rejected, match="degrees stay low"):
        usual().value(term - 1)
