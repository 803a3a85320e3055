"""What stands above the rows: nothing that could be data is dropped without an error."""

import numpy as np
import pytest
from ratecheck.solvers.data import load
from ratecheck.solvers.errors import RatecheckError
from ratecheck.solvers.problems.rows import dense

ROWS = "1 1:0.25 2:1\n-1 1:2 3:1\n1 2:3 3:-1\n"
ARFF = """% a remark
@RELATION plants
@attribute 'leaf size' numeric
@attribute soil {dry,'very wet'}
@attribute grows {yes,no}
@data
1.5,dry,no
% another
2,'very wet',yes
4,dry,yes
"""


@pytest.fixture
def read(tmp_path):
    def call(text, **options):
        (tmp_path / "file").write_text(text, encoding="utf-8")
        return load(tmp_path / "file", **options)

    return call


@pytest.mark.parametrize("first", ["3, 7 1:0.5", "3,7 1:0.5", "cat, dog 2:1", "2, 5, 9 2:1 3:4"])
def test_several_labels_are_no_title(first, read):
    with pytest.raises(RatecheckError, match=r"line 1\b.*label"):
        read(f"{first}\n{ROWS}")


def test_a_damaged_first_row_of_a_table_is_no_title(read):
    with pytest.raises(RatecheckError, match=r"line [12]"):
        read(",4\n1,2,1\n3,4,0\n5,7,1\n")


@pytest.mark.parametrize("counts", ["3 3", "3 3 2", "3 5"])
def test_counts_on_the_first_line_are_read(counts, read):
    dataset = read(f"{counts}\n{ROWS}")
    assert dataset.targets.tolist() == [1, -1, 1]
    assert any("counts the rows" in note for note in dataset.assumptions)


@pytest.mark.parametrize(("counts", "cause"), [("4 3", "3 and not 4"), ("3 2", "2 features")])
def test_counts_must_be_right(counts, cause, read):
    with pytest.raises(RatecheckError, match=cause):
        read(f"{counts}\n{ROWS}")


def test_arff(read):
    dataset = read(ARFF, drop=["soil"])
    assert dataset.targets.tolist() == ["no", "yes", "yes"]
    assert np.array_equal(dense(dataset.rows)[:, 0], [1.5, 2, 4])
    with pytest.raises(RatecheckError, match=r"column 2 \('soil'\).*--drop"):
        read(ARFF)


@pytest.mark.parametrize(
    ("row", "cause"),
    [("1,dry", "line 11 has 2 values"), ("?,dry,no", "line 11"), ("{0 1}", "sparse ARFF")],
)
def test_a_bad_row_of_arff_is_named(row, cause, read):
    with pytest.raises(RatecheckError, match=cause):
        read(ARFF + row, drop=["soil"])


@pytest.mark.parametrize("name", ["row.names", "rownames", "Row number"])
def test_row_names_get_a_remark(name, read):
    notes = read(f"{name},a,y\n1,0.5,1\n2,2,0\n3,0,1\n4,1,0\n").assumptions
    assert any(name in note and "--drop" in note for note in notes)
