import bz2
import gzip
import lzma
import re

import numpy as np
import pytest
from ratecheck.solvers.data import load
from ratecheck.solvers.errors import RatecheckError

HEADER = "âge,income,score,class\n"
BODY = "26,5510.5,-0.25,1\n48,1177.25,0.5,0\n49,2129.75,-1.5,1\n31,4000.5,2.25,0\n"
CLEAN = HEADER + BODY
ROWS = [[26, 5510.5, -0.25], [48, 1177.25, 0.5], [49, 2129.75, -1.5], [31, 4000.5, 2.25]]
TARGETS = [1, 0, 1, 0]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def numbered(header):
    return header + "".join(f"{k + 1},{line}\n" for k, line in enumerate(BODY.splitlines()))


SAME_TABLE = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "byte-order mark, no header": BODY.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no header": BODY,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned with spaces": CLEAN.replace(",", "    ").replace("\n", "\n  "),
    "space after commas": CLEAN.replace(",", ", "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "decimal commas": GERMAN,
    "decimal commas, no header": GERMAN.partition("\n")[2],
    "decimal commas in quotes": re.sub(r"-?\d+,\d+", r'"\g<0>"', GERMAN).replace(";", ","),
    "thousands points": re.sub(r"(\d)(\d{3},)", r"\1.\2", GERMAN),
    "thousands spaces": re.sub(r"(\d)(\d{3},)", "\\1\u00a0\\2", GERMAN),
    "thousands commas": re.sub(r"(\d)(\d{3}\.\d+)", r'"\1,\2"', CLEAN),
    "typographic minus": CLEAN.replace("-", "−"),
    "accountants' minus": re.sub(r"-([\d.]+)", r"(\1)", CLEAN),
    "true and false": CLEAN.replace(",1\n", ",TRUE\n").replace(",0\n", ",FALSE\n"),
    "separator line": "sep=;\n" + GERMAN,
    "title": "Survey of 2024, wave 2\n\n" + CLEAN,
    "title, no header": "Survey of 2024\n" + BODY,
    "padded title": "Survey,,,\nRows,4,,\n,,,\n" + CLEAN,
    "units": HEADER + "years,EUR,-,-\n" + BODY,
    "no units": HEADER + "-,-,-,\n" + BODY,
    "group names": "person,person,test,test\n" + CLEAN,
    "header over two lines": CLEAN.replace("income", '"net\nincome"'),
    "numbered header": "0,1,2,class\n" + BODY,
    "comments": "# a, b\n" + CLEAN.replace(",0\n", ",0  # seen, twice\n# skip\n"),
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "pandas index": numbered("," + HEADER),
    "R row names": numbered(HEADER),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path, **options)

    return read


@pytest.mark.parametrize("content", SAME_TABLE.values(), ids=SAME_TABLE)
def test_every_way_of_saving_gives_the_same_data(read, content):
    dataset = read(content)
    assert dataset.rows.tolist() == ROWS
    assert dataset.targets.tolist() == TARGETS


@pytest.mark.parametrize(
    ("variant", "assumption"),
    [
        ("utf-16", "UTF-16"),
        ("code page", "Windows-1252"),
        ("no header", "no header"),
        ("decimal commas", "decimal mark is a comma"),
        ("title", "title or a note: line 1"),
        ("pandas index", "Column 1 has no name"),
        ("clean", "target is column 4 ('class')"),
    ],
)
def test_what_was_assumed_is_said(read, variant, assumption):
    assert assumption in " ".join(read(SAME_TABLE[variant]).assumptions)


REFUSED = {
    "missing": (CLEAN.replace("0.5,0", "?,0"), r"line 3, column 3 \('score'\).*--skip-missing"),
    "missing in the first row": (BODY.replace("26", "NA"), "line 1, column 1 has a missing"),
    "nothing but a label": (HEADER + ",,,1\n" + BODY, "line 2, column 1 .* missing"),
    "nan": (CLEAN.replace("48", "NaN"), "line 3, column 1 .* missing"),
    "not a comment": (CLEAN.replace("48", "#N/A"), "line 3, column 1 .* missing"),
    "missing label": ("1,R\n2,\n3,M\n4,R\n", "line 2, column 2 has a missing"),
    "infinite": (CLEAN.replace("48", "-inf"), "line 3, column 1 .* infinite"),
    "huge": (CLEAN.replace("48", "1e200"), "line 3, column 1 .* Rescale"),
    "word": (CLEAN.replace("48", "old"), "line 3, column 1 .*'old' is not a number"),
    "underscore": (CLEAN.replace("48", "4_8"), "'4_8' is not a number"),
    "word in the first row": (BODY.replace("26", "old"), "line 1 .* --header .* --no-header"),
    "text column": ("a,b,c\nx,1,2\ny,3,4\n", r"column 1 \('a'\).*line 2.*--drop a.*--target a"),
    "short row": (CLEAN + "1,2\n", "line 6 has 2 cells, but the table has 4"),
    "short first row": ("1,2\n" + BODY, "line 1 has 2 cells"),
    "short first row with a label": ("1,R\n1,2,3,R\n4,5,6,M\n7,8,9,M\n", "line 1 .*--no-header"),
    "long row": (CLEAN + "1,2,3,4,5\n", "line 6 has 5 cells"),
    "unquoted decimal commas": (CLEAN.replace(".", ","), "line 1 has 4 names.* 6 cells"),
    "one decimal comma": ("a,y\n3,5,1\n2,5,0\n", "line 1 has 2 names.* 3 cells"),
    "open quote": ('1,R\n2,M\n3,R\n4,"M\n5,R\n', "line 4.*quotation mark"),
    "two marks": (GERMAN.replace("2,25", "2.25"), "line 5.*does not fit the decimal mark"),
    "doubtful point": ("a;b\n1.234;1\n5.678;0\n", "line 2.* 1.234 or 1234.*--decimal"),
    "doubtful comma": ("a\tb\n1,234\t1\n5,678\t0\n", "line 2.* 1234 or 1.234.*--decimal"),
    "column numbers": ("0,1,2,3\n" + BODY, "line 1 counts.*--header"),
    "one column": ("1\n2\n", "only one column"),
    "header only": (HEADER, "no column holds numbers"),
    "empty": ("\n# nothing\n", "holds no data"),
    "cut-off utf-16": (CLEAN.encode("utf-16")[:-1], "UTF-16 text is cut off"),
    "binary": (bytes(range(256)), "not a text file"),
    "web page": ("<!DOCTYPE html>\n<p>1,2</p>", "web page"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_place_and_the_cause(read, content, message):
    with pytest.raises(RatecheckError, match=message):
        read(content)


def test_options_settle_what_the_content_leaves_open(read):
    assert read("a;b\n1.234;1\n", decimal="point").rows.tolist() == [[1.234]]
    assert read("a;b\n1.234;1\n", decimal="comma").rows.tolist() == [[1234]]
    assert read("0,1,2,3\n" + BODY, header=True).rows.tolist() == ROWS
    assert read("0,1,2,3\n" + BODY, header=False).rows.tolist() == [[0, 1, 2], *ROWS]
    with pytest.raises(RatecheckError, match="line 1, column 1"):
        read(CLEAN, header=False)


def test_rows_with_gaps_are_skipped_only_on_request(read):
    gappy = CLEAN.replace("0.5,0", ",0")
    dataset = read(gappy, skip_missing=True)
    assert dataset.rows.tolist() == [ROWS[0], *ROWS[2:]]
    assert "Skipped 1 row with a missing value: line 3." in dataset.assumptions
    assert len(read(gappy, drop=["score"]).rows) == 4


@pytest.mark.parametrize("target", ["âge", "ÂGE ", "1", "-4"])
@pytest.mark.parametrize("drop", [["income", "4"], ["2,class"]])
def test_columns_go_by_name_or_number(read, target, drop):
    dataset = read(CLEAN, target=target, drop=drop)
    assert dataset.rows.tolist() == [row[2:] for row in ROWS]
    assert dataset.targets.tolist() == [row[0] for row in ROWS]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "d"}, "not a column.* 1 to 3, or one of 'a', 'a', 'b'"),
        ({"target": "0"}, "not a column"),
        ({"target": "a"}, "columns 1, 2 are all named"),
        ({"target": "b", "drop": ["b"]}, "cannot be dropped"),
        ({"drop": ["1,2"]}, "no feature is left"),
        ({"drop": ["1,2,3"]}, "no feature is left"),
        ({"decimal": "dot"}, "point or comma"),
    ],
)
def test_a_wrong_option_is_explained(read, options, message):
    with pytest.raises(RatecheckError, match=message):
        read("a,a,b\n1,2,3\n", **options)


def test_numpys_commented_header_names_the_columns(tmp_path):
    np.savetxt(tmp_path / "saved.txt", ROWS, header="age income score")
    assert load(tmp_path / "saved.txt", target="age").rows.tolist() == [row[1:] for row in ROWS]


def test_an_identifier_is_kept_but_pointed_out(read):
    dataset = read(numbered("id," + HEADER))
    assert dataset.rows.shape == (4, 4)
    assert "--drop id" in dataset.assumptions[-1]


def test_rows_longer_than_the_csv_modules_limit_on_a_cell_are_read(read):
    rows = np.random.default_rng(0).standard_normal((3, 8000))
    text = "\n".join(",".join(map(repr, row)) for row in rows.tolist())
    assert np.array_equal(read(text).rows, rows[:, :-1])
