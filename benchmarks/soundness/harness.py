"""Runs a property under Hypothesis, and keeps the choices that repeat a failure."""

import signal
import time
import traceback
from contextlib import contextmanager
from dataclasses import dataclass

from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from ratecheck.solvers.errors import OutsideClass, Undecided, Unsupported

STEPS_ASIDE = (OutsideClass, Unsupported, Undecided)
_HANG_SECONDS = 120  # of processor time; replay's own limit on work is about a minute


class Disagreement(Exception):
    prop = choices = None  # which repeat it


class _Hang(BaseException):
    """No handler in the product can swallow it."""


def expect(truth, what):
    if not truth:
        raise Disagreement(what)


@dataclass
class Tally:
    examples: int = 0
    compared: int = 0
    seconds: float = 0.0


@contextmanager
def time_limit(seconds):
    def stop(*_):
        raise _Hang

    handler = signal.signal(signal.SIGVTALRM, stop)
    left, _ = signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    except _Hang as hang:
        raise Disagreement(f"no answer after {seconds} s") from hang
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, left)
        signal.signal(signal.SIGVTALRM, handler)


def run_once(prop, choose):
    """`choose(k)` gives a number below k. A traceback counts as a disagreement."""
    choices, notes = [], []

    def pick(options):
        choices.append(choose(len(options)))
        return options[choices[-1]]

    try:
        with time_limit(_HANG_SECONDS):
            return bool(prop(pick, notes.append))
    except Exception as error:
        cause = str(error) if isinstance(error, Disagreement) else traceback.format_exc()
        again = f"--repeat {prop.__name__}:{','.join(map(str, choices))}"
        lines = [f"{prop.__name__}: {cause}", *map(str, notes), f"To see it again: {again}"]
        found = Disagreement("\n".join(lines))
        found.prop, found.choices = prop, choices
        raise found from error


def repeat(prop, choices):
    left = iter(choices)
    return run_once(prop, lambda count: next(left, 0) % count)


def explore(prop, examples, start, tally):
    """Raises Disagreement at the first failure. It is not shrunk, as the claims are small."""

    @seed(start)
    @settings(
        max_examples=examples,
        deadline=None,
        database=None,
        derandomize=False,
        phases=[Phase.generate],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    @given(st.randoms(use_true_random=True))  # its own draws would mostly be near-copies
    def test(random):
        tally.examples += 1
        tally.compared += run_once(prop, random.randrange)

    began = time.process_time()
    try:
        test()
    finally:
        tally.seconds += time.process_time() - began
    return tally
