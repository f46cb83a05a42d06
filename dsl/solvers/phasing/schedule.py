"""Time-phasing: roll through the horizon in windows, or solve only the runs of chosen members."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridlang.compiler.arrays import Mask, show_labels
from gridlang.compiler.problem import Answer, Phase, Problem, Settings
from gridlang.grammar.diagnostics import Diagnostic, error, warning
from gridlang.runtime.progress import progress
from gridlang.solvers.decomposition.pieces import is_plain_lp
from gridlang.solvers.phasing.checks import column_times
from gridlang.solvers.phasing.windows import Run, Timeline

# Setting a small LP up costs more than solving it, so runs go together, and apart only on failure.
_RUNS_AT_ONCE = 32


def solve_in_phases(problem: Problem, settings: Settings, phase: Phase) -> Answer:
    if phase.reach < 0 or phase.overlap < 0 or (phase.chosen is None and phase.length < 1):
        message = "a window needs a length of 1 or more, and no negative overlap or reach"
        raise error("unphaseable", message, phase.span)
    if phase.chosen is None:
        stretch = np.arange(len(phase.time)) // phase.length
    else:
        opened = _with_neighbours(phase.chosen, phase.reach)
        stretch = np.cumsum(np.diff(opened, prepend=False))
    line = Timeline(problem, settings, phase, column_times(problem, phase, stretch))
    if stopped := _solve_timeless(line):
        return stopped
    if phase.chosen is None:
        return _roll(line, phase)
    at_once = _RUNS_AT_ONCE if is_plain_lp(problem, settings) else 1
    return _Chosen(line, phase, opened, at_once).solve()


def _solve_timeless(line: Timeline) -> Answer | None:
    window = line.ending_in(-1, 0)
    answer = line.solve(window)
    if answer.x is None:
        return answer
    line.keep(window, answer)
    return None


def _roll(line: Timeline, phase: Phase) -> Answer:
    horizon, size = len(phase.time), phase.length + phase.overlap
    starts = range(0, max(horizon - phase.overlap, 1), phase.length)
    with progress("windows", len(starts)) as advance:
        for start in starts:
            stop = min(start + size, horizon)
            answer, start = _solve_looking_back(line, start, stop, phase.length)
            if answer.x is None:
                message = f"the window {line.time.name} {line.name(start, stop)} is {answer.status}"
                note = Diagnostic("window-unsolved", message, phase.span, severity="note")
                known = answer.status in ("infeasible", "unbounded")
                return replace(answer, notes=(note,)) if known else answer
            advance(1)
    return _gathered(line, proven=start == 0 or line.independent)


def _solve_looking_back(line: Timeline, start: int, stop: int, step: int) -> tuple[Answer, int]:
    """Earlier choices may have left the window no way out: then take more of them back."""
    while True:
        window = line.ending_in(start, stop)
        answer = line.solve(window)
        if answer.x is not None:
            line.keep(window, answer)
        if answer.status != "infeasible" or start == 0 or _is_hopeless(line, start, stop):
            return answer, start
        start, step = max(start - step, 0), 2 * step


def _is_hopeless(line: Timeline, start: int, stop: int) -> bool:
    return line.solve(line.inside(start, stop), aimless=True).status == "infeasible"


def _gathered(line: Timeline, proven: bool) -> Answer:
    answers = line.answers
    return Answer(
        "optimal" if proven and all(each.status == "optimal" for each in answers) else "feasible",
        line.x,
        line.duals,
        max(each.gap for each in answers),
        answers[-1].solver,
        tuple(dict.fromkeys(note for each in answers for note in each.notes)),
    )


def _with_neighbours(chosen: Mask, reach: int) -> Mask:
    before, at = np.append(0, np.cumsum(chosen)), np.arange(len(chosen))
    return before[np.minimum(at + reach + 1, len(chosen))] > before[np.maximum(at - reach, 0)]


def _runs(opened: Mask, offset: int = 0) -> list[Run]:
    edges = (offset + np.flatnonzero(np.diff(opened, prepend=False, append=False))).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


class _Chosen:
    def __init__(self, line: Timeline, phase: Phase, opened: Mask, at_once: int) -> None:
        self._line, self._phase, self._opened = line, phase, opened
        self._at_once = at_once
        self._solved = np.zeros(len(opened), bool)
        self._hopeless = np.zeros(len(opened), bool)
        self._stopped: Answer | None = None

    def solve(self) -> Answer:
        runs = _runs(self._opened)
        with progress("windows", len(runs)) as advance:
            failed = []
            for first in range(0, len(runs), self._at_once):
                some = runs[first : first + self._at_once]
                if len(some) == 1 or not self._attempt(*some):
                    failed += [run for run in some if not self._attempt(run)]
                advance(len(some))
        # Widening comes last, so that it knows the other runs' results and hopeless members.
        rest = [part for run in failed for part in self._without_hopeless(*run)]
        for run in rest:
            if not self._solved[slice(*run)].all():
                self._widen(*run)
        return self._answer()

    def _attempt(self, *runs: Run) -> bool:
        window = self._line.touching(runs)
        answer = self._line.solve(window)
        if answer.x is not None:
            self._line.keep(window, answer)
            for run in runs:
                self._solved[slice(*run)] = True
        elif answer.status != "infeasible" and len(runs) == 1:
            self._stopped = answer
        return answer.x is not None

    def _without_hopeless(self, start: int, stop: int) -> list[Run]:
        """One member that nothing can mend should not cost the others of its run their results."""
        alone = [_is_hopeless(self._line, at, at + 1) for at in range(start, stop)]
        self._hopeless[start:stop] = alone
        if not any(alone):
            return [(start, stop)]
        return [run for run in _runs(~np.array(alone), start) if not self._attempt(run)]

    def _widen(self, start: int, stop: int) -> None:
        barred = np.flatnonzero(self._hopeless)
        first = int(barred[barred < start].max(initial=-1)) + 1
        last = int(barred[barred >= stop].min(initial=len(self._hopeless)))
        step = 1
        while (start > first or stop < last) and not _is_hopeless(self._line, start, stop):
            start, stop, step = max(start - step, first), min(stop + step, last), 2 * step
            if self._stopped or self._attempt((start, stop)):
                return

    def _answer(self) -> Answer:
        line, left = self._line, self._opened & ~self._solved
        if self._stopped and (self._stopped.status == "unbounded" or not self._solved.any()):
            return self._stopped
        answer = _gathered(line, proven=bool(self._solved.all()))
        if not left.any():
            return answer
        names = show_labels([line.name(*run) for run in _runs(left)])
        cause = "even in a wider window"
        if self._stopped:
            cause = f"as {self._stopped.notes[0].message}" if self._stopped.notes else "in time"
        note = warning(
            "window-unsolved",
            f"{line.time.name} {names} had no solution, {cause}; the variables keep their defaults",
            self._phase.span,
            "`.solved` tells these members from the others",
        )
        unsolved = np.append(left, False)[line.times]
        return replace(answer, notes=(*answer.notes, note), unsolved=unsolved)
