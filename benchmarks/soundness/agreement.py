"""Every route to an expectation gives the same number, and both traces give the same forms."""

from dataclasses import replace

from ratecheck.solvers.errors import OutsideClass, Unsupported
from ratecheck.solvers.exact import Exact
from ratecheck.solvers.orders import cyclic
from ratecheck.solvers.problems.quadratic import Quadratics
from ratecheck.verify.checker.coded_runs import instructions_in
from ratecheck.verify.checker.concrete_oracle import ConcreteOracle
from ratecheck.verify.checker.counterexamples import UnrolledCounterexample
from ratecheck.verify.checker.unrolled import answers_to
from ratecheck.verify.evidence.checking import checker_errors, document_of
from ratecheck.verify.evidence.coded_runs import run_by_the_checker
from ratecheck.verify.expectation.moments import Moments
from ratecheck.verify.expectation.tree import enumerate_orders, walk_plainly
from ratecheck.verify.tracing.program import program_of
from ratecheck.verify.tracing.run import Plan, Run, Shortcuts
from ratecheck.verify.tracing.symbolic_vectors import Form, Symbolic, exact_of
from ratecheck.verify.tracing.values import with_slopes
from ratecheck.verify.worst_case.trace import trace

from . import stated
from .harness import STEPS_ASIDE, expect
from .recipes import NAMED, SETS, draw_cases, draw_recipe
from .reference import expected_metric
from .worlds import Arbitrary, Members

_WORK = 10**6


def _by_the_checker(document):
    """The program's value alone. The conditions and the classes have properties of their own."""
    with checker_errors():
        own = UnrolledCounterexample.read(document)
        oracle = ConcreteOracle(own.point.model(own.statement.classes), own.instance)
        return exact_of(own.run.metric.value(answers_to(own.run.calls, oracle), own.point.numbers))


def _fields_of(start):
    return next(one.values for one in instructions_in(start) if getattr(one, "is_return", False))


def _as_code(claim, case):
    """The checker's own run, one branch at a time and then by the moments of the whole state."""
    free = replace(claim, when=[], define=claim.definitions)
    fields = ()
    for route, ranges in (("loop", False), ("loop by moments", False), ("loop with ranges", True)):
        try:
            short = replace(case, shortcuts=Shortcuts(fields, ranges))
            _, evidence, sides = run_by_the_checker(free, short, 30_000)
        except (Unsupported, OutsideClass):
            return
        yield route, exact_of(sides.metric)
        fields = tuple(_fields_of(evidence.run.start))


def _routes(claim, case):
    horizon, document = case.values["T"], document_of(claim, case)
    plan = Plan(claim, case.values, [horizon])

    def mean(outcome):
        if outcome.stopped is not None:
            raise outcome.stopped
        return plan.mean(outcome.series, horizon, claim.metric)

    def moments():
        try:
            return mean(Moments(claim, case, True, _WORK).expectations(plan, case.start))
        except Unsupported:  # a prox need not be linear
            return None

    yield "merged tree", mean(enumerate_orders(Run.of(claim, case, True), plan, _WORK))
    yield "plain walk", mean(walk_plainly(Run.of(claim, case, True), plan))
    if isinstance(case.instance.problem, Quadratics):
        yield "second moments", moments()
    yield from _as_code(claim, case)
    if program := document["program"]:
        yield "stated program", stated.run(program, Members(document, program["unknowns"]))[0]
        yield "checker", _by_the_checker(document)


def expectations_agree(pick, note):
    note(recipe := draw_recipe(pick))
    claim, compared = recipe.claim(), False
    for case in draw_cases(claim, recipe.values, pick, 2):
        note(f"on {case.instance.name} from {case.start} in the order {case.order}")
        try:
            wanted = expected_metric(claim, case)
            for route, found in _routes(claim, case):
                is_same = found is None or not stated.differ(found, wanted)
                expect(is_same, f"the {route} gives {found}, and the definition {wanted}")
            compared |= wanted != 0
        except STEPS_ASIDE as reason:
            # A ball cannot always be told from a boundary. Nothing else may stop a route.
            is_round = case.instance.regulariser.describe().startswith("x is kept in the ball")
            expect(is_round or isinstance(reason, Unsupported), f"a route stopped: {reason!r}")
    return compared


def _on_arbitrary_numbers(made):
    world, vectors, values = Arbitrary(), {}, {}

    def vector(x):
        zero = 0 * world.step("zero", 1)[0][0]
        return sum((vectors[leaf] * Exact(weight) for leaf, weight in x.terms.items()), zero)

    def number(form):
        products = sum(Exact(w) * (vector(u) @ vector(v)) for w, u, v in form.products)
        linear = sum(Exact(w) * values[leaf] for leaf, w in form.values.items())
        return Exact(form.constant) + products + linear

    for results, kind, arguments in made.tape.steps:
        arguments = [vector(part) if isinstance(part, Symbolic) else part for part in arguments]
        arguments = [number(part) if isinstance(part, Form) else part for part in arguments]
        for leaf, answer in zip(results, world.step(kind, len(results), *arguments), strict=True):
            vectors[leaf], values[leaf] = answer
    return number(made.metric), {name: number(form) for name, form in made.measured.items()}


def forms_agree(pick, note):
    note(recipe := draw_recipe(pick, named=NAMED + SETS))
    claim, values = recipe.claim(), recipe.values
    values = values | {symbol.name: Exact(1) for symbol in claim.measured}
    values |= with_slopes([values["G"]] * values["n"]) if "G" in values else {}
    order = claim.order or cyclic
    try:
        merged = trace(claim, values, order, 300, "anywhere", False)
        program = program_of(claim, values, order, is_general=True)
    except Unsupported:
        return False
    plain = stated.run(program, Arbitrary())
    expect(plain == _on_arbitrary_numbers(merged), "the merged and the plain forms differ")
    return True
