"""From a declared model to its `Problem`, and how it asks to be solved."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from gridlang.compiler.arrays import Domain, Members, Set
from gridlang.compiler.lower.block import Body
from gridlang.compiler.lower.expressions.operators import data, numeric, one_count, truths
from gridlang.compiler.lower.model.constraints import lower_bound, lower_constraint
from gridlang.compiler.lower.model.objectives import in_priority, objective
from gridlang.compiler.lower.model.variables import fix
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Scope
from gridlang.compiler.lower.values.formula import Formula
from gridlang.compiler.lower.values.frame import Frame
from gridlang.compiler.lower.values.vectors import settled
from gridlang.compiler.problem import Phase, Problem, Settings
from gridlang.compiler.units import is_bare
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import GridError, error


@contextmanager
def _at(node: syntax.Node) -> Iterator[None]:
    try:
        yield
    except GridError as failure:
        failure.locate(node.span)
        raise


def assemble(body: Body) -> Problem:
    stage = body.scope.at().stage
    builder = stage.builder
    builder.allows_nonconvex = bool(body.of_kind(syntax.Nonconvex))
    for cell in stage.variables.values():
        cell.value()
    for name, cell in stage.constraints.items():
        with _at(cell.node):
            stage.lowered[name] = lower_constraint(cell.node, cell.scope)
    formulas = _objective_formulas(body)
    for node, scope in body.of_kind(syntax.Fix):
        with _at(node):
            fix(node, scope)
    builder.finish()
    problem = builder.problem(
        [objective(builder, stage.objectives[name].node, each) for name, each in formulas.items()]
    )
    stage.ordinary_rows = len(problem.row_lower)
    stage.maximizes = any(first.maximize for first in problem.objectives[:1])
    return problem


def _objective_formulas(body: Body) -> dict[str, Formula]:
    """In order of priority. Their bounds become rows on the way."""
    stage = body.scope.at().stage
    bounds = body.of_kind(syntax.Bound)
    choices = [node.name for node, _ in body.of_kind(syntax.ChooseObjective)]
    for name in choices + [node.objective for node, _ in bounds]:
        if name.text not in stage.objectives:
            raise error("unknown-name", f"{name.text} is not an objective here", name.span)
    bounded = {node.objective.text for node, _ in bounds}
    formulas = {}
    for name in in_priority(list(stage.objectives), bounded, choices[-1].text if choices else None):
        cell = stage.objectives[name]
        with _at(cell.node):
            formulas[name] = Formula.of(numeric(settled(cell.value())), 1)
        maximize = cell.node.sense == "maximize"
        stage.builder.press(formulas[name], not maximize, maximize)
    for node, scope in bounds:
        with _at(node):
            lower_bound(node, scope, formulas[node.objective.text])
    return formulas


def phase_of(body: Body) -> Phase | None:
    for node, scope in body.of_kind(syntax.RollingPhase, syntax.ChosenPhase)[-1:]:
        place = scope.at()
        time = _time_set(node, scope, body)
        if isinstance(node, syntax.RollingPhase):
            overlap = one_count(node.overlap, place) if node.overlap else 0
            return Phase(time, node.span, one_count(node.length, place, 1), overlap)
        each = scope.at(Frame.over(Domain((time,)), {node.index.text: (0,)}))
        chosen = truths(each.value(node.condition), len(time)).copy()
        reach = one_count(node.reach, place) if node.reach else 0
        return Phase(time, node.span, chosen=chosen, reach=reach)
    return None


def _time_set(node: syntax.RollingPhase | syntax.ChosenPhase, scope: Scope, body: Body) -> Set:
    """The model's own set of that name, if it has one: that is what its variables run over."""
    time = (body.scope if node.time.text in body.own else scope).at().value(node.time)
    if not isinstance(time, Set):
        raise error("wrong-kind", f"{node.time.text} is not a plain set", node.time.span)
    return time


def settings_of(body: Body) -> Settings:
    settings = Settings(duals=current().wants_duals)
    for node, scope in body.of_kind(syntax.SolverChoice):
        for argument in node.arguments:
            name, value = argument.name.text, _setting(argument.value, scope)
            if name == "name":
                settings = replace(settings, solver=str(value))
            elif name == "gap":
                settings = replace(settings, gap=float(value))
            elif name == "time_limit":
                seconds = (
                    value if is_bare(argument.value) or not _has_unit(argument) else value * 3600
                )
                settings = replace(settings, time_limit=float(seconds))
            else:
                settings = replace(settings, options={**settings.options, name: value})
    return settings


def _has_unit(argument: syntax.Argument) -> bool:
    unit = current().units.get(argument.value.span)
    return unit is None or bool(unit.text)


def _setting(node: syntax.Expression, scope: Scope) -> Any:
    value = scope.at().value(node)
    if isinstance(value, Members):
        return value.labels()[0]
    if isinstance(value, np.ndarray) and value.dtype == bool:
        return bool(value[0])
    number = float(data(value)[0])
    return int(number) if number.is_integer() else number
