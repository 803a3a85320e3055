"""A proof of schema 2, case by case, as steps about the claim's own program."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...checker.gram import Gram
from ...checker.kernel import conditions_of, sides_of
from ...checker.main import MOST_WORK
from ...checker.program import Json, Program
from ...checker.reals import Rejected, require
from ...checker.steps import OnBox, Split
from ...checker.terms import Term
from ...checker.work import Work
from ...induction.known import Stage
from ...induction.outline import Solution
from .document import StoredCase, StoredProgram, rejecting_malformed
from .goals import Goal
from .parameters import setting_of
from .statement import require_same_statement, require_vanishing, widened_parameters
from .states import Translation
from .sums import SumReader
from .texts import read, symbols_named


def migrated(program: Program, stored: Json) -> Split | OnBox:
    """The document's proof, for the kernel to check against the claim's `program`.

    Raises Rejected if the file is malformed, states something else, or does not fit.
    """
    with rejecting_malformed(), Work(MOST_WORK["proof"]).counted():
        old = StoredProgram.read(stored["program"])
        require_same_statement(program, old)
        return _cases(program, old, stored["proof"], conditions_of(program), {})


def _cases(
    program: Program,
    old: StoredProgram,
    data: Json,
    conditions: Sequence[Term],
    sides: Mapping[str, Term],
) -> Split | OnBox:
    if "split" not in data:
        case = StoredCase.read(data)
        setting = setting_of(program, old, case, conditions, sides)
        wider = widened_parameters(setting, old, sides)
        try:
            return _on_box(Translation(old, case, setting))
        except Rejected as need:
            if not wider:
                raise
            more = f"the claim, which allows more values of {wider[0].name} than the file does"
            raise Rejected(f"the proof covers {more} (there, {need})") from None
    try:
        quantity = read(data["split"], symbols_named(program.parameters))
    except Rejected:
        raise Rejected("a split names only the claim's own symbols") from None
    positive, otherwise = (
        _cases(program, old, case, [*conditions, side], {**sides, data["split"]: side})
        for case, side in zip(data["cases"], sides_of(quantity), strict=True)
    )
    return Split(quantity, positive, otherwise)


def _on_box(translation: Translation) -> OnBox:
    case, setting, sums = translation.case, translation.setting, {}
    translation.require_same_metrics()
    for obligation in translation.outline.obligations:
        if obligation.aim.stage in (Stage.ENTRY, Stage.INNER) and not translation.old.loop:
            continue  # the loop carries nothing
        goal = Goal(translation, obligation)
        require(goal.name in case.weights, f"the file has a sum for the goal {goal.name!a}")
        gram = Gram(setting.program, goal.box, setting.model)
        require_vanishing(gram, goal.stated, obligation.context.averaged)
        reader = SumReader(goal.world, gram, obligation.context, translation.numbers)
        sums[obligation.aim] = reader.sum_of(case.weights[goal.name])
    scale = read(case.scale, translation.numbers)
    solution = Solution(sums, translation.invariant(), translation.inner_invariant(), scale)
    return translation.outline.proof(solution)
