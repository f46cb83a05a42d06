"""What lowering needs from outside: data, a network, built-in functions, solvers and workers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Protocol

from gridlang.compiler.arrays import Array, Floats, Label, Positions, Set
from gridlang.compiler.problem import Answer, Phase, Problem, Settings
from gridlang.grammar.diagnostics import Diagnostic, Span


class Record(ABC):
    """A result that is read with a dot. Records must pickle: workers send and receive them."""

    @abstractmethod
    def member(self, name: str) -> Any:
        """An `Array`, `Set`, `Domain`, `Record`, number, truth or text."""


class Linearisation(Protocol):
    """Outputs as linear functions of inputs, around one or many operating points.

    `inputs` and `outputs` hold base values over the elements' own sets (often one, maybe none)
    followed by `batch`. A `point` is a row-major position in `batch`: 0 when that is empty.
    """

    @property
    def batch(self) -> tuple[Set, ...]: ...

    def input(self, name: str) -> Array: ...

    def output(self, name: str) -> Array: ...

    def apply(
        self, changes: Mapping[str, Floats], points: Positions, wanted: Collection[str]
    ) -> Mapping[str, Floats]:
        """Changes of the wanted outputs from changes of inputs, all as (point, element)."""

    def factors(self, output: str, elements: Positions, points: Positions) -> Mapping[str, Floats]:
        """For each driven input, row `k` is the slope of `output[elements[k]]` at `points[k]`."""


class Response(Record):
    """What `dc`, `ac` and `fitted` return."""

    @abstractmethod
    def linearise(self, driven: Mapping[str, Set | None]) -> Linearisation:
        """The linear picture for these inputs, each with the elements that it is given over."""


@dataclass(frozen=True)
class Invocation:
    """A call of a built-in function, its arguments keyed by their names in the signature.

    An argument is a float, bool or str, an `Array` of data with at least one set, a `Set`,
    `Domain` or `Record`, or a list of these. One label arrives as itself.
    """

    arguments: Mapping[str, Any]
    network: Network | None
    host: Host
    span: Span


class Network(Protocol):
    """A network never changes: an edit makes a new one. It must pickle."""

    @property
    def warnings(self) -> Sequence[Diagnostic]: ...

    def value(self, name: str) -> Any:
        """One of the vocabulary's sets or values. An indexed set is the `Domain` of its pairs."""

    def attribute(self, collection: str, name: str) -> Array: ...

    def edited(
        self,
        action: str,
        collection: str,
        labels: Sequence[Label] | None,
        attributes: Mapping[str, Sequence[Any]],
    ) -> Network:
        """`remove`, `change` or `add` members; added ones without labels get the usual ones."""


class Host(Protocol):
    """A `GridError` raised without a place is pointed at the line being evaluated."""

    def network(self, source: str | None, span: Span) -> Network:
        """The run's network, else the one that the statement at `span` names."""

    def members(self, name: str) -> Sequence[Label] | Sequence[tuple[Label, ...]] | None:
        """The members that the data gives a set, if it gives any."""

    def given(self, name: str) -> bool:
        """Whether the run has data under this name."""

    def parameter(self, name: str, sets: Sequence[Set], within: Set | None) -> Array | None:
        """The values that the data gives a parameter: over `sets`, with keys where it has gaps."""

    def call(self, function: str, invocation: Invocation) -> Any: ...

    def solve(self, problem: Problem, settings: Settings, phase: Phase | None) -> Answer: ...

    def explain(self, problem: Problem, answer: Answer, settings: Settings) -> Sequence[Diagnostic]:
        """Why a problem is infeasible or unbounded."""

    def sweep(self, work: Callable[[int], Any], count: int, title: str, identity: str) -> list[Any]:
        """`work(0)` to `work(count - 1)`, on whatever workers the run has.

        `identity` tells this sweep from the program's others, so that it can be resumed.
        """

    def check_size(self, count: int, limit: str = "model_size") -> None:
        """Refuses a statement with too many members or terms, before they are allocated."""

    def progress(self, title: str, total: int) -> AbstractContextManager[Callable[[int], None]]:
        """Yields a function to call with the number of steps just finished."""

    def timed(self, stage: str) -> AbstractContextManager[None]: ...

    def warn(self, diagnostic: Diagnostic) -> None: ...
