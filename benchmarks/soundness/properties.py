"""Every property, with the number of its examples in a turn, which takes a second or two."""

from . import (
    agreement,
    conformance,
    expressions,
    invariance,
    limits,
    normal_forms,
    proofs,
    rules,
    tampering,
)

PROPERTIES = {
    agreement.expectations_agree: 25,
    agreement.forms_agree: 40,
    conformance.members_meet_their_inequalities: 15,
    conformance.accepted_members_meet_them_too: 10,
    limits.runs_stay_below_the_worst_case: 15,
    invariance.worst_cases_are_invariant: 15,
    invariance.verdicts_are_invariant: 3,
    tampering.edited_stored_evidence_stays_true: 3,
    tampering.edited_fresh_evidence_stays_true: 3,
    tampering.readers_always_answer: 60,
    proofs.edited_small_proofs_stay_true: 25,
    proofs.edited_found_proofs_stay_true: 5,
    normal_forms.normal_forms_have_the_values_of_their_terms: 120,
    rules.summands_are_true: 50,
    rules.accepted_steps_are_true: 50,
    normal_forms.signs_hold_at_points: 30,
    normal_forms.texts_read_back: 100,
    expressions.the_parser_always_answers: 400,
    expressions.both_readers_give_one_value: 200,
}
BY_NAME = {prop.__name__: prop for prop in PROPERTIES}
