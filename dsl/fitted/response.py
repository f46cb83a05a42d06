"""The `fitted` response. Each output is fitted when it is first read."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridlang import limits
from gridlang.compiler.arrays import Array, Domain, Floats, Positions, Set, show_labels
from gridlang.compiler.host import Record, Response
from gridlang.fitted.design import Design
from gridlang.fitted.regression import regress
from gridlang.grammar.diagnostics import Diagnostic, GridError, error, warning
from gridlang.runtime.timing import timed

# Random draws stop a little short of the ends of their range, where an optimum often lies.
_MARGIN = 0.05
_UNMOVED = 1e-7


@dataclass(frozen=True, eq=False)
class _Output:
    """`slopes` is (element, input that varies); `error` is the largest on held-out samples."""

    base: Floats
    slopes: Floats
    error: Floats


class Fit(Response):
    def __init__(self, design: Design) -> None:
        self.design, self.samples = design, design.samples
        self.regression = regress(design.centred(design.used))
        self._outputs: dict[str, _Output] = {}

    def warnings(self) -> Iterator[Diagnostic]:
        yield from self.design.warnings()
        rank, width = self.regression.rank, self.design.width
        if rank < width:
            names = self.design.column_names()
            tied = show_labels(names[column] for column in self.regression.tied.tolist())
            yield warning(
                "low-rank",
                f"the samples have rank {rank} for {width} inputs: {tied} move together",
                hint="the fit holds only while they do; draw each input with a seed of its own",
            )

    def fitted(self, name: str) -> _Output:
        if name not in self.samples.outputs:
            raise _unknown("output", name, self.samples.outputs)
        if name not in self._outputs:
            with timed("fitting"):
                self._outputs[name] = self._fit(name)
        return self._outputs[name]

    def _fit(self, name: str) -> _Output:
        design, table = self.design, self.samples.read(name)
        tested, table = table[:, design.held_out], table[:, design.used]
        mean = table.mean(axis=1, keepdims=True)
        table -= mean
        slopes = table @ self.regression.weights
        missed = np.abs(mean + slopes @ design.centred(design.held_out) - tested)
        offset = np.concatenate([(s.base - s.mean)[s.varies] for s in design.spreads.values()])
        return _Output(mean[:, 0] + slopes @ offset, slopes, missed.max(axis=1, initial=0))

    def slopes(self, output: str, by: str, elements: Positions | slice) -> Floats:
        """As (element of `output`, element of `by`): 0 by an element that never varied."""
        spread = self.design.spreads[by]
        known = self.fitted(output).slopes[elements, spread.columns]
        table = np.zeros((len(known), len(spread.varies)))
        table[:, spread.varies] = known
        return table

    def linearise(self, driven: Mapping[str, Set | None]) -> _Linear:
        for name in driven:
            if name not in self.samples.inputs:
                raise _unknown("input", name, self.samples.inputs)
            if not self.design.spreads[name].varies.any():
                raise _never_varies(f"`{name}`")
        return _Linear(self, driven)

    def member(self, name: str) -> Any:
        design, samples = self.design, self.samples
        counts = {
            "rank": self.regression.rank,
            "inputs": design.width,
            "used": len(design.used),
            "held_out": len(design.held_out),
            "dropped": design.dropped,
        }
        if name in counts:
            return float(counts[name])
        if name == "error":
            return _Errors(self)
        for output in samples.outputs:
            by = name.removeprefix(f"d{output}_d")
            if by != name and by in samples.inputs:
                return self._slope_table(output, by)
        base = self.fitted(name).base
        return Array(samples.outputs[name], base)

    def _slope_table(self, output: str, by: str) -> Array:
        rows, columns = self.samples.outputs[output], self.samples.inputs[by].elements
        limits.check("model_size", len(rows) * len(columns))
        domain, varies = Domain(rows.sets + columns.sets), self.design.spreads[by].varies
        values = self.slopes(output, by, slice(None)).reshape(-1)
        if varies.all():
            return Array(domain, values)
        return Array(domain, values, np.tile(~varies, len(rows)), _NoSlope(by, columns))


@dataclass(frozen=True)
class _NoSlope:
    by: str
    elements: Domain

    def __call__(self, number: int) -> GridError:
        return _never_varies(self.elements.describe(self.by, number % len(self.elements)))


def _never_varies(what: str) -> GridError:
    message = f"the fit cannot tell the effect of {what}: it never varies in the samples"
    hint = "vary every input that the model sets, or leave these members out of the variable"
    return error("constant-input", message, hint=hint)


def _unknown(role: str, name: str, known: Collection[str]) -> GridError:
    hint = f"its {role}s are {', '.join(known)}"
    return error("unknown-member", f"this fit has no {role} `{name}`", hint=hint)


@dataclass(frozen=True, eq=False)
class _Errors(Record):
    fit: Fit

    def member(self, name: str) -> Array:
        if not len(self.fit.design.held_out):
            hint = "give `holdout = 20%`, and enough samples to spare some"
            raise error("too-few-samples", "no sample was held out to test the fit", hint=hint)
        largest = self.fit.fitted(name).error
        return Array(self.fit.samples.outputs[name], largest)


@dataclass(frozen=True, eq=False)
class _Linear:
    """A `host.Linearisation` with one operating point."""

    fit: Fit
    driven: Mapping[str, Set | None]
    batch: tuple[Set, ...] = ()

    def input(self, name: str) -> Array:
        return Array(self.fit.samples.inputs[name].elements, self.fit.design.spreads[name].base)

    def output(self, name: str) -> Array:
        base = self.fit.fitted(name).base
        return Array(self.fit.samples.outputs[name], base)

    def apply(
        self, changes: Mapping[str, Floats], points: Positions, wanted: Collection[str]
    ) -> Mapping[str, Floats]:
        design = self.fit.design
        self._require_sampled(changes)
        moved = np.zeros((len(points), design.width))
        for name, change in changes.items():
            spread = design.spreads[name]
            moved[:, spread.columns] = change[:, spread.varies]
        return {name: moved @ self.fit.fitted(name).slopes.T for name in wanted}

    def factors(self, output: str, elements: Positions, points: Positions) -> Mapping[str, Floats]:
        return {name: self.fit.slopes(output, name, elements) for name in self.driven}

    def review(self, changes: Mapping[str, Floats]) -> list[Diagnostic]:
        """Whether the samples can vouch for a solution."""
        self._require_sampled(changes)
        return [*self._unheeded(), *self._extrapolated(changes)]

    def _require_sampled(self, changes: Mapping[str, Floats]) -> None:
        design = self.fit.design
        for name, change in changes.items():
            moved = (np.abs(change) > _UNMOVED).any(axis=0)
            if stuck := np.flatnonzero(moved & ~design.spreads[name].varies).tolist():
                raise _never_varies(show_labels(design.name(name, at) for at in stuck))

    def _unheeded(self) -> Iterator[Diagnostic]:
        """With no slope, a decision may stay put only because it seems to do nothing."""
        design, steady = self.fit.design, []
        for name, members in self.driven.items():
            elements = self.fit.samples.inputs[name].elements
            for at in np.flatnonzero(~design.spreads[name].varies).tolist():
                if members is None or elements.member(at)[0] in members.position:
                    steady.append(design.name(name, at))
        if steady:
            yield replace(_never_varies(show_labels(steady)).diagnostics[0], severity="warning")

    def _extrapolated(self, changes: Mapping[str, Floats]) -> Iterator[Diagnostic]:
        design, beyond = self.fit.design, {}
        for name, spread in design.spreads.items():
            value = np.atleast_2d(spread.base + changes.get(name, 0.0))
            outside = np.maximum(spread.low - value, value - spread.high).max(axis=0, initial=0)
            widths = outside / np.where(spread.varies, spread.high - spread.low, np.inf)
            for at in np.flatnonzero(widths > _MARGIN).tolist():
                beyond[design.name(name, at)] = float(widths[at])
        if worst := sorted(beyond, key=lambda name: -beyond[name]):
            yield warning(
                "outside-samples",
                f"the solution lies outside the sampled range of {show_labels(worst, 4)}, "
                f"by up to {beyond[worst[0]]:.0%} of that range",
                hint="the fit is untested there: replay the solution, or sample around it",
            )
