import bz2
import gzip
import io
import lzma
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from ratecheck.solvers.data import BUNDLED, files, from_arrays, load, one_against_rest, to_problem
from ratecheck.solvers.data.limits import LIMITS
from ratecheck.solvers.errors import RatecheckError
from scipy import sparse

FORMATS = Path(__file__).resolve().parents[3] / "shared" / "data" / "formats"
needs_shared = pytest.mark.skipif(not FORMATS.is_dir(), reason="the public data sets are absent")

CLEAN = "+1 1:0.5 3:-2\n-1 2:4\n+1\n-1 1:1 2:1 3:1\n"
ROWS = np.array([[0.5, 0, -2], [0, 4, 0], [0, 0, 0], [1, 1, 1]])
TARGETS = np.array([1.0, -1, 1, -1])


def relabelled(smaller, larger):
    return CLEAN.replace("+1", larger).replace("-1", smaller)


def saved(save, *arrays, **named):
    stream = io.BytesIO()
    save(stream, *arrays, **named)
    return stream.getvalue()


def zipped(name, content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(name, content)
    return stream.getvalue()


def dense(rows):
    return rows.toarray() if sparse.issparse(rows) else rows


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "sample"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path, **options)

    return read


JOINED = np.column_stack([ROWS, TARGETS])
SAME_SPARSE = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "utf-16 and crlf": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "comments and blanks": "# café\n\n" + CLEAN.replace("\n", " # 9:9\n\n"),
    "title": "My data, version 2\n" + CLEAN,
    "tabs": CLEAN.replace(" ", "\t"),
    "typographic minus": CLEAN.replace("-", "−"),
    "qid": CLEAN.replace("+1", "+1 qid:7").replace("-1", "-1 qid:8"),
    "zero-based": CLEAN.replace("1:", "0:").replace("2:", "1:").replace("3:", "2:"),
    "0/1": relabelled("0", "1"),
    "2/4": relabelled("2", "4"),
    "9/10": relabelled("9", "10"),
    "M/R": relabelled("M", "R"),
    "sparse npz": saved(sparse.save_npz, sparse.csc_array(JOINED)),
}
SAME_DENSE = {
    "X and y": saved(np.savez, y=TARGETS, X=ROWS, weights=np.ones(4)),
    "unnamed": saved(np.savez_compressed, ROWS.astype("float32"), TARGETS.astype(int)),
    "column of targets": saved(np.savez, A=ROWS, b=TARGETS[:, None]),
    "text labels": saved(np.savez, X=ROWS, y=["yes", "no", "yes", "no"]),
    "npy": saved(np.save, JOINED),
}


@pytest.mark.parametrize("variant", SAME_SPARSE | SAME_DENSE)
def test_every_way_of_saving_gives_the_same_problem(read, variant):
    problem = to_problem(read((SAME_SPARSE | SAME_DENSE)[variant]), "logistic", 0.1)
    assert sparse.issparse(problem.rows) == (variant in SAME_SPARSE)
    assert np.array_equal(dense(problem.rows), ROWS)
    assert np.array_equal(problem.targets, TARGETS)


REFUSED = {
    "huge index": ("1 9223372036854775808:1\n", "line 1, index .* limit of 10,000,000 features"),
    "large index": ("1 1:1\n1 2000000000:1\n", "line 2, index .* limit"),
    "multi-label": (CLEAN + "1,2 1:1\n", "line 5 has several labels"),
    "spaced labels": ("3, 7, 9 1:1\n" + CLEAN, "line 1 has several labels.*'3, 7, 9'"),
    "no label": (CLEAN + "1:1 2:1\n", "line 5 starts with '1:1'"),
    "odd label": (CLEAN + "yes 1:1\n", "line 5: the label 'yes'"),
    "nan label": (CLEAN + "nan 1:1\n", "line 5 is missing"),
    "nan": (CLEAN + "1 2:nan\n", "line 5, feature 2 is NaN"),
    "unsorted": (CLEAN + "1 3:1 2:1\n", "line 5: index 2 comes after 3"),
    "repeated": (CLEAN + "1 3:1 3:1\n", "line 5: index 3 comes after 3"),
    "negative index": (CLEAN + "1 -3:1\n", "line 5: '-3:1' is not a pair"),
    "decimal comma": (CLEAN.replace(".", ","), "line 1: '1:0,5'.*decimal point"),
    "underscore": (CLEAN + "1 1:1_0\n", "line 5: '1:1_0'"),
    "cut-off line": (CLEAN + "1 2:", "line 5: '2:' has no value"),
    "cut-off gzip": (SAME_SPARSE["gzip"][:-9], "gzip archive is cut off"),
    "cut-off bzip2": (SAME_SPARSE["bzip2"][:-9], "bzip2 archive is cut off"),
    "cut-off xz": (SAME_SPARSE["xz"][:-9], "xz archive is cut off"),
    "cut-off npz": (SAME_DENSE["X and y"][:-40], "cut off or damaged"),
    "pickle": (saved(np.savez, X=np.array([{}]), y=TARGETS), "pickled objects"),
    "two matrices": (saved(np.savez, train=ROWS, test=ROWS), "which array holds the rows"),
    "two vectors": (saved(np.savez, X=ROWS, u=TARGETS, v=TARGETS), "Name it with --target"),
    "workbook": (zipped("[Content_Types].xml", ""), "spreadsheet.*CSV"),
    "zip": (zipped("a.csv", "1,2"), "zip archive. Unpack"),
    "stray sparse index": (
        saved(np.savez, format="csr", shape=(1, 2), data=[1.0], indices=[9], indptr=[0, 1]),
        "damaged",
    ),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_place_and_the_cause(read, content, message):
    with pytest.raises(RatecheckError, match=message):
        read(content)


@pytest.mark.parametrize("content", [CLEAN, SAME_DENSE["X and y"]], ids=["libsvm", "npz"])
def test_features_can_be_dropped_and_normalized(read, content):
    dataset = read(content, drop=["1"], normalize=True)
    assert np.array_equal(dense(dataset.rows), ROWS[:, 1:] / [4, 2])
    assert sparse.issparse(dataset.rows) == (content == CLEAN)
    with pytest.raises(RatecheckError, match="--drop '4'"):
        read(content, drop=["4"])


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("rows", CLEAN),
        ("rows", SAME_DENSE["npy"]),
        ("features", "1,2,5,4\n"),
        ("stored values", "1,2\n3,4\n"),
        ("characters in a line", CLEAN),
        ("bytes unpacked", CLEAN),
    ],
)
def test_each_limit_refuses(read, monkeypatch, limit, content):
    monkeypatch.setitem(LIMITS, limit, 2)
    with pytest.raises(RatecheckError, match=f"limit of 2 {limit}"):
        read(content)


def test_an_archive_past_the_limit_is_refused_without_being_kept(read, monkeypatch):
    monkeypatch.setitem(LIMITS, "bytes unpacked", 2**27)
    archive = gzip.compress(b"1" * 2**22) * 1000
    tracemalloc.start()
    with pytest.raises(RatecheckError, match="bytes unpacked"):
        read(archive)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**26


def test_an_archive_that_had_to_be_measured_is_read_whole(read, monkeypatch):
    monkeypatch.setattr(files, "_KEPT_UNMEASURED", 4)
    assert np.array_equal(read(SAME_SPARSE["xz"]).rows.toarray(), ROWS)


def test_bundled_sets_load_by_name():
    shapes = [load(name).rows.shape for name in BUNDLED]
    assert shapes == [(442, 10), (569, 30), (1797, 64), (178, 13), (150, 4)]
    assert load("diabetes", target="bmi", drop=["target"]).rows.shape == (442, 9)


def test_a_file_wins_over_a_bundled_name_and_a_typo_gets_a_hint(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("iris").write_text(CLEAN)
    assert load("iris").rows.shape == (4, 3)
    with pytest.raises(RatecheckError, match=r"no such file\. Did you mean diabetes"):
        load("diabetis")
    with pytest.raises(RatecheckError, match="folder"):
        load(".")


@pytest.mark.parametrize(
    ("rows", "targets", "message"),
    [
        ([1, 2], [1, 2], "n × d matrix"),
        ([[1, 2], [3]], [1, 2], "differ in length"),
        (np.empty((0, 2)), [], "no rows"),
        ([[1j]], [1], "real numbers"),
        ([["a"]], [1], "real numbers"),
        ([[1, 2], [3, np.nan]], [1, 2], "row 2, column 2 is NaN"),
        (sparse.coo_array([[0, 0], [0, np.inf]]), [1, 2], "row 2, column 2 is infinite"),
        (np.ma.masked_equal([[1, 2]], 2), [1], "masked"),
        ([[1], [2]], [1], "one target for each row"),
        ([[1], [2]], [1, None], "target of row 2 is NaN"),
    ],
)
def test_unusable_arrays_are_refused(rows, targets, message):
    with pytest.raises(RatecheckError, match=message):
        from_arrays(rows, targets)


def test_arrays_are_copied_and_repeated_sparse_entries_are_summed():
    rows = sparse.csr_array(([1.0, 2.0], [0, 0], [0, 2]), shape=(1, 2))
    assert from_arrays(rows, [1]).rows.data.tolist() == [3]
    assert rows.data.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("targets", "loss", "l2", "message"),
    [
        ([1, 2, 3], "logistic", 0, r"3 different values \(1, 2, 3\).*--positive.*--loss ridge"),
        (["a", "b", "c"], "ridge", 0, "needs numbers, or two classes"),
        ([1, 1, 1], "hinge", 0, "every row has the label 1"),
        ([1, 2, 3], "lasso", 0, "not a loss. Choose from ridge"),
        ([1, 2, 3], "ridge", -1, "--l2"),
        ([1, 2, 3], "ridge", np.nan, "--l2"),
    ],
)
def test_a_loss_that_does_not_fit_is_explained(targets, loss, l2, message):
    with pytest.raises(RatecheckError, match=message):
        to_problem(from_arrays(np.eye(3), targets), loss, l2)


def test_regression_keeps_its_targets_and_one_class_can_face_the_rest():
    dataset = from_arrays(np.eye(3), [2, 4, 8])
    assert to_problem(dataset, "ridge", 0).targets.tolist() == [2, 4, 8]
    assert one_against_rest(dataset, "4").targets.tolist() == [-1, 1, -1]
    with pytest.raises(RatecheckError, match="one of 2, 4, 8"):
        one_against_rest(dataset, "3")


@needs_shared
@pytest.mark.parametrize(
    ("name", "refusal", "options", "shape"),
    [
        ("winequality-red.csv", None, {}, (1599, 11)),
        ("sonar.csv", None, {}, (208, 60)),
        ("svmlight_classification.txt", None, {}, (6, 21)),
        ("abalone.data", "--drop 1", {"drop": ["1"]}, (4177, 7)),
        ("breast-cancer-wisconsin.data", "line 24, column 7", {"skip_missing": True}, (683, 10)),
        (
            "penguins.csv",
            "--drop species,island,sex",
            {"target": "species", "drop": ["island,sex"], "skip_missing": True},
            (342, 5),
        ),
        ("svmlight_invalid.txt", "line 1: the label 'python'", None, None),
        ("svmlight_invalid_order.txt", "line 1: index 2 comes after 5", None, None),
        ("svmlight_multilabel.txt", "line 2 has several labels", None, None),
    ],
)
def test_public_files_are_read_or_show_the_way_out(name, refusal, options, shape):
    if refusal:
        with pytest.raises(RatecheckError, match=refusal):
            load(FORMATS / name)
    if shape:
        assert load(FORMATS / name, **options).rows.shape == shape
