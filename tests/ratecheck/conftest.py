import sys

import pytest

from ratecheck._cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """The command line in an empty folder: its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["ratecheck", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code or 0, *capfd.readouterr()

    return call
