"""A file is valid only for what it states. The kernel checks the claim, and this compares the two.

Without it, an edited file could pass on the strength of a proof that never reads the edited part.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ...checker.box import Box, variable_for
from ...checker.gram import Gram
from ...checker.kernel import box_of
from ...checker.program import HORIZON, SIZE, Law, Program
from ...checker.rational_functions import BITS, Range
from ...checker.reals import Rejected, require
from ...checker.terms import Term, apply
from ...induction.setting import Setting
from .document import StoredProgram
from .texts import read, symbols_named

# For each order, the law of what it draws, and whether that is drawn afresh in each update.
_DRAWS_OF_ORDER = {
    "iid": {(Law.UNIFORM, True), (Law.SHUFFLE, True)},
    "rr": {(Law.SHUFFLE, True)},
    "so": {(Law.SHUFFLE, False)},
    "cyclic": {(Law.ORDER, False)},
    "any_order": {(Law.ORDER, True)},
}


class Stated(NamedTuple):
    """The file and the claim agree on this `part` of the program if the `difference` is 0."""

    part: str
    difference: Term


def require_same(part: str, is_same_part: object) -> None:
    require(is_same_part, f"the program in the file is the claim's own, in its {part}")


def require_same_statement(program: Program, old: StoredProgram) -> None:
    """The parts that can be compared with no box."""
    require_same("unknowns", old.unknowns == program.unknowns)
    require_same("relation", old.relation == program.relation)
    require_same("measures", set(old.measures) == {measure.name for measure in program.measures})
    require_same("fields", set(old.fields) == {field.name for field in program.run.fields})
    draws = (draw for draw in program.draws if draw.law is not Law.COIN and not draw.sees_the_past)
    laws = {(draw.law, bool(draw.counters)) for draw in draws}
    require_same("order", laws <= _DRAWS_OF_ORDER.get(str(old.order), set()))
    if old.loop or len(program.scans) > 1:
        require_same("order", old.order != "iid")
    elif (Law.SHUFFLE, True) in laws:  # a batch
        require_same("order", old.order == "iid")


def widened_parameters(
    setting: Setting, old: StoredProgram, sides: Mapping[str, Term]
) -> list[Term]:
    """Those for which the claim allows an end of the range that the file leaves out.

    Raises Rejected unless the box has all that the file's conditions allow.
    """
    program, box = setting.program, setting.box
    names = symbols_named(program.parameters)
    conditions = [apply("at_most", 1, SIZE), apply("at_most", 0, HORIZON), *sides.values()]
    for text in old.conditions:
        with contextlib.suppress(Rejected):  # a box follows only plain limits on the parameters
            conditions.append(read(text, names))
    try:
        stated = box_of(program, setting.case, conditions)
    except Rejected as need:
        raise Rejected(f"under the file's own conditions, {need}") from None
    wider = []
    for parameter in program.parameters:
        ends = list(zip(_range_of(parameter, stated), _range_of(parameter, box), strict=True))
        require_same("conditions", (True, False) not in ends)
        if (False, True) in ends:
            wider.append(parameter)
    return wider


def _range_of(parameter: Term, box: Box) -> Range | tuple[()]:
    """Which ends its variable reaches. A pinned parameter has none."""
    if (variable := box.values.get(variable_for(parameter.name))) is None:
        return ()
    (((monomial, _),),) = variable.factors
    return box.ranges[(monomial.bit_length() - 1) // BITS]


def require_vanishing(gram: Gram, stated: Iterable[Stated], draws: Sequence[Term] = ()) -> None:
    """Once the `draws` are averaged out."""
    for part, difference in stated:
        for draw in draws:
            difference = apply("average", difference, draw)
        require_same(part, gram.vanishes(gram.value(difference)))
