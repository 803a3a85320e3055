"""A short proof by hand for each rule of the kernel. Tests and edits start from these."""

from .writing import (
    assumption,
    cite,
    combine,
    components,
    document,
    draw,
    field,
    induct,
    inequality,
    lemma,
    measure,
    on_box,
    program,
    scan,
    square,
    times,
    unknown,
)

HYPOTHESIS = times("1", cite("hypothesis"))
DISTANCE = "(x[t] - solution()) @ (x[t] - solution())"
START = {"R2": measure(DISTANCE, "0")}
CHANCE, CHANCES = ["0 <= a", "a <= 1"], ["a", "linear", "0", "1"]


def pull(index):
    return f"component_gradient({index}, free_vector('y'))"


def run(*fields):
    return [scan("t", "T", *fields)]


def by_invariant(statement, step):
    """The statement is evident at t = 0, and at t = T it is the claim."""
    invariant = lemma("invariant", statement, induct(combine(), step), ("t", "0", "T"))
    return combine(times("1", cite("invariant", "T")), lemmas=[invariant])


def descent():
    """Gradient descent with the step 1/L never moves away from x*."""
    here, there = "gradient('f', x[t])", "optimal_gradient('f')"
    stated = program(
        DISTANCE,
        bound="R2",
        parameters="L",
        conditions=["0 < L"],
        unknowns=components(convex="0", smooth="L"),
        scans=run(field("x", "free_point('x')", f"x[t] - {here}/L")),
        measures=START,
    )
    step = combine(
        HYPOTHESIS,
        times("2/L", inequality("interpolation", here, there)),
        times("2/L", inequality("interpolation", there, here)),
        times("1/L**2", square(here)),
        unfold=["x[t + 1]"],
    )
    steps = by_invariant(f"0 <= R2 - {DISTANCE}", step)
    return document(stated, on_box(steps, ["L", "ray", "0", "1"]))


def resolvent():
    """Nor does a resolvent."""
    after = "prox('A', x[t], 1)"
    stated = program(
        DISTANCE,
        bound="R2",
        unknowns=unknown("A", "operator", monotone="0"),
        scans=run(field("x", "free_point('x')", after)),
        measures=START,
    )
    monotone = times("2", inequality("interpolation", after, "optimal_gradient('A')"))
    step = combine(HYPOTHESIS, monotone, times("1", square(f"x[t] - {after}")), unfold=["x[t + 1]"])
    return document(stated, by_invariant(f"0 <= R2 - {DISTANCE}", step))


def noise():
    """The variances of a random walk's steps add up."""
    stated = program(
        "x[t] @ x[t]",
        bound="T",
        draws=[draw("g", "NOISE")],
        scans=run(field("x", "zero()", "x[t] + g[t]")),
        assumptions=[assumption("0 <= 1 - average(g[t] @ g[t], g[t])")],
    )
    variance = times("1", cite("assumption 0", "t"))
    step = combine(HYPOTHESIS, variance, unfold=["x[t + 1]"], averaged=["g[t]"])
    return document(stated, by_invariant("0 <= expectation(t - x[t] @ x[t])", step))


def coin():
    """The expected number of heads."""
    stated = program(
        "h[t]",
        "==",
        "a*T",
        "a",
        conditions=CHANCE,
        draws=[draw("c", "COIN", chance="a")],
        scans=run(field("h", "0", "h[t] + 1 if c[t] else h[t]", "number")),
    )
    step = combine(HYPOTHESIS, unfold=["h[t + 1]"], averaged=["c[t]"])
    return document(stated, on_box(by_invariant("0 == expectation(a*t - h[t])", step), CHANCES))


def table():
    """A step renews one row of a table, which is drawn uniformly."""
    renewed = f"table({pull('j')} if j == i[t] else row(y[t], j), j)"
    expected = f"mean((1 - 1/n)*row(free_table('y'), j) + {pull('j')}/n, j)"
    stated = program(
        measure(f"(mean(row(y[t], j), j) - {expected}) @ free_vector('z')", "1"),
        "==",
        draws=[draw("i", "UNIFORM")],
        scans=run(field("y", "free_table('y')", renewed, "table")),
    )
    return document(stated, combine(unfold=["y[1]"], averaged=["i[0]"]))


def sampling():
    """The second component of a shuffle is one of the others."""
    first, second = (pull(f"visit(pi[()], {place})") for place in (0, 1))
    others = f"n*mean({pull('j')}, j) - {first}"
    stated = program(
        f"{first} @ ({others} - (n - 1)*{second})",
        "==",
        conditions=["2 <= n"],
        draws=[draw("pi", "SHUFFLE", "")],
    )
    rule = {"body": f"{first} @ {pull('j')}", "variable": "j", "shuffle": "pi[()]", "place": "1"}
    steps = combine(times("1", rule), unfold=["visited(0, j, pi[()], 1)"])
    return document(stated, on_box(steps, ["n", "ray", "2", "1"]))


def ranks():
    """A mean of squares, each times its rank, is not negative."""
    ranked = f"mean(rank(pi[()], j)*({pull('j')} @ {pull('j')}), j)"
    stated = program(ranked, ">=", draws=[draw("pi", "ORDER", "")])
    squares = times("1", square(pull("j")), mean_over="j", ranked_by="pi[()]")
    return document(stated, combine(squares))


def nested():
    """An induction within an induction counts the iterations of an inner loop."""
    scans = [
        *run(field("h", "0", "u[t, n]", "number")),
        scan("t k", "n", field("u", "h[t]", "u[t, k] + 1", "number")),
    ]
    inner_step = combine(HYPOTHESIS, unfold=["u[t, k + 1]"])
    inner = lemma(
        "inner", "0 == h[t] + k - u[t, k]", induct(combine(), inner_step), ("k", "0", "n")
    )
    step = combine(HYPOTHESIS, times("1", cite("inner", "n")), lemmas=[inner], unfold=["h[t + 1]"])
    stated = program("h[t]", "==", "n*T", scans=scans)
    return document(stated, by_invariant("0 == n*t - h[t]", step))


def sums():
    """The mean of 0, …, T."""
    total = "sum_over(t, t, 0, s)"
    step = combine(HYPOTHESIS, unfold=["sum_over(t, t, 0, s + 1)"])
    gauss = lemma("sum", f"0 == s*(s + 1)/2 - {total}", induct(combine(), step), ("s", "0", None))
    steps = combine(times("1", cite("sum", "T")), lemmas=[gauss], scale="T + 1")
    return document(program(measure("t", "0", "T"), "==", "T/2"), steps)


def rewriting():
    """A point that is reflected in itself stays where it is."""
    stated = program(
        "(x[t] - free_point('x')) @ x[t]",
        "==",
        scans=run(field("x", "free_point('x')", "2*x[t] - free_point('x')")),
    )
    step = combine(unfold=["x[t + 1]"], given=[cite("hypothesis")])
    still = lemma("still", "x[t] == free_point('x')", induct(combine(), step), ("t", "0", "T"))
    return document(stated, combine(lemmas=[still], given=[cite("still", "T")]))


def domain():
    """Means of projections stay within the set's diameter of x*."""
    stated = program(
        DISTANCE,
        bound="4",
        unknowns=unknown("r", convex="0", indicator="0", diameter="2"),
        scans=run(field("x", "free_point('x')", "(x[t] + prox('r', 5*free_vector('y'), 1))/2")),
    )
    step = combine(unfold=["x[t + 1]"], given=[cite("hypothesis")])
    inside = lemma("inside", "inside('r', x[t])", induct(combine(), step), ("t", "0", None))
    near = inequality("diameter", "gradient('r', x[T])", "optimal_gradient('r')")
    return document(stated, combine(times("1", near), lemmas=[inside], given=[cite("inside", "T")]))


def powers():
    """Exponents add."""
    scans = run(field("h", "1", "a*h[t]", "number"))
    stated = program("h[t]", "==", "a**T", "a", conditions=CHANCE, scans=scans)
    step = combine(times("a", cite("hypothesis")), unfold=["h[t + 1]"])
    return document(stated, on_box(by_invariant("0 == a**t - h[t]", step), CHANCES))


def estimate():
    """Bernoulli's inequality."""
    stated = program("1 - a*T", "<=", "(1 - a)**T", "a", conditions=[*CHANCE, "1 <= T"])
    steps = combine(times("(1 - a)**T - 1 + a*T"))
    ranges = CHANCES, ["T", "ray", "1", "1"]
    return document(stated, on_box(steps, *ranges, estimates=[["(1 - a)**T", 0]]))


def split():
    """a² ≤ |a| from −1 to 1."""
    stated = program("a*a", "<=", "abs(a)", "a", conditions=["-1 <= a", "a <= 1"])
    positive = on_box(combine(times("a - a*a")), CHANCES)
    otherwise = on_box(combine(times("-a - a*a")), ["a", "linear", "-1", "1"])
    return document(stated, {"split": "a", "positive": positive, "otherwise": otherwise})


def whole_split():
    """T ≤ T², as T is whole."""
    positive = on_box(combine(times("T*T - T")), ["T", "ray", "1", "1"])
    otherwise = on_box(combine(), ["T", "linear", "0", "0"])
    cases = {"split": "T", "positive": positive, "otherwise": otherwise}
    return document(program("T", "<=", "T*T"), cases)


def sign():
    """A condition that no range holds serves as it stands."""
    stated = program("a*a - 1", "<=", "0", "a", conditions=["0 <= a", "a*a <= 1/2"])
    steps = combine(times("1 - a*a"))
    return document(stated, on_box(steps, ["a", "ray", "0", "1"], signs=["a*a <= 1/2"]))


def pinned():
    """It holds at a = 1/2, and not for every a."""
    steps = combine(times("a - a*a"))
    return document(program("a*a", "<=", "a", "a"), on_box(steps, ["a", "at", "1/2", "0"]))


SMALL_PROOFS = {
    made.__name__: made
    for made in (
        *(descent, resolvent, noise, coin, table, sampling, ranks, nested, sums, rewriting),
        *(domain, powers, estimate, split, whole_split, sign, pinned),
    )
}
