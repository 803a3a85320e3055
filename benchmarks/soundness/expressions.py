"""The parser always answers, and the checker reads every expression as the engines do."""

from fractions import Fraction

import sympy
from ratecheck.bounds.evaluate import UNDEFINED, evaluate, require_supported
from ratecheck.bounds.parse import parse_expression, parse_number
from ratecheck.bounds.symbols import Iterate, L, MaxOver, T, mu, n
from ratecheck.solvers.exact import Exact
from ratecheck.verify.checker.expressions import Expression
from ratecheck.verify.checker.main import MALFORMED
from ratecheck.verify.checker.reals import Rejected, UnsupportedEvidence
from ratecheck.verify.tracing.code import code_of
from ratecheck.verify.tracing.symbolic_vectors import exact_of

import ratecheck as rc

from .harness import expect, time_limit
from .stated import differ

_K, _LAMBDA = rc.symbol("k", integer=True), rc.symbol("lambda")
_SYMBOLS = {symbol.name: symbol for symbol in (L, mu, n, T, _K, _LAMBDA)}
_ATOMS = [
    "L",
    "mu",
    "n",
    "T",
    "k",
    "0",
    "1",
    "2",
    "3",
    "0.5",
    "1e-3",
    "7",
    "L",
    "n",
    "2",
    "999",
    "1e300",
    "1e-300",
    "1_0",
    ".1",
    "1e1_0",
    "0x1f",
    "1.0_1",
]
_FUNCTIONS = ["sqrt", "log", "exp", "abs", "ceil", "floor", "harmonic"]
_JUNK = [*"()*/^,.-'\"\\#\n\0éⅬ=<[@%j_e", "**", " if ", "lambda", "9" * 400, "\ud800", "min", "()"]
_SECONDS = 10


def _text(pick, depth):
    kind = pick(["atom", "sum", "sum", "sum", "call", "call", "pair", "sign"]) if depth else "atom"
    if kind == "atom":
        return pick(_ATOMS)
    a = _text(pick, depth - 1)
    if kind in ("call", "sign"):
        return f"{pick(_FUNCTIONS) if kind == 'call' else '-'}({a})"
    b = _text(pick, depth - 1)
    if kind == "pair":
        return f"{pick(['min', 'max'])}({a}, {b})"
    return f"({a} {pick(['+', '-', '*', '/', '**', '^'])} {b})"


def _require_same_value(pick, note, expression):
    values = {name: pick([1, 2, 3, 4]) for name in ("n", "k")} | {"T": pick([0, 1, 2, 5])}
    values |= {name: Exact(pick([1, 2, "1/3", "9/4"])) for name in ("L", "mu", "lambda")}
    note(f"{(code := code_of(expression))} at {values}")
    try:
        with time_limit(_SECONDS):
            ours = evaluate(expression, values)
    except UNDEFINED:
        ours = None
    try:
        fractions = {name: Fraction(str(value)) for name, value in values.items()}
        theirs = Expression.read(code, None).at(fractions)
    except (Rejected, UnsupportedEvidence, *MALFORMED):
        return False  # a refusal accepts nothing
    if ours is None or theirs is None:
        return False
    is_same = ours is theirs if isinstance(ours, bool) else not differ(ours, exact_of(theirs))
    expect(is_same, "the engines and the checker read different values")
    return True


def the_parser_always_answers(pick, note):
    text = _text(pick, pick([1, 2, 3, 4]))
    for _ in range(pick([0, 0, 1, 2])):
        cut = pick(range(len(text) + 1))
        text = text[:cut] + pick(_JUNK) + text[cut + pick([0, 1]) :]
    note(ascii(text))
    with time_limit(_SECONDS):
        try:
            if pick([False, False, False, True]):
                return parse_number(text).is_rational
            expression = parse_expression(text, _SYMBOLS)
        except rc.RatecheckError:
            return False
    return _require_same_value(pick, note, expression)


def _condition(pick, depth):
    relation = pick([sympy.Le, sympy.Lt, sympy.Ge, sympy.Eq, sympy.Ne])
    made = relation(pick([L, n, T, _K]), _expression(pick, depth))
    return pick([made, made, made & (n > 1), made | (T > 1)])


def _expression(pick, depth):
    """Loops often bind a name that is also free, and one part often comes up twice."""
    if not depth:
        numbers = [*map(sympy.Rational, (1, 2, -1, "1/2", "-2/3")), sympy.Float(0.1), sympy.E]
        return pick([*_SYMBOLS.values(), _K, L, *numbers])
    a, b = _expression(pick, depth - 1), _expression(pick, pick(range(depth)))
    index, first, last = pick([_K, _K, n]), pick([1, 0, 2, _K]), pick([T, n, _K, 3])
    makers = [
        lambda: a + b,
        lambda: a - b,
        lambda: a * b,
        lambda: a / b,
        lambda: a ** pick([2, -1, -2, T, -T, *map(sympy.Rational, ("1/2", "-1/2", "3/2", "1/3"))]),
        lambda: pick([sympy.log, sympy.Abs, sympy.floor, sympy.ceiling])(a, evaluate=False),
        lambda: pick([sympy.Max, sympy.Min, sympy.Mod])(a, b, evaluate=False),
        lambda: sympy.harmonic(pick([T, n, n + _K])) * a,
        lambda: sympy.Piecewise((a, _condition(pick, 0)), (b, pick([True, T > 0]))),
        lambda: pick([sympy.Sum, sympy.Product])(a, (index, first, last)) + pick([0, a]),
        lambda: MaxOver(a, index, first, last) + pick([0, a]),
        lambda: Iterate(a, pick([L, _LAMBDA]), b, pick([T, 2])) + pick([0, a]),
    ]
    return pick(makers)()


def both_readers_give_one_value(pick, note):
    try:
        expression = pick([_expression] * 4 + [_condition])(pick, pick([1, 2, 3]))
        require_supported(expression)
    except (
        rc.RatecheckError,
        TypeError,
        ValueError,
        ArithmeticError,
    ):  # sympy refuses it, or we do
        return False
    return _require_same_value(pick, note, expression)
