import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize("words", [["--help"], ["verify", "--help"]])
def test_the_help_gives_flags_no_type(run, words):
    code, out, _ = run(*words)
    assert code == 0 and "--help" in out and "bool" not in out


def test_a_reader_that_has_left_does_not_change_the_exit_code():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "ratecheck", "show", "classic.gd"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
