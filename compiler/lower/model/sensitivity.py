"""The `sensitivity` statement: a response, driven by changes that may hold variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Floats, Members, Positions, Set
from gridlang.compiler.host import Linearisation, Record, Response
from gridlang.compiler.lower.declarations import definition
from gridlang.compiler.lower.expressions.operators import numeric
from gridlang.compiler.lower.model.predictions import Drive
from gridlang.compiler.lower.model.stage import Stage
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Cell, Scope
from gridlang.compiler.lower.values.formula import Formula
from gridlang.compiler.lower.values.vectors import Relay, Value, array_of, contents, settled, take
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import GridError, error


def cell(node: syntax.Sensitivity, scope: Scope) -> Cell:
    return Cell(_Driven(), node, scope)


def _driven_elements(value: Value) -> Set | None:
    if not isinstance(value, Array):
        return None
    of_network = [axis for axis in value.sets if axis.origin in current().vocabulary.sets]
    return (of_network or list(value.sets))[0]


@dataclass(frozen=True, eq=False)
class _Change:
    """`elements` and `cases` say which of the value's axes run over what."""

    node: syntax.Argument
    name: str
    value: Array
    base: Array
    elements: list[int]
    cases: dict[int, int]


def _element_sets(array: Array, linearisation: Linearisation) -> tuple[Set, ...]:
    return array.sets[: len(array.sets) - len(linearisation.batch)]


def _change(node: syntax.Argument, value: Value, linear: Linearisation, sets: list[Set]) -> _Change:
    """Also adds the value's further sets to `sets`."""
    assert node.name is not None
    base = linear.input(node.name.text)
    own = _element_sets(base, linear)
    if not isinstance(value, Array):
        value = array_of(Domain(own), value)
    if len(value.sets) < len(own):
        raise error("index-count", f"{node.name.text} must run over {own[0].name}")
    axes = list(range(len(value.sets)))
    if len(own) == 1:
        axes.sort(key=lambda k: value.sets[k].origin != own[0].origin)
    cases: dict[int, int] = {}
    for k in axes[len(own) :]:
        axis = value.sets[k]
        free = [n for n in range(len(sets)) if n not in cases.values()]
        same = [n for n in free if sets[n].origin == axis.origin]
        if not same:
            same = [len(sets)]
            sets.append(axis)
        elif same[0] >= len(linear.batch) and len(axis) > len(sets[same[0]]):
            sets[same[0]] = axis
        cases[k] = same[0]
    return _Change(node, node.name.text, value, base, axes[: len(own)], cases)


def _as_they_stand(change: _Change, elements: Domain, cases: Domain) -> Floats | None:
    """Data for every element and case, in their order, only has to be turned: (case, element)."""
    value, base = change.value, change.base
    in_order = change.elements == list(range(len(elements.sets))) and all(
        k == len(elements.sets) + number for k, number in change.cases.items()
    )
    plain = isinstance(value.values, np.ndarray) and value.missing is None and base.missing is None
    if not (in_order and plain and value.domain.is_product_of(elements.sets + cases.sets)):
        return None
    numbers: Floats = np.array(value.values.reshape(len(elements), len(cases)).T, float, order="C")
    if not change.node.additive:
        numbers -= base.values
    return numbers


def _changes(change: _Change, cases: Domain, points: Positions, linear: Linearisation) -> Formula:
    """The change of one input, as a vector over (case, element)."""
    value, elements = change.value, Domain(_element_sets(change.base, linear))
    targets = dict(zip(change.elements, elements.sets, strict=True))
    targets |= {k: cases.sets[number] for k, number in change.cases.items()}
    if change.node.additive or not linear.batch:
        numbers = _as_they_stand(change, elements, cases)
        if numbers is not None:
            return Formula(numbers.size, numbers.ravel())
    found = value.positions_in([targets[k] for k in range(len(value.sets))], change.name)
    given = {number: found[k] for k, number in change.cases.items()}
    others = Domain(tuple(axis for number, axis in enumerate(cases.sets) if number not in given))
    current().host.check_size(len(value.domain) * len(others))
    rows = np.repeat(np.arange(len(value.domain)), len(others))
    spread: list[Members] = others.axes()
    along = [
        given[n][rows] if n in given else np.tile(spread.pop(0).positions, len(value.domain))
        for n in range(len(cases.sets))
    ]
    element = np.broadcast_to(elements.key([found[k][rows] for k in change.elements]), len(rows))
    case = np.broadcast_to(cases.key(along), len(rows))
    amounts = Formula.of(take(numeric(settled(contents(value))), rows), len(rows))
    if amounts.products:
        raise error("degree", "a change in `with (...)` must be linear in the variables")
    if not change.node.additive:
        at = element * len(Domain(linear.batch)) + points[case]
        amounts = amounts - settled(take(contents(change.base), at))
    return amounts.summed(case * len(elements) + element, len(cases) * len(elements))


@dataclass(eq=False)
class _Driven:
    """Keeps the linearisation, which is the same before the solve and after it."""

    linearisation: Linearisation | None = None

    def __call__(self, node: syntax.Sensitivity, scope: Scope) -> Sensitivity:
        values = [settled(Cell(definition, change, scope).value()) for change in node.changes]
        given = list(zip(node.changes, values, strict=True))
        if self.linearisation is None:
            response = scope.at().value(node.response)
            if not isinstance(response, Response):
                raise error("wrong-kind", "a sensitivity needs a response: dc, ac or fitted")
            driven = {a.name.text: _driven_elements(value) for a, value in given if a.name}
            self.linearisation = response.linearise(driven)
        linear = self.linearisation
        sets, stage = list(linear.batch), scope.at().stage
        changes = [_located(a, _change, a, value, linear, sets) for a, value in given]
        cases = Domain(tuple(sets))
        points = np.arange(len(cases)) // max(len(Domain(cases.sets[len(linear.batch) :])), 1)
        matrices, constants = {}, {}
        for change in changes if len(cases) else ():
            amounts: Formula = _located(change.node, _changes, change, cases, points, linear)
            if amounts.constant.any():
                constants[change.name] = amounts.offsets().reshape(len(cases), -1)
            if amounts.terms:
                stage.builder.press(amounts, True, True)
                amounts = stage.builder.predictions.written_out(amounts)
                matrices[change.name] = amounts.matrix(stage.builder.width)
        return Sensitivity(Drive(linear, points, matrices, constants, node.span), cases.sets, stage)


def _located(node: syntax.Node, work: Value, *arguments: Value) -> Value:
    try:
        return work(*arguments)
    except GridError as failure:
        failure.locate(node.span)
        raise


@dataclass(eq=False)
class Sensitivity(Record):
    drive: Drive
    case_sets: Sequence[Set]
    stage: Stage
    outputs: dict[str, Array] = field(default_factory=dict)

    def member(self, name: str) -> Array:
        if name not in self.outputs:
            self.outputs[name] = self._predicted(name)
        return self.outputs[name]

    def _predicted(self, name: str) -> Array:
        drive, linear = self.drive, self.drive.linearisation
        base = linear.output(name)
        elements = Domain(_element_sets(base, linear))
        domain = Domain((*elements.sets, *self.case_sets))
        current().host.check_size(len(domain))
        shape = (len(elements), len(Domain(linear.batch)))
        values: Floats = np.asarray(base.values, float).reshape(shape)[:, drive.points]
        missing, why = None, None
        moved = np.zeros(len(drive.points), bool)
        for constant in drive.constants.values():
            moved |= constant.any(axis=1)
        if base.missing is not None and base.why is not None:
            missing = base.missing.reshape(shape)[:, drive.points]
            sources = np.arange(len(base.domain)).reshape(shape)[:, drive.points]
            moved &= ~missing.all(axis=0)
            missing, why = missing.ravel(), Relay(base.why, sources.ravel())
        if moved.any():
            some = slice(None) if moved.all() else moved
            changes = {key: constant[some] for key, constant in drive.constants.items()}
            values[:, some] += linear.apply(changes, drive.points[some], {name})[name].T
        flat = values.ravel() if missing is None else np.where(missing, 0.0, values.ravel())
        if not drive.matrices:
            return Array(domain, flat, missing, why)
        columns = self.stage.builder.predictions.add(drive, name, len(domain))
        return Array(domain, columns + flat, missing, why)
