"""Run the benchmarks: `python benchmarks/run.py [topic ...] [--full]`."""

from __future__ import annotations

import argparse
import importlib
import subprocess
import sys

import harness


def topics() -> list[str]:
    return sorted({path.stem for path in harness.HERE.glob("*.py")} - {"harness", "run"})


def run_topic(name: str, full: bool) -> int:
    topic = importlib.import_module(name)
    print(f"{name}: {(topic.__doc__ or '').strip().splitlines()[0]}", flush=True)
    try:
        topic.run(full)
    except harness.SkippedError as reason:
        print(f"  skipped: {reason}")
    return 1 if harness.missed else 0


def main() -> int:
    parser = argparse.ArgumentParser(description="Exits 1 if a target is missed or answers differ.")
    parser.add_argument("topic", nargs="*", help=f"any of {', '.join(topics())}; all by default")
    parser.add_argument("--full", action="store_true", help="the sizes that the targets name")
    arguments = parser.parse_args()
    if unknown := set(arguments.topic) - set(topics()):
        parser.error(f"no topic called {', '.join(sorted(unknown))}")
    chosen = arguments.topic or topics()
    if len(chosen) == 1:
        return run_topic(chosen[0], arguments.full)
    # A process each, so that one topic's imports and peak memory do not count in the next.
    command = [sys.executable, __file__, *(["--full"] if arguments.full else [])]
    failures = [name for name in chosen if subprocess.run([*command, name]).returncode]
    if failures:
        print(f"Missed a target or failed: {', '.join(failures)}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
