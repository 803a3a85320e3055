"""A file of claims is checked with the helper modules of its own folder."""

import sys

import pytest
from ratecheck.verify.selection import select

import ratecheck as rc

CLAIMS = """
import ratecheck as rc
from {module} import FACTOR
claim = rc.Inequality(id="{name}", left=FACTOR, bound=1)
"""


@pytest.fixture
def folder_with(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def write(name, module, factor):
        helper = tmp_path / name / f"{module.replace('.', '/')}.py"
        helper.parent.mkdir(parents=True)
        helper.write_text(f"FACTOR = {factor}")
        (tmp_path / name / "claims.py").write_text(CLAIMS.format(module=module, name=name))
        return str(tmp_path / name / "claims.py")

    yield write
    for name in [name for name in sys.modules if name.startswith("neighbour")]:
        del sys.modules[name]


@pytest.mark.parametrize("module", ["neighbour", "neighbours.factors"])
def test_another_folders_helper_of_the_same_name_is_refused(folder_with, module):
    with pytest.raises(rc.RatecheckError, match=f"imports `{module}`, and gets .* in place of"):
        select([folder_with("draft", module, 1), folder_with("final", module, 2)])


def test_helpers_with_different_names_serve_their_own_files(folder_with):
    files = [folder_with("draft", "neighbour_a", 1), folder_with("final", "neighbour_b", 2)]
    assert [chosen.statement.left for chosen in select(files)] == [1, 2]
