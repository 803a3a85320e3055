import json
from pathlib import Path

import pytest

from ratecheck import catalogue


def test_list_and_show(run):
    claims = json.loads(run("list", "--json")[1])["claims"]
    assert len(claims) == len(catalogue(shelves=True)) and {"id", "expected"} <= claims[0].keys()
    assert [c["id"] for c in json.loads(run("show", "svrg.thm4.??", "--json")[1])["claims"]] == [
        "svrg.thm4.rr",
        "svrg.thm4.so",
    ]
    assert "hsgd.thm1.repaired" in run("show", "hsgd.thm1")[1]
    assert "classic.gd" in run("list", "classic.*")[1]


def test_a_changed_claim_is_refuted_and_its_witness_replays(run):
    code, out, err = run("verify", "svrg.thm7", "--bound", "R2/2**T", "--json", "--out", "o")
    document = json.loads(out)
    (result,) = document["results"]
    assert (code, document["schema"]) == (1, 3) and "[1/1]" in err
    assert (result["verdict"], result["expected"], result["evidence"]) == (
        "refuted",
        "holds",
        "exact",
    )
    assert result["ratio"] > 1
    code, out, _ = run("replay", result["witness"])
    assert code == 0 and "as changed by --bound 'R2/2**T'" in out
    witness = json.loads(Path(result["witness"]).read_text())
    Path("w.json").write_text(json.dumps(witness | {"changes": {}}))
    assert run("replay", "w.json")[0] == 1


def test_the_table_and_the_exit_codes(run):
    code, out, _ = run("verify", "hsgd.thm2", "svrg.thm7.algebra")
    assert code == 0
    assert "refuted (as expected)" in out and "proved" in out and "ratecheck replay" in out
    assert run("verify", "svrg.thm7", "--set", "L=1", "--set", "step=9")[0] == 3
    Path("flat.csv").write_text("1,0,1\n2,0,3\n3,0,7\n")
    code, out, _ = run("verify", "svrg.thm7", "--data", "flat.csv", "--loss", "ridge")
    assert code == 2 and "not-applicable" in out and "strongly convex" in out


def test_worst_case(run):
    code, out, _ = run("worst-case", "classic.gd", "--set", "T=2", "--set", "step=1", "--json")
    found = json.loads(out)
    assert (code, found["id"]) == (0, "classic.gd")
    assert [found[key] for key in ("worst_case", "bound", "ratio")] == pytest.approx([0.1, 0.1, 1])


def test_a_new_file_verifies_and_a_witness_needs_it_named(run):
    Path("solvers.py").write_text("raise SystemExit('shadowed')")
    assert run("new", "test_mine.py")[0] == 0
    assert run("verify", "test_mine.py", "--budget", "0.5")[0] == 0
    Path("test_mine.py").write_text(Path("test_mine.py").read_text().replace("mu / 2)", "3 * mu)"))
    code, _, err = run("new", "test_mine.py")
    assert code == 2 and "3 * mu)" in Path("test_mine.py").read_text()
    witness = json.loads(run("verify", "test_mine.py", "--json")[1])["results"][0]["witness"]
    code, _, err = run("replay", witness)
    assert code == 2 and "Name the file" in err
    assert run("replay", witness, "test_mine.py")[0] == 0


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("verify svrg.thm77", "Did you mean svrg.thm7"),
        ("show svrg.thm1", "svrg.thm1.rr, svrg.thm1.so"),
        ("verify svrg.thm7 --bound 9**9**9**9", "exponent"),
        ("verify svrg.thm7 --bound D*R2", "nothing binds the symbol `D`"),
        ("verify hsgd.thm3 --max-step 1/L", "no free step"),
        ("verify svrg.thm7 --max-step step", "cannot itself contain"),
        ("verify svrg.thm7 --set n", "NAME=VALUE"),
        ("verify svrg.thm7 --set n=1.5", "whole number"),
        ("verify svrg.thm7 --set L=0", "positive"),
        ("verify svrg.thm7 --set stp=1", "Did you mean step"),
        ("verify svrg.thm7 --l2 1", "need --data"),
        ("verify svrg.thm7 --budget nan", "positive number"),
        ("verify svrg.thm7 --data absent.csv", "absent.csv"),
        ("verify absent.py", "no file absent.py"),
        ("verify empty.py", "defines no claim"),
        ("verify broken.py", "broken.py:2"),
        ("verify svrg.thm7 --out empty.py", "is a file"),
        ("worst-case svrg.*", "name one claim"),
        ("tighten dfinito.prop1", "not an upper bound"),
        ("replay absent.json", "cannot read"),
        ("new notes.txt", "must end in .py"),
    ],
)
def test_bad_input_gets_one_clear_message(run, command, message):
    Path("empty.py").write_text("")
    Path("broken.py").write_text("x = 1\ny = x / 0\n")
    code, out, err = run(*command.split())
    assert (code, out) == (2, "")
    assert message in err.splitlines()[-1] and "Traceback" not in err


def test_prove_gives_a_proof_or_says_why_not(run):
    code, out, _ = run("prove", "classic.gd", "svrg.thm1.algebra", "--json", "--jobs", "1")
    proved, algebra = json.loads(out)["results"]
    assert (code, proved["evidence"], algebra["evidence"]) == (0, "proved", "proved")
    assert json.loads(run("replay", proved["certificates"][0], "--json")[1])["kind"] == "proof"
    code, out, _ = run("prove", "hsgd.thm3", "--json")
    (result,) = json.loads(out)["results"]
    assert (code, result["verdict"]) == (3, "inconclusive")
    assert "single steps or batches of an order" in result["reason"]


def test_rate_writes_a_proof_that_replays(run):
    values = ("--set", "mu=1", "--set", "L=4", "--set", "step=0.2")
    code, out, _ = run("rate", "classic.prox_gd", *values, "--json")
    found = json.loads(out)
    assert (code, found["id"], found["rate"]) == (0, "classic.prox_gd", 0.64)
    assert run("replay", found["certificates"][0])[0] == 0
    assert run("rate", "svrg.lemma1")[0] == 2
