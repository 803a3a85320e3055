"""Valid evidence to start from, stored or freshly made, and edits of any one of its fields."""

import copy
import functools
import json
import re
from fractions import Fraction
from pathlib import Path

from ratecheck.solvers.exact import Exact, rounded
from ratecheck.verify.evidence.counterexample import CANNOT_CHECK, witness_of
from ratecheck.verify.evidence.exact_check import exact_comparison
from ratecheck.verify.evidence.migration.witnesses import migrated_witness
from ratecheck.verify.evidence.results import SCHEMA
from ratecheck.verify.selection import load_file
from ratecheck.verify.worst_case.certificate import certify
from ratecheck.verify.worst_case.ratio import largest_value
from ratecheck.verify.worst_case.refute import refute

import ratecheck as rc

from .limits import exact_runs, point_at
from .recipes import draw_cases, draw_recipe, with_bound

ROOT = Path(__file__).parents[2]
DELETED = object()
_NUMBER = re.compile(r"-?[0-9]+(/[1-9][0-9]*)?")
_FACTORS = ("1/2", 2, -1, "9/10", "11/10", "999/1000", "1001/1000", 10, "1/100")
_WORDS = (
    "convex strongly_convex smooth lipschitz pl stationary indicator diameter near_average",
    "monotone strongly_monotone unbiased variance",
    "function operator noise sum",
    "sample prox inside residual spread noise free",
    "certificate counterexample",
    "box ball quadratics piecewise interpolated maximum affine",
    "L mu G D step R2 gap0 sigma2 n T",
    "f1 f2 r",
)


def _in_todays_keys(document):
    """Schema 1 has no program to bring up to date, and is read as it is."""
    is_witness = document["kind"] in ("counterexample", "certificate")
    return migrated_witness(document) if is_witness and document["schema"] == 2 else document


@functools.cache
def stored():
    """Each file with its claim. The two with over a hundred components take seconds to replay."""
    found = []
    for path in sorted((ROOT / "tests/verify/stored").glob("*/*.json")):
        document = json.loads(path.read_text(encoding="utf-8"))
        if "values" in document and int(document["values"]["n"]) < 100:
            file, name = document["file"], document["claim"]
            claim = (
                load_file(ROOT / "examples" / file)[0] if file else rc.catalogue(shelves=True)[name]
            )
            found.append((f"{path.parent.name}/{path.name}", claim, _in_todays_keys(document)))
    return found


def fresh(pick, note):
    """A generated claim with evidence that has little room, or None."""
    recipe, kind = draw_recipe(pick), pick(["run", "damped run", "certificate", "listed"])
    note(recipe := recipe.damped() if kind == "damped run" else recipe)
    claim = recipe.claim()
    runs = list(exact_runs(claim, draw_cases(claim, recipe.values, pick, 2)))
    if not runs:
        return None
    case, metric = runs[0]
    try:
        if kind.endswith("run"):
            claim = with_bound(claim, rounded(metric * Exact(9, 10)), case.values)
            checked = exact_comparison(claim, case)
            document = checked.comparison.violated() and witness_of(claim, checked)
        else:
            worst = largest_value(point_at(claim, 1, case.values, case.order)) or 1
            size = rounded(Exact(worst * (0.9 if kind == "listed" else 1.01)))
            claim = (point := point_at(claim, size, case.values, case.order)).claim
            if kind == "certificate":
                document = certify(point)
            else:
                checked = point.trace.size <= 12 and refute(point)
                document = checked and witness_of(claim, checked)
    except CANNOT_CHECK:
        return None
    if not document:
        return None
    head = {"schema": SCHEMA, "claim": claim.id, "file": None, "changes": {}}
    values = dict(sorted(document["values"].items()))  # so that the same choices repeat an edit
    return (
        f"bound {claim.bound}",
        claim,
        json.loads(json.dumps(head | document | {"values": values})),
    )


def paths_in(node, path=()):
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield (*path, key)
            yield from paths_in(node[key], (*path, key))


def at(document, path):
    return functools.reduce(lambda node, key: node[key], path, document)


def put(document, path, new):
    document = copy.deepcopy(document)
    if new is DELETED:
        del at(document, path[:-1])[path[-1]]
    else:
        at(document, path[:-1])[path[-1]] = new
    return document


def draw_path(pick, document):
    """Every field can come up, and a short section as often as a long one."""
    sections = {}
    for path in paths_in({k: v for k, v in document.items() if k != "words"}):
        depth = 2 if path[0] in ("program", "instance", "values") else 1
        sections.setdefault(path[:depth], []).append(path)
    return pick(pick(list(sections.values())))


def _other_word(pick, word):
    kin = [other for group in _WORDS if word in group.split() for other in group.split()]
    return pick(kin or [word])


def _other_text(pick, text):
    tokens = list(re.finditer(r"\w+|[<>=]=?|[-+*/]", text))
    if not tokens:
        return "0"
    token = pick(tokens)
    word = token[0]
    if word.isdigit():
        new = str(pick([0, 1, int(word) + 1, 2 * int(word), int(word) // 2]))
    elif re.fullmatch("[vF][0-9]+", word):
        new = f"{word[0]}{pick([0, int(word[1:]) + 1, max(int(word[1:]) - 1, 0)])}"
    elif word.isidentifier():
        new = _other_word(pick, word)
    else:
        new = pick(["<=", ">=", "==", "<"] if word[0] in "<>=" else "+-*/")
    changed = text[: token.start()] + new + text[token.end() :]
    return pick([changed, changed, changed, f"({text})/2", f"2*({text})"])


def plausible(pick, old):
    """Something of the same shape, which a reader cannot refuse for its form alone."""
    if isinstance(old, bool):
        return not old
    if isinstance(old, int):
        return pick([old + 1, old - 1, 0, 1, 2])
    if isinstance(old, str) and _NUMBER.fullmatch(old):
        number = Fraction(old)
        moved = [number + 1, number - Fraction(1, 1000), Fraction(0)]
        return str(pick([*(number * Fraction(factor) for factor in _FACTORS), *moved]))
    if isinstance(old, str):
        return _other_text(pick, old)
    if isinstance(old, list) and old:
        return pick([old[::-1], old[1:], old[:-1], old + old[-1:], old[1:] + old[:1], []])
    if isinstance(old, dict) and old:
        key = pick(list(old))
        rest, added = {k: v for k, v in old.items() if k != key}, _other_word(pick, key)
        return pick([rest, rest | {added: old[key]}, old | {added: pick(["1", "0", "1/100"])}])
    return DELETED
