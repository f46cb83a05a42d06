"""`gridlang solve` and `gridlang compile`."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from gridlang import limits
from gridlang.cli.output import exit_code, tell
from gridlang.grammar.diagnostics import GridError, Span, error
from gridlang.request import Request
from gridlang.runtime.progress import showing_progress
from gridlang.runtime.timing import measuring, timed


def _request(options: Namespace) -> Request:
    data = {}
    for setting in options.set:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or name in data:
            problem = "is given twice" if equals else "has no value"
            raise error("bad-option", f"--set {name} {problem}", hint="write `--set name=value`")
        data[name] = value
    with timed("reading the model"):
        return Request.read(options.file).bound(options.network, data)


@contextmanager
def _prepared(options: Namespace) -> Iterator[None]:
    with measuring() as stopwatch, limits.raised(options.limits), showing_progress():
        yield
    if options.timing:
        print(stopwatch, file=sys.stderr)


@contextmanager
def _standard_output_kept_clear() -> Iterator[None]:
    """Solvers print from C when asked for a log; that belongs with the messages."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


def solve(options: Namespace) -> int:
    with _prepared(options):
        with timed("starting"):
            from gridlang.reports.formats import check_path
            from gridlang.running import refused, run
        asked = {"name": options.solver, "time_limit": options.time_limit, "gap": options.gap}
        try:
            for path in options.out:
                check_path(path)
            solver = {key: value for key, value in asked.items() if value is not None}
            request = _request(options).bound(solver=solver)
        except GridError as refusal:
            outcome = refused(refusal)
        else:
            with _standard_output_kept_clear():
                outcome = run(request, options.workers, options.scheduler)
        result, failure = outcome.result, outcome.failure
        with timed("reporting"):
            if options.json:
                print(result.to_json(), flush=True)
            elif result.keys() or not failure:
                print(result, flush=True)
            tell(result.diagnostics)
            for path in options.out:
                # A run that was cut short must not replace the whole results of an earlier one.
                if not failure or (result.keys() and not os.path.exists(path)):
                    result.save(path)
    return exit_code(failure) if failure else int(not result.ok)


def compile_(options: Namespace) -> int:
    with _prepared(options):
        with timed("starting"):
            from gridlang.export.files import write_problem
            from gridlang.running import lowered
        request = _request(options)
        try:
            problem = lowered(request, options.model)
        except GridError as failure:
            failure.locate(Span(request.file))
            raise
        with timed("writing"):
            write_problem(problem, options.out)
        rows = len(problem.row_lower) + (len(problem.lazy.lower) if problem.lazy else 0)
        cones = f", {len(problem.cones)} cones" if problem.cones else ""
        print(f"wrote {options.out}: {len(problem.lower)} variables, {rows} rows{cones}")
    return 0
