import re
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ratecheck.bounds.catalogue import load_catalogue
from ratecheck.bounds.description import describe
from ratecheck.reports.formulas import parse
from ratecheck.reports.latex import escaped
from ratecheck.reports.mathml import mathml


@pytest.fixture(scope="module")
def described():
    return {name: describe(claim) for name, claim in load_catalogue().items()}


def outline(latex):
    """The MathML without its attributes and closing tags' names."""
    markup = re.sub(r"<(\w+)[^>]*>", r"\1(", mathml(parse(latex)))
    return re.sub(r"</\w+>", ")", markup)[5:-1]


def test_every_formula_of_the_catalogue_is_typeset(described):
    formulas = [
        formula.latex
        for claim in described.values()
        for formula in (claim.statement, *claim.conditions, *claim.where, *claim.letters)
        if formula.latex
    ]
    assert len(formulas) > 300
    assert [latex for latex in formulas if parse(latex) is None] == []


def test_statements_read_as_in_their_papers(described):
    assert described["svrg.thm7"].statement.latex == (
        r"\|x_{T} - x^\star\|^2 \le R_0^2 \left(1 - \frac{\mu n \gamma}{2}\right)^{T}"
    )
    # With two points in the metric, the index could belong to either.
    assert r"\|y - x^\star\|^2\right]_{T}" in described["svrg.thm9"].statement.latex
    assert ("L", r"\ell") in [(f.text, f.latex) for f in described["hsgd.thm3"].letters]


@pytest.mark.parametrize(
    ("latex", "expected"),
    [
        (r"\frac12", "mfrac(mn(1)mn(2))"),
        (r"x^2_i", "msubsup(mi(x)mi(i)mn(2))"),
        (r"x^23", "mrow(msup(mi(x)mn(2))mn(3))"),
        (r"\sqrt[3]{0.25}", "mroot(mn(0.25)mn(3))"),
        (r"\sum_{i}^n", "munderover(mo(∑)mi(i)mi(n))"),
        (r"\left(a\right.^2", "msup(mrow(mo(()mi(a))mn(2))"),
        (r"\mathbb{R} < \mathcal O", "mrow(mi(ℝ)mo(&lt;)mi(𝒪))"),
        (r"\text{<b>\%}", "mtext(&lt;b&gt;%)"),
    ],
)
def test_the_tree_has_the_structure_that_tex_gives(latex, expected):
    assert outline(latex) == expected


@pytest.mark.parametrize(
    "latex",
    [
        *("", " ", "{x", "x}", r"\frac{a}", "x^", "x^2^3", r"\left(x", "a & b", r"a \\ b", "x\\"),
        *(r"\input{notes}", r"\text{\input{notes}}", r"\href{a}{b}", "x $ y", "x % y", "#x", "\0"),
        pytest.param("{" * 500 + "x" + "}" * 500, id="deep"),
    ],
)
def test_anything_but_well_formed_mathematics_is_refused(latex):
    assert parse(latex) is None


PIECES = [*"x1<&^_{}(.", r"\frac", r"\sqrt", r"\left(", r"\right]", r"\text{", r"\hat", r"\log"]


@settings(max_examples=300, derandomize=True, database=None, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=7).map(" ".join))
def test_whatever_is_accepted_becomes_well_formed_mathml(latex):
    if tree := parse(latex):
        root = ElementTree.fromstring(mathml(tree).replace("&nbsp;", " "))
        assert all(len(part) == 2 for part in root.iter() if part.tag in ("mfrac", "msub", "msup"))


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("f₁₂ ≤ ‖x‖²", r"f$_{12}$ $\le$ $\|$x$\|$$^{2}$"),
        ("Richtárik's x̄", r"Richt\'{a}rik's \={x}"),
        (r"\end{document} 5% #1", r"$\backslash$end\{document\} 5\% \#1"),
        ("收", "(U+6536)"),
    ],
)
def test_text_becomes_ascii_latex(text, latex):
    assert escaped(text) == latex
