"""A program as it is stored. The checker's `read_program` is the way back."""

from __future__ import annotations

from collections.abc import Iterable

from ..checker.program import Json, Measure, Program
from ..checker.syntax import Texts
from ..checker.terms import Term


def program_to_json(program: Program) -> Json:
    texts = Texts(program.terms())

    def listed(terms: Iterable[Term]) -> list[str]:
        return [texts[term] for term in terms]

    def optional(term: Term | None) -> str | None:
        return None if term is None else texts[term]

    def measured(measure: Measure) -> Json:
        value, first, last = listed([measure.value, measure.first, measure.last])
        return {"value": value, "first": first, "last": last, "combine": measure.combine}

    return {
        "symbols": {name: sort.value for name, sort in texts.symbols.items()},
        "parameters": listed(program.parameters),
        "definitions": texts.definitions,
        "conditions": listed(program.conditions),
        "unknowns": program.unknowns,
        "draws": [
            {
                "name": draw.name,
                "law": draw.law.value,
                "counters": listed(draw.counters),
                "chance": optional(draw.chance),
            }
            for draw in program.draws
        ],
        "scans": [
            {
                "counters": listed(scan.counters),
                "count": texts[scan.count],
                "fields": [
                    {
                        "name": field.name,
                        "sort": field.sort.value,
                        "start": optional(field.start),
                        "next": texts[field.next],
                    }
                    for field in scan.fields
                ],
            }
            for scan in program.scans
        ],
        "assumptions": [
            {"counters": listed(assumption.counters), "statement": texts[assumption.statement]}
            for assumption in program.assumptions
        ],
        "measures": {name.name: measured(measure) for name, measure in program.measures.items()},
        "metric": measured(program.metric),
        "relation": program.relation,
        "bound": texts[program.bound],
    }
