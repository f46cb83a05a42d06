"""Measure work beside a peer, check that the answers agree, and print each ratio by its target.

A topic is a file in this folder with a function `run(full: bool) -> None`.
"""

from __future__ import annotations

import json
import math
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import platformdirs

HERE = Path(__file__).resolve().parent
SHARED = HERE.parents[1] / "shared"
PEERS = HERE / "peers"
MODELS = HERE / "models"

missed: list[str] = []


class SkippedError(Exception):
    """Something that the topic needs is not on this machine."""


@dataclass(frozen=True)
class Run:
    """Seconds, peak megabytes, and what the work returned or the process printed."""

    wall: float
    cpu: float
    memory: float
    value: Any

    def json(self) -> Any:
        """The process's output as JSON: all of it, or else its last line."""
        text = self.value.strip()
        return json.loads(text if text.startswith("{") else text.splitlines()[-1])

    def report(self, name: str) -> Any:
        """A scalar report of `gridlang solve --json`."""
        return self.json()["reports"][name]["value"]


def shared(relative: str) -> Path:
    path = SHARED / relative
    if not path.exists():
        raise SkippedError(f"needs ../shared/{relative}")
    return path


def call(title: str, work: Callable[[], Any], repeats: int = 1) -> Run:
    """The fastest of some calls in this process. Memory is this process's peak so far."""
    runs = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        value = work()
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        runs.append(Run(wall, cpu, _megabytes(resource.getrusage(resource.RUSAGE_SELF)), value))
    return _fastest(title, runs)


def process(title: str, command: Sequence[object], repeats: int = 1) -> Run:
    """The fastest of some runs of a whole process, which must exit 0."""
    return _fastest(title, [_spawn([str(word) for word in command]) for _ in range(repeats)])


def gridlang(*arguments: object) -> list[object]:
    """The command line of this environment's `gridlang`."""
    return [shutil.which("gridlang", path=Path(sys.executable).parent) or "gridlang", *arguments]


def python(script: Path, *arguments: object) -> list[object]:
    """The command line of a script in this environment."""
    return [sys.executable, script, *arguments]


def peer(packages: Sequence[str], script: Path, *arguments: object) -> list[object]:
    """The command line of a script in an environment of its own in the user's cache.

    The first run there compiles bytecode, so time a later one.
    """
    if not shutil.which("uv"):
        raise SkippedError("needs uv, to make the peers' environments")
    home = platformdirs.user_cache_path("gridlang") / "peers" / script.stem
    interpreter = home / "bin" / "python"
    if not interpreter.exists():
        subprocess.run(["uv", "venv", "--quiet", "--python", sys.executable, home], check=True)
    subprocess.run(["uv", "pip", "install", "--quiet", "-p", interpreter, *packages], check=True)
    return [interpreter, script, *arguments]


def same(package: str) -> str:
    """The requirement that gives a peer this environment's version of a package."""
    return f"{package}=={version(package)}"


def lines(models: dict[str, Path]) -> None:
    """Print each tool's lines of model: those between a file's two marks, or else all of them.

    Blank lines and comments do not count.
    """
    counts = []
    for tool, path in models.items():
        text = path.read_text().split("# model begins")[-1].split("# model ends")[0]
        written = [line for line in map(str.strip, text.splitlines()) if line[:1] not in ("", "#")]
        counts.append(f"{tool} {len(written)}")
    print(f"  lines of model: {'; '.join(counts)}")


def agree(what: str, ours: float, theirs: float, within: float = 1e-6) -> None:
    """Stop the topic unless two answers agree to a relative tolerance."""
    if not math.isclose(ours, theirs, rel_tol=within, abs_tol=1e-12):
        raise AssertionError(f"{what}: {ours!r} and {theirs!r} differ by more than {within:g}")
    print(f"  {what} agrees: {ours:.10g} and {theirs:.10g}")


def figure(
    title: str, value: float, at_least: float | None = None, at_most: float | None = None
) -> None:
    """Print a ratio or other figure, beside its target if it has one."""
    verdict = ""
    if at_least is not None or at_most is not None:
        met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        target = f"at least {at_least:g}" if at_most is None else f"at most {at_most:.3g}"
        verdict = f"  (target {target}: {'met' if met else 'MISSED'})"
        if not met:
            missed.append(title)
    print(f"  => {title}: {value:.{3 if value < 100 else 6}g}{verdict}", flush=True)


def _spawn(command: list[str]) -> Run:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=output, stderr=errors, env=_environment())
        _, status, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            said = errors.read()[-2000:] or output.read()[-2000:]
            raise RuntimeError(f"{' '.join(command)} exited {child.returncode}:\n{said}")
        return Run(wall, usage.ru_utime + usage.ru_stime, _megabytes(usage), output.read())


def _environment() -> dict[str, str]:
    unwanted = ("VIRTUAL_ENV", "PYTHONDONTWRITEBYTECODE")
    return {name: value for name, value in os.environ.items() if name not in unwanted}


def _megabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def _fastest(title: str, runs: list[Run]) -> Run:
    run = min(runs, key=lambda run: run.wall)
    print(f"  {title:<52}{run.wall:9.2f} s{run.cpu:9.2f} s CPU{run.memory:8.0f} MB", flush=True)
    return run
