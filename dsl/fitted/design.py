"""Which samples are fitted, which test the fit, and which inputs vary in them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridlang.compiler.arrays import Floats, Mask, Positions, show_labels
from gridlang.fitted.samples import Input, Samples
from gridlang.grammar.diagnostics import Diagnostic, error, warning

_NOISE = 1e-11


@dataclass(frozen=True, eq=False)
class Spread:
    """One input over the fitted samples. `columns` are those of its elements that vary."""

    low: Floats
    high: Floats
    mean: Floats
    base: Floats
    varies: Mask
    columns: slice

    @staticmethod
    def of(sampled: Input, used: Positions, first_column: int) -> Spread:
        values = sampled.values[:, used] if sampled.values.shape[1] > 1 else sampled.values
        low, high, mean = values.min(axis=1), values.max(axis=1), values.mean(axis=1)
        varies = high - low > _NOISE * np.maximum(np.abs(low), np.abs(high))
        base = mean if sampled.base is None else np.where(varies, sampled.base, low)
        columns = slice(first_column, first_column + int(varies.sum()))
        return Spread(low, high, mean, base, varies, columns)


class Design:
    def __init__(self, samples: Samples, holdout: float, v_min: float, v_max: float) -> None:
        if not samples.batch.sets:
            hint = (
                "give an input a set of samples: `powerflow(p_load = drawn)`, drawn[Load, Sample]"
            )
            raise error("too-few-samples", "one power flow is too few samples to fit", hint=hint)
        if not 0 <= holdout < 1:
            message = f"`holdout` is {holdout:g}, but must be a share of the samples"
            raise error("bad-arguments", message, hint="write `holdout = 20%`")
        self.samples, self.band = samples, (v_min, v_max)
        self.in_band = self._in_band()
        kept = np.flatnonzero(samples.complete & self.in_band)
        self.used, self.held_out = np.split(kept, [len(kept) - round(holdout * len(kept))])
        self.dropped = len(samples.batch) - len(kept)
        self.spreads: dict[str, Spread] = {}
        self.width = 0
        self._require_enough(2)
        for name, sampled in samples.inputs.items():
            self.spreads[name] = Spread.of(sampled, self.used, self.width)
            self.width = self.spreads[name].columns.stop
        if not self.width:
            hint = "draw the inputs with `normal` or `uniform`, over the set of samples"
            raise error("constant-input", "no input varies from sample to sample", hint=hint)
        self._require_enough(self.width + 1)

    def _in_band(self) -> Mask:
        low, high = self.band
        if np.isinf(self.band).all():
            return np.ones(len(self.samples.batch), bool)
        if "voltage" not in self.samples.outputs:
            raise error("bad-arguments", "`v_min` and `v_max` need samples with a `voltage`")
        voltage = self.samples.read("voltage")
        return (voltage.min(axis=0) >= low) & (voltage.max(axis=0) <= high)

    def _require_enough(self, needed: int) -> None:
        if len(self.used) >= needed:
            return
        others = [
            *self._losses(),
            *[f"{len(self.held_out)} are held out"] * bool(len(self.held_out)),
        ]
        what = f"{self.width} inputs: that takes {needed}" if self.width else "anything"
        message = f"{len(self.used)} samples are too few to fit {what}"
        if others:
            message += f" (of {len(self.samples.batch)}, {', '.join(others)})"
        hint = "twice as many samples as inputs is enough; draw more, or over a narrower range"
        raise error("too-few-samples", message, hint=hint)

    def _losses(self) -> Iterator[str]:
        complete, (low, high) = self.samples.complete, self.band
        if count := np.sum(~complete):
            yield f"{count} have no solution or a missing value"
        if count := np.sum(complete & ~self.in_band):
            yield f"{count} have a voltage outside {low:g} to {high:g} pu"

    def centred(self, which: Positions) -> Floats:
        """The inputs that vary, less their means, as (input, sample)."""
        table = np.empty((self.width, len(which)))
        for name, spread in self.spreads.items():
            if spread.varies.any():
                values = self.samples.inputs[name].values[np.ix_(spread.varies, which)]
                table[spread.columns] = values - spread.mean[spread.varies, None]
        return table

    def name(self, given: str, element: int) -> str:
        return self.samples.inputs[given].elements.describe(given, element)

    def column_names(self) -> list[str]:
        varying = ((name, np.flatnonzero(spread.varies)) for name, spread in self.spreads.items())
        return [self.name(name, element) for name, rows in varying for element in rows.tolist()]

    def warnings(self) -> Iterator[Diagnostic]:
        # The filter is there to drop samples, so only gaps and heavy losses are worth a word.
        if not self.samples.complete.all() or self.dropped > len(self.samples.batch) / 2:
            message = f"of {len(self.samples.batch)} samples, {' and '.join(self._losses())}"
            yield warning("dropped-samples", f"{message}; the fit leaves them out")
        if steady := list(self._steady_inputs()):
            message = f"the fit has no slope for inputs that never vary: {show_labels(steady)}"
            hint = "vary each input that a model will set, and leave the others out of the samples"
            yield warning("constant-input", message, hint=hint)

    def _steady_inputs(self) -> Iterator[str]:
        """Not those that rest at the network's own value beside others that vary."""
        for name, spread in self.spreads.items():
            sampled = self.samples.inputs[name]
            steady = ~spread.varies
            if sampled.base is not None and spread.varies.any():
                steady &= ~np.isclose(spread.low, sampled.base) & (spread.low != 0)
            if sampled.values.shape[1] > 1:
                yield from (self.name(name, at) for at in np.flatnonzero(steady).tolist())
