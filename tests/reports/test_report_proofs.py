import shutil
import subprocess
from dataclasses import replace

import pytest
import textbook
from ratecheck.reports.formulas import parse

import ratecheck as rc

NAMES = ("gd.convex", "subgradient", "sgd_nonconvex", "extragradient")


@pytest.fixture(scope="module")
def proved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("proved")
    claims = [claim for claim in textbook.CLAIMS if claim.id in NAMES]
    odd = rc.Method(lambda f, x, my_é, step: x - step * f.full_grad(x), textbook.twice("my_é"))
    claims += ["dfinito.lemma1", replace(claims[0], id="odd", method=odd)]
    results = [rc.prove(claim, out=folder) for claim in claims]
    rc.report(results, folder)
    return folder, results


def test_every_formula_of_a_proof_can_be_typeset(proved):
    formulas = [line for result in proved[1] for line in result.proof if line.latex]
    assert len(formulas) > 30
    assert [line.latex for line in formulas if parse(line.latex) is None] == []


def test_the_page_shows_proofs_and_lists_them_first(proved, page):
    page.goto((proved[0] / "index.html").as_uri())
    assert "gd.convex" in page.locator('[id="-proved"]').inner_text()
    proof = page.locator('[id="gd.convex"] .proof')
    assert "By induction" in proof.inner_text() and proof.locator("math").count() >= 5


def test_the_pdf_and_the_latex_have_the_proofs(proved, tmp_path):
    assert "By induction" in (proved[0] / "claims.tex").read_text()
    for program in ("pdftotext", "pdflatex"):
        if not shutil.which(program):
            pytest.skip(f"{program} is not on PATH")
    text = subprocess.run(["pdftotext", proved[0] / "report.pdf", "-"], capture_output=True).stdout
    assert b"By induction" in text and b"Proved for all sizes" in text
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", proved[0] / "claims.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout
