import gzip
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from ratecheck.solvers.data import load
from ratecheck.solvers.errors import RatecheckError
from scipy import sparse

EXAMPLES = 300
seeded = settings(max_examples=EXAMPLES, derandomize=True, database=None, deadline=None)

CELLS = [
    *["0", "1", "2", "-3.5", "1,5", "1.234", "1,234", "1e999", "(2)", "3-", "１", "²", "1_0"],
    *["", " ", "?", "nan", "inf", "true", "a", "b", "id", '"', '"a\nb"', "#", "# a", "#N/A"],
    *["1:1", "2:.5", "0:0", "3:", ":", "qid:1", "99999999999999999999:1", "sep=;", "\x00", "\x85"],
]
cells = st.sampled_from(CELLS[:4]) | st.sampled_from(CELLS)
tables = st.builds(
    lambda rows, separator: "\n".join(separator.join(row) for row in rows),
    st.lists(st.lists(cells, max_size=4) | st.lists(cells, min_size=3, max_size=3), max_size=6),
    st.sampled_from(",;\t |"),
)
encoded = st.builds(str.encode, tables | st.text(), st.sampled_from(["utf-8", "utf-16"]))


def sound_files():
    plain, packed = io.BytesIO(), io.BytesIO()
    np.savez(plain, X=np.eye(2), y=[1, 2])
    sparse.save_npz(packed, sparse.csr_array(np.eye(3)))
    libsvm = b"1 1:0.5 3:2\n-1 2:4\n"
    table = b"a;b;c\n1,5;2;x\n3;4,5;y\n"
    return [plain.getvalue(), packed.getvalue(), libsvm, gzip.compress(libsvm, mtime=0), table]


@st.composite
def damaged(draw):
    content = draw(st.sampled_from(sound_files()))
    start = draw(st.integers(0, len(content)))
    return (
        content[:start] + draw(st.binary(max_size=3)) + content[start + draw(st.integers(0, 3)) :]
    )


columns = st.sampled_from(["1", "-1", "a", "", "1,2"])
options = st.just({}) | st.fixed_dictionaries(
    {},
    optional={
        "target": columns,
        "drop": st.lists(columns, max_size=2),
        "normalize": st.booleans(),
        "decimal": st.sampled_from(["point", "comma"]),
        "header": st.booleans(),
        "skip_missing": st.booleans(),
    },
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "input"


@pytest.mark.parametrize(
    "contents", [encoded, damaged() | st.binary()], ids=["near tables", "damaged files"]
)
@seeded
@given(draws=st.data(), options=options)
def test_any_input_gives_usable_data_or_our_own_error(path, contents, draws, options):
    path.write_bytes(draws.draw(contents))
    try:
        dataset = load(path, **options)
    except RatecheckError as error:
        assert str(error).startswith(f"{path}: ")
    else:
        assert dataset.rows.shape[0] == len(dataset.targets) > 0
        assert np.isfinite(dataset.rows.sum())


@seeded
@given(
    table=arrays(
        float, st.tuples(st.integers(1, 5), st.integers(2, 4)), elements=st.floats(-1e9, 1e9)
    ),
    separator=st.sampled_from(",;\t |"),
    mark=st.sampled_from(".,"),
    header=st.booleans(),
)
def test_a_written_table_is_read_back_exactly_or_called_ambiguous(
    path, table, separator, mark, header
):
    mark = "." if separator == "," else mark
    lines = [[repr(value).replace(".", mark) for value in row] for row in table.tolist()]
    names = [list("abcd"[: table.shape[1]])] * header
    path.write_text("\n".join(separator.join(line) for line in names + lines))
    try:
        dataset = load(path)
    except RatecheckError as error:
        assert "--decimal" in str(error) or "like column numbers" in str(error)
    else:
        assert np.array_equal(np.column_stack([dataset.rows, dataset.targets]), table)
