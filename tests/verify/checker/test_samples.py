"""Stored files of schema 3 must open in every later release. Never regenerate those in stored/."""

import json
from pathlib import Path

import pytest
from ratecheck.verify.checker import main
from ratecheck.verify.evidence.results import load_results

import ratecheck as rc

STORED = Path(__file__).parents[1] / "stored" / "3"
EXAMPLES = Path(__file__).parents[3] / "examples"
FILES = sorted(
    path
    for pattern in ("*.json", "proofs/*.json", "folder/witnesses/*", "folder/certificates/*")
    for path in STORED.glob(pattern)
)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_each_sample_is_valid_as_it_stands_and_replays(path, capsys):
    document = json.loads(path.read_text(encoding="utf-8"))
    assert document["schema"] == 3
    assert main.main(str(path)) == 0
    assert capsys.readouterr().out.startswith(f"Valid {document['kind']}")
    assert rc.replay(path, document["file"] and EXAMPLES / document["file"])


def test_the_results_folder_opens_with_its_evidence():
    results = {result.id: result for result in load_results(STORED / "folder").results}
    proved, refuted = results["classic.gd"], results["hsgd.thm4"]
    assert proved.is_proved and proved.proof and Path(proved.certificates[0]).is_file()
    assert (refuted.verdict, refuted.evidence) == ("refuted", "exact")
    assert Path(refuted.witness).is_file()
