"""Whatever is edited in a file, there is an answer, and what is still accepted is still true."""

import contextlib
import io
import json
import tempfile
from pathlib import Path

from ratecheck.solvers.errors import Undecided
from ratecheck.verify.checker import main
from ratecheck.verify.evidence.witness import Malformed
from ratecheck.verify.replay import replay
from ratecheck.verify.selection import Selected
from ratecheck.verify.tracing.symbolic_vectors import exact_of

import ratecheck as rc

from .evidence import DELETED, ROOT, at, draw_path, fresh, plausible, put, stored
from .harness import expect
from .stated import Unjudged, values_in
from .truth import require_broken, require_broken_by_definition, require_stated, require_upheld

_EDITS = 12  # of each file drawn
JUNK = (
    *(None, True, -1, 0, 2**70, 1.5, 1e308, float("nan"), float("inf"), DELETED),
    *("", " ", "1/0", "-0", "1e5", "٣", "\ud800", "\0", "9" * 3999, "9" * 5000, "1/" + "7" * 3000),
    *("9**9**9**9", "exp(exp(exp(99)))", "(" * 300 + "1" + ")" * 300, "-" * 3000 + "1", "v0 @ v0"),
    *("sum_over(1, 'k', 1, 10**9)", "sqrt(-1)", "log(0)", "0**-1", "max()", "lambda: 0", "'f'"),
    *([], [[]], [None], ["1", ["1"]], [[["1"]]], {}, {"kind": "box"}, {"": []}, [{}], ["1"] * 500),
)


def _checker_accepts(path):
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO())):
        code = main.main(str(path))
    expect(code in (0, 1, 2), f"the checker exits with {code}")
    return code == 0


def _replays(path, source, save=None):
    try:
        answer = replay(path, source, save)
    except rc.RatecheckError:
        return False
    return bool(str(answer)) and answer.valid


def _require_true(claim, document, pick):
    if document["kind"] == "counterexample":
        return require_broken(document, pick)
    require_upheld(claim, document, exact_of(main.check(document).metric), pick)
    return values_in(document)


def _judged(claim, document, pick):
    """How many readers accept the file. Each is held to account."""
    accepted = 0
    with tempfile.TemporaryDirectory() as folder:
        path, saved = Path(folder, "edited.json"), Path(folder, "saved.json")
        path.write_text(json.dumps(document))
        with contextlib.suppress(Unjudged, Undecided, Malformed):
            if _checker_accepts(path):
                _require_true(claim, document, pick)
                accepted += 1
        with contextlib.suppress(Unjudged, Undecided):
            if _replays(path, claim, saved):
                claim = Selected(claim).with_changes(document.get("changes", {})).statement
                own = json.loads(saved.read_text(encoding="utf-8"))
                if own["program"] is None:
                    require_broken_by_definition(claim, own, pick)
                else:
                    require_stated(claim, own["program"], _require_true(claim, own, pick))
                accepted += 1
    return accepted


def _edited(pick, note, claim, document):
    compared = False
    for _ in range(_EDITS):
        edited, edits = document, []
        for _ in range(pick([1, 1, 2])):
            path = draw_path(pick, edited)
            new = plausible(pick, at(edited, path))
            edits.append((path, "deleted" if new is DELETED else new))
            edited = put(edited, path, new)
        if edited != document:
            note(f"edit: {edits}"[:600])
            compared |= _judged(claim, edited, pick) > 0
    return compared


def edited_stored_evidence_stays_true(pick, note):
    name, claim, document = pick([entry for entry in stored() if isinstance(entry[1], rc.Claim)])
    note(name)
    return _edited(pick, note, claim, document)


def edited_fresh_evidence_stays_true(pick, note):
    if (made := fresh(pick, note)) is None:
        return False
    name, claim, document = made
    note(f"{name}\n{json.dumps(document)}")
    _judged(claim, document, pick)
    return _edited(pick, note, claim, document)


def readers_always_answer(pick, note):
    name, _, document = pick(stored())
    source = document["file"] and ROOT / "examples" / document["file"]
    path, junk = draw_path(pick, document), pick(JUNK)
    content = json.dumps(put(document, path, junk)).encode()
    note(f"{name} with {path} set to {junk!r:.100}")
    if pick([False] * 5 + [True]):
        content, cut = json.dumps(document).encode(), pick(range(2000))
        piece = pick([b"", b"\xff", b"[" * 100_000, b'"', b"9" * 5000, b"\0", b"-", b"e999"])
        content = content[:cut] + piece + content[cut + pick([0, 1, 10**6]) :]
        note(f"no: with {piece[:9]} at byte {cut}")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "junk.json").write_bytes(content)
        _checker_accepts(Path(folder, "junk.json"))
        _replays(Path(folder, "junk.json"), source)
    return True
