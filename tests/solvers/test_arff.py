"""ARFF files as Weka and people write them, and LIBSVM files with padded values."""

import pytest
from ratecheck.solvers.data import load
from ratecheck.solvers.data.labels import labelled_for
from ratecheck.solvers.errors import RatecheckError


@pytest.fixture
def read(tmp_path):
    def call(text, **options):
        (tmp_path / "file").write_text(text, encoding="utf-8")
        return load(tmp_path / "file", **options)

    return call


def arff(attributes, rows):
    return "\n".join(["@relation r", *(f"@attribute {a}" for a in attributes), "@data", *rows])


@pytest.mark.parametrize(
    "row",
    ["1,2,3", "1\t2\t3", "1  2 3", "1, 2,\t3,", "1,2,3 % it's 4,5", "1,2,3%", "'1',\"2\",3"],
)
def test_the_spellings_of_a_row(row, read):
    dataset = read(arff(["a numeric", "b REAL % in cm", "y\tinteger [0,9]"], [row, "4,5,6"]))
    assert dataset.rows.tolist() == [[1, 2], [4, 5]]
    assert dataset.targets.tolist() == [3, 6]


@pytest.mark.parametrize("name", ["leaf length", "a", "5% of {x}", "a string", "a date", "x,y"])
@pytest.mark.parametrize("quote", "'\"")
def test_quoted_names(name, quote, read):
    text = arff([f"{quote}{name}{quote} numeric", "b numeric"], ["1,2", "3,4"])
    assert read(text, target=name).targets.tolist() == [1, 3]


@pytest.mark.parametrize("separator", [",", ", ", "\t", " "])
@pytest.mark.parametrize("note", ["'a, b'", "'5% it\\'s'", '"x\'y, z"', "O'Brien", "?"])
def test_text_that_is_dropped_moves_no_number(separator, note, read):
    row = separator.join(["1", note, "2"]) + " % it's so"
    dataset = read(arff(["a real", "note string", "y real"], [row]), drop=["note"])
    assert (dataset.rows.tolist(), dataset.targets.tolist()) == ([[1]], [2])


@pytest.mark.parametrize(
    ("declared", "kind"),
    [
        (" {10,2024}", "nominal"),
        ("{'10', '2024'}", "nominal"),
        (" date yyyy", "date"),
        (' DATE "yyyy"', "date"),
        (" string", "string"),
    ],
)
def test_codes_and_dates_are_no_features(declared, kind, read):
    text = arff(["a numeric", f"code{declared}", "y numeric"], ["1,10,3", "2,2024,1"])
    with pytest.raises(RatecheckError, match=rf"column 2 \('code'\) as {kind}.*--drop code"):
        read(text)
    assert read(text, drop=["code"]).rows.tolist() == [[1], [2]]


def test_a_date_is_no_target(read):
    with pytest.raises(RatecheckError, match="is a date"):
        read(arff(["a numeric", "year date yyyy"], ["1,2023", "2,2024"]))


def test_three_codes_are_not_fitted_as_numbers(read):
    dataset = read(arff(["a numeric", "y {10,20,35}"], ["1,10", "2,35", "3,20"]))
    with pytest.raises(RatecheckError, match="--positive"):
        labelled_for(dataset, "ridge")


@pytest.mark.parametrize(
    ("low", "high"), [("0", "1"), ("-1", "+1"), ("2", "10"), ("+", "-"), ("EU", "NA")]
)
def test_two_classes_keep_their_order_and_their_rows(low, high, read):
    text = arff(["a numeric", f"y {{{high},{low}}}"], [f"1,{low}", f"2,{high}", "3,?"])
    assert labelled_for(read(text, skip_missing=True), "logistic").targets.tolist() == [-1, 1]


@pytest.mark.parametrize(
    ("attribute", "row", "cause"),
    [
        ("y {a,b}", "1,c", "line 5.*'c' is not among"),
        ("y numeric", "1,2,{3}", "line 5 gives its row a weight"),
        ("y numeric", "1,5\t2,5", "line 5 has 3 values"),
        ("y numeric", ",2", "line 5.*missing"),
        ("y numeric", "x,2", "line 5.*not a number"),
        ("y numeric", "", "no row of data"),
        ("y relational", "1,2", "line 3"),
        ("leaf length numeric", "1,2", "line 3.*in quotes"),
    ],
)
def test_a_fault_is_named(attribute, row, cause, read):
    with pytest.raises(RatecheckError, match=cause):
        read(arff(["a numeric", attribute], [row]))


def test_libsvm_values_may_be_padded(read):
    dataset = read("0 1: .50 3:  -2\n1 2:\t.25\n")
    assert dataset.rows.toarray().tolist() == [[0.5, 0, -2], [0, 0.25, 0]]
    with pytest.raises(RatecheckError, match="line 2: '2:' has no value"):
        read("0 1:1\n1 2: 3:1\n")
