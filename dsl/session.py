"""One run of a program: what the compiler sees of data, networks, solvers and workers."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from gridlang import limits
from gridlang.compiler.arrays import Array, Set
from gridlang.compiler.host import Invocation, Network
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.problem import Answer, Phase, Problem, Settings
from gridlang.compiler.program import CheckedProgram
from gridlang.data.inputs import Inputs
from gridlang.data.listed import Listing
from gridlang.grammar.diagnostics import Diagnostic, Span, error
from gridlang.network.read import read_network
from gridlang.runtime.progress import progress
from gridlang.runtime.timing import timed
from gridlang.runtime.workers import finishing
from gridlang.study.journal import Journal
from gridlang.study.memo import Memo


class Session:
    """The compiler's `Host`. `network` is the run's own, which replaces the model's."""

    def __init__(
        self,
        program: CheckedProgram,
        network: object | None,
        data: Mapping[str, object],
        settings: Settings,
        identity: str,
    ) -> None:
        self._network_sets = set(program.vocabulary.sets)
        self._replacement, self._settings = network, settings
        self._identity = identity
        self._network: Network | None = None
        self._network_digest = ""
        self._memo = Memo()
        self.inputs = Inputs(program.inputs, data, self._network_set)
        self.journal: Journal | None = Journal(self._fingerprint)

    def __getstate__(self) -> dict[str, Any]:
        """A worker gets the data in memory, for it may have no disk in common with us."""
        self.inputs.preload()
        return self.__dict__ | {"_replacement": None, "journal": None}

    def _fingerprint(self) -> str:
        parts = (self._identity, self.inputs.hashes(), self._settings, self._network_digest)
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]

    def _network_set(self, name: str) -> Set | None:
        return self._network.value(name) if self._network and name in self._network_sets else None

    def network(self, source: str | None, span: Span) -> Network:
        if self._network is None:
            if self._replacement is None and source is None:
                hint = "give one with --network, or with `network:` in a run file"
                raise error("no-network", "this model needs a network", span, hint)
            with timed("reading the network"):
                if self._replacement is None:
                    self._network = read_network(source, Path(span.file).parent)
                else:
                    self._network = read_network(self._replacement)
            self._network_digest = hashlib.sha256(pickle.dumps(self._network)).hexdigest()
        return self._network

    def given(self, name: str) -> bool:
        return self.inputs.given(name)

    def members(self, name: str) -> Listing | None:
        with timed("reading data"):
            return self.inputs.members(name)

    def parameter(self, name: str, sets: Sequence[Set], within: Set | None) -> Array | None:
        with timed("reading data"):
            return self.inputs.parameter(name, sets, within)

    def call(self, function: str, invocation: Invocation) -> Any:
        if function == "topsis":
            from gridlang.study.topsis import topsis

            return topsis(**invocation.arguments, warn=partial(self._warn_at, invocation.span))
        package = "feeder" if "Node" in self._network_sets else "flow"
        package = "fitted" if function in ("fitted", "measured") else package
        with timed(function):
            return import_module(f"gridlang.{package}.functions").FUNCTIONS[function](invocation)

    def _overridden(self, own: Settings) -> Settings:
        """What the run asks for outranks what the model's text does."""
        run = self._settings
        same_solver = run.solver in (None, own.solver) or own.solver is None
        return replace(
            own,
            solver=run.solver or own.solver,
            time_limit=own.time_limit if run.time_limit is None else run.time_limit,
            gap=own.gap if run.gap is None else run.gap,
            options={**(own.options if same_solver else {}), **run.options},
        )

    def solve(self, problem: Problem, settings: Settings, phase: Phase | None) -> Answer:
        with timed("solving"):
            from gridlang.solvers.dispatch import solve

            settings = self._overridden(settings)
            attempt = partial(solve, problem, settings, phase)
            return attempt() if phase else self._memo.answer(problem, settings, attempt)

    def explain(self, problem: Problem, answer: Answer, settings: Settings) -> Sequence[Diagnostic]:
        with timed("explaining"):
            from gridlang.solvers.explain import explain

            return explain(problem, answer, self._overridden(settings))

    def sweep(self, work: Callable[[int], Any], count: int, title: str, identity: str) -> list[Any]:
        # Only outermost sweeps are journalled: their members hold those of the inner ones.
        journal, self.journal = self.journal, None
        try:
            log = journal.sweep(identity) if journal else None
            outcomes = dict(log.finished()) if log else {}
            if outcomes:
                message = f"resumed {title}: {len(outcomes)} of {count} were already finished"
                self.warn(Diagnostic("resumed", message, severity="note"))
            left = [number for number in range(count) if number not in outcomes]
            for at, outcome in finishing(work, left, title):
                outcomes[left[at]] = outcome
                if log:
                    log.add(left[at], outcome)
            return [outcomes[number] for number in range(count)]
        finally:
            self.journal = journal

    def check_size(self, count: int, limit: str = "model_size") -> None:
        limits.check(limit, count)

    def progress(self, title: str, total: int) -> AbstractContextManager[Callable[[int], None]]:
        return progress(title, total)

    def timed(self, stage: str) -> AbstractContextManager[None]:
        return timed(stage)

    def warn(self, diagnostic: Diagnostic) -> None:
        current().warn(diagnostic)

    def _warn_at(self, span: Span, diagnostic: Diagnostic) -> None:
        self.warn(diagnostic.located(span))
