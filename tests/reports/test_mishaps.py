"""Ctrl-C, a full disk and a dying solver leave earlier results whole, and say what happened."""

import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from reports.sample import report, result_of

from gridlang import GridError, open_result

MODEL = "var x >= 0\nvar y >= 0\nconstraint c: x + 2 * y >= 1\nminimize cost: x + y\n"
FAULTY_SOLVER = """
import ctypes, os, resource, signal
from gridlang.cli import main
from gridlang.solvers import dispatch

def mishap(*_):
    {}

resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
dispatch.solve_exactly = mishap
main()
"""


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize(
    ("mishap", "exit_code", "words"),
    [
        ("ctypes.string_at(0)", -signal.SIGSEGV, "the solver crashed: segmentation fault"),
        ("os.kill(os.getpid(), signal.SIGKILL)", -9, "stopped from outside"),
        ("signal.raise_signal(signal.SIGINT)", 130, "the run was interrupted"),
        ("raise MemoryError", 1, "more memory"),
    ],
)
def test_a_run_that_dies_in_the_solver(tmp_path, mishap, exit_code, words):
    (tmp_path / "m.grid").write_text(MODEL)
    (tmp_path / "out.json").write_text("earlier")
    command = [sys.executable, "-c", FAULTY_SOLVER.format(mishap)]
    command += ["solve", "m.grid", "--json", "--out", "out.json"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=False)
    assert (done.returncode, json.loads(done.stdout)["status"]) == (exit_code, "error")
    assert words in done.stderr
    assert "Traceback" not in done.stderr
    assert (tmp_path / "out.json").read_text() == "earlier"


def pair(value):
    return result_of(report("a", "", [], value), report("b", "", [], value))


def saved(folder):
    return [float(open_result(folder)[key]) for key in "ab"]


def test_ctrl_c_cannot_leave_a_folder_half_replaced(tmp_path, monkeypatch):
    pair(1.0).save(tmp_path)
    replace = Path.replace
    monkeypatch.setattr(
        Path, "replace", lambda *paths: (replace(*paths), signal.raise_signal(signal.SIGINT))
    )
    with pytest.raises(KeyboardInterrupt):
        pair(2.0).save(tmp_path)
    assert saved(tmp_path) == [2, 2]


def test_a_disk_that_is_found_full_late_changes_no_file_of_a_folder(tmp_path, monkeypatch):
    pair(1.0).save(tmp_path)
    room = iter([True, False])

    def flush(_):
        if not next(room):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", flush)
    with pytest.raises(GridError, match="No space left"):
        pair(2.0).save(tmp_path)
    assert saved(tmp_path) == [1, 1]
    assert len(list(tmp_path.iterdir())) == 3
