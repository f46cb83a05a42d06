"""What a fit is made from: a batch of power flows of either kind, or measured tables."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Floats, Mask
from gridlang.compiler.host import Record
from gridlang.feeder import powerflow as unbalanced
from gridlang.fitted.signatures import MEASURED_INPUTS
from gridlang.flow import powerflow as balanced
from gridlang.flow.batch import Batch
from gridlang.grammar.diagnostics import error


@dataclass(frozen=True, eq=False)
class Input:
    """`values` is (element, sample), or has one column. `+=` counts from `base`, else the mean."""

    elements: Domain
    values: Floats
    base: Floats | None = None


@dataclass(frozen=True, eq=False)
class Samples(Record):
    """`read` gives a fresh (element, sample) table of an output; they are too large to keep."""

    batch: Batch
    complete: Mask
    inputs: Mapping[str, Input]
    outputs: Mapping[str, Domain]
    read: Callable[[str], Floats]

    def member(self, name: str) -> Any:
        hint = "pass them to `fitted`, and read its members"
        raise error("unknown-member", f"measurements have no member `{name}`", hint=hint)


def as_samples(source: object) -> Samples:
    if isinstance(source, Samples):
        return source
    if isinstance(source, unbalanced.FeederFlow):
        return _of_feeder(source)
    if isinstance(source, balanced.Flow):
        return _of_grid(source)
    hint = "pass one `powerflow(...)` whose inputs have a set of samples, or `measured(...)`"
    raise error("bad-arguments", "`samples` is not a batch of power flows", hint=hint)


def _of_feeder(flow: unbalanced.FeederFlow) -> Samples:
    def over(name: str) -> Domain:
        return Domain((unbalanced.elements(flow.feeder, name),))

    inputs = {
        name: Input(over(name), table, unbalanced.nominal(flow.feeder, name))
        for name, table in flow.given.items()
    }
    outputs = {name: over(name) for name in unbalanced.OUTPUTS}
    return Samples(flow.failures.batch, ~flow.failures.failed, inputs, outputs, flow.output)


def _of_grid(flow: balanced.Flow) -> Samples:
    grid, complete = flow.grid, ~flow.failures.failed
    # The voltage of a unit that holds none is an outcome, and would leak into the fit.
    held = np.where(flow.equations.regulating[:, None], flow.input("voltage"), 0.0)
    tables = {**flow.given, "voltage": held[:, :1] if _is_steady(held[:, complete]) else held}
    inputs = {
        name: Input(
            Domain((balanced.input_set(grid, name),)),
            table,
            getattr(grid.elements(balanced.INPUTS[name].sets[0]), name),
        )
        for name, table in tables.items()
    }
    outputs = {name: Domain((balanced.output_set(grid, name),)) for name in balanced.OUTPUTS}
    return Samples(flow.batch, complete, inputs, outputs, partial(_copied_output, flow))


def _is_steady(table: Floats) -> bool:
    return bool(np.allclose(table, table[:, :1], rtol=0, atol=1e-9))


def _copied_output(flow: balanced.Flow, name: str) -> Floats:
    return np.array(flow.batch.stretch(flow.output(name)))


def measured(arguments: Mapping[str, Any]) -> Samples:
    for name, argument in arguments.items():
        if not isinstance(argument, Array) or not argument.sets:
            hint = "give a table whose last set is the samples, as in `voltage[Meter, Hour]`"
            raise error("bad-arguments", f"`{name}` is not a table", hint=hint)
    names = [name for name in arguments if name in MEASURED_INPUTS]
    if not 0 < len(names) < len(arguments):
        hint = (
            "write `measured(x = inputs, y = outputs)` or `measured(p_load = ..., voltage = ...)`"
        )
        raise error("bad-arguments", "measurements need an input and an output", hint=hint)
    batch = _common_samples(arguments)
    elements = {name: Domain(array.sets[:-1]) for name, array in arguments.items()}
    tables = {
        name: array.grid((*elements[name].sets, *batch.sets), f"`{name}`").reshape(
            len(elements[name]), len(batch)
        )
        for name, array in arguments.items()
    }
    complete = np.all([np.isfinite(table).all(axis=0) for table in tables.values()], axis=0)
    inputs = {name: Input(elements.pop(name), tables.pop(name)) for name in names}
    return Samples(batch, complete, inputs, elements, partial(_copied_table, tables))


def _common_samples(arrays: Mapping[str, Array]) -> Batch:
    (first_name, first), *others = ((name, array.sets[-1]) for name, array in arrays.items())
    for name, last in others:
        if last.position.keys() != first.position.keys():
            message = f"`{first_name}` ends in {first!r}, but `{name}` in {last!r}"
            hint = "every table must have the samples as its last set"
            raise error("set-mismatch", message, hint=hint)
    return Batch((first,))


def _copied_table(tables: Mapping[str, Floats], name: str) -> Floats:
    return tables[name].copy()
