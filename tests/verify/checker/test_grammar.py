"""Terms and their texts."""

import pickle
from fractions import Fraction

import pytest
from ratecheck.verify.checker.reals import Rejected
from ratecheck.verify.checker.syntax import Texts, Vocabulary, quoted
from ratecheck.verify.checker.terms import (
    COUNT,
    INDEX,
    NUMBER,
    TABLE,
    TRUTH,
    VECTOR,
    constant,
    subterms,
    symbol,
)

SYMBOLS = {"a": NUMBER, "b": NUMBER, "n": COUNT, "t": COUNT, "j": INDEX}
SEQUENCES = {"x": ("state", VECTOR, 1), "i": ("draw", INDEX, 1)}
read = Vocabulary(SYMBOLS, SEQUENCES).term


def read_back(term, **options):
    texts = Texts([term], **options)
    words = Vocabulary(texts.symbols, SEQUENCES)
    words.define(texts.definitions)
    return words.term(texts[term])


@pytest.mark.parametrize(
    ("text", "sort"),
    [
        ("n*t - 1", COUNT),
        ("max(n, t, 2)", COUNT),
        ("n if a < b else 3", COUNT),
        ("n/t", NUMBER),
        ("n**t", NUMBER),
        ("n + 1/2", NUMBER),
        ("n if a < b else a", NUMBER),
        ("x[t] @ x[t + 1]", NUMBER),
        ("mean(component_gradient(j, x[t]), j)/a", VECTOR),
        ("table(x[t], j)", TABLE),
        ("j == i[t] or a <= b", TRUTH),
    ],
)
def test_a_term_has_its_sort(text, sort):
    assert read(text).sort is sort


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("c", "is declared"),
        ("y[t]", "a field or a draw"),
        ("x[a]", "a whole position"),
        ("x[t/2]", "a whole position"),
        ("x[t, t]", "a whole position"),
        ("x[t] + 1", "`add` is an operation"),
        ("x[t]*x[t]", "`multiply` is an operation"),
        ("1/x[t]", "`divide` is an operation"),
        ("a if n else b", "`cond` is an operation"),
        ("j + 1", "`add` is an operation"),
        ("gradient('', x[t])", "`gradient` is an operation"),
        ("mean(a, i[t])", "binds a variable"),
        ("average(a, j)", "is over a draw"),
        ("print(a)", "`print` is an operation"),
        ("a // b", "such a sign"),
        ("0.5", "is a name"),
        ("True", "is a name"),
        ("a < b < n", "the grammar has"),
        ("max(a, key=b)", "the grammar has"),
        ("lambda: a", "the grammar has"),
        (3, "a term is a text"),
    ],
)
def test_what_is_outside_the_grammar_is_rejected(text, reason):
    with pytest.raises(Rejected, match=reason):
        read(text)


def test_equal_terms_are_one_object():
    assert read("a > b") is read("(b) < a")
    assert read("-3/4") is constant(Fraction(-3, 4))
    assert read("a + b") is not read("b + a")
    assert pickle.loads(pickle.dumps(read("x[t] @ x[t]"))) is read("x[t] @ x[t]")


def test_a_binder_binds_in_its_body_alone():
    assert read("sum_over(t*a, t, 0, n)").free == {read("a"), read("n")}
    assert read("sum_over(t, t, 0, t)").free == {read("t")}


def test_subterms_come_once_and_after_their_operands():
    assert list(subterms([read("(a + b)*(a + b)")])) == [
        read(text) for text in ("a", "b", "a + b", "(a + b)*(a + b)")
    ]


@pytest.mark.parametrize(
    "text",
    [
        "a - (b - n)",
        "a/(b*n)",
        "(-a)**2",
        "-a**2",
        "(a**b)**n",
        "a**(b**n)",
        "(-3)**n",
        "(3/4)**n",
        "a/(3/4)",
        "(a if a < b else b) if b < n else n",
        "(a < b or b < n) and a == n",
    ],
)
def test_a_text_keeps_the_brackets_that_it_needs(text):
    assert Texts([read(text)])[read(text)] == text


@pytest.mark.parametrize("name", ["lambda", "ϵ", "_1", "a b", "w.a", "a.b.c", "it's", "a\nb"])
def test_any_name_reads_back(name):
    assert read_back(symbol(name) + 1) is symbol(name) + 1
    assert quoted(name).isascii() and "\n" not in quoted(name)


def test_deep_and_shared_terms_have_short_texts():
    deep = shared = read("a")
    for _ in range(500):
        deep, shared = 1 - deep, shared * shared
    assert read_back(deep) is deep and read_back(shared) is shared
    assert sum(map(len, Texts([shared]).definitions)) < 20_000
