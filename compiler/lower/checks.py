"""`expect` and `warn`, and the words in which they show values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Members, Set, show_label, show_labels
from gridlang.compiler.findings import Expectation
from gridlang.compiler.lower.expressions.operators import data, truths
from gridlang.compiler.lower.expressions.sets import as_set, listed
from gridlang.compiler.lower.outcomes import NoSolution
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Place, Scope
from gridlang.compiler.lower.values.labels import parts_of
from gridlang.compiler.lower.values.vectors import Groups, Tuples, Value, contents, settled, take
from gridlang.compiler.lower.values.wholes import opened
from gridlang.compiler.units import ONE, Unit
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import warning

if TYPE_CHECKING:
    from gridlang.compiler.lower.block import Body

_USUAL_TOLERANCE = 1e-6


def words(value: Value, unit: Unit) -> str:
    if isinstance(value, Set | Domain | Groups):
        members = listed(as_set(value))
        return (
            show_labels(f"({show_labels(m)})" if isinstance(m, tuple) else m for m in members)
            or "none"
        )
    if isinstance(value, Array):
        values = settled(contents(value))
        return show_labels(
            f"{show_labels(value.domain.member(k))}: {words(take(values, np.array([k])), unit)}"
            if k < 8
            else ""
            for k in range(len(value.domain))
        )
    if isinstance(value, Tuples):
        return "(" + ", ".join(words(part, ONE) for part in parts_of(value)) + ")"
    if isinstance(value, Members):
        return show_label(value.labels()[0])
    if isinstance(value, np.ndarray) and value.dtype == bool:
        return str(bool(value[0])).lower()
    number = data(value)[0] / unit.scale + 0.0
    digits = f"{number:.2f}".removesuffix(".00") if 1e5 <= abs(number) < 1e15 else f"{number:.6g}"
    return f"{digits}{'' if unit.text in ('', '%') else ' '}{unit.text}"


def _message(parts: Sequence[syntax.Expression], place: Place) -> str:
    text = ""
    for part in parts:
        word = words(place.value(part), current().units.get(part.span, ONE)).strip()
        text += word if not text or word[:1] in ",.;:)" or text.endswith("(") else f" {word}"
    return f"{text} (for {place.scope.member})" if place.scope.member else text


def warn(node: syntax.Warn, scope: Scope) -> None:
    place = scope.at()
    if node.condition is None or truths(place.value(node.condition), 1)[0]:
        current().warn(warning("model-warning", _message(node.message, place), node.span))


def _is_relative(tolerance: syntax.Expression) -> bool:
    if isinstance(tolerance, syntax.Number):
        return tolerance.unit is not None and tolerance.unit.text == "%"
    unit = current().units.get(tolerance.span)
    return unit is not None and unit.text == "%"


def _near(node: syntax.Expect, target: syntax.Expression, place: Place) -> tuple[bool, str]:
    tolerance = place.value(node.tolerance) if node.tolerance else np.array([_USUAL_TOLERANCE])
    domain, values = opened([place.value(node.value), place.value(target), tolerance])
    found, wanted, allowed = np.broadcast_arrays(*map(data, values))
    if node.tolerance is None:
        allowed = np.where(wanted == 0, allowed, allowed * np.abs(wanted))
    elif _is_relative(node.tolerance):
        allowed = allowed * np.abs(wanted)
    excess = np.where(found == wanted, 0.0, np.abs(found - wanted) - allowed * (1 + 1e-12))
    if not len(excess):
        return True, ""
    worst = int(np.nan_to_num(excess, nan=np.inf).argmax())
    shown = words(found[worst : worst + 1], current().units.get(node.span, ONE))
    where = f" at {show_labels(domain.member(worst))}" if domain else ""
    return bool((excess <= 0).all()), shown + where


def _holds(node: syntax.Expect, place: Place) -> tuple[bool, str]:
    domain, (values,) = opened([place.value(node.value)])
    failed = np.flatnonzero(~truths(values, len(values)))
    if domain and len(failed):
        return False, "not at " + show_labels(show_labels(domain.member(k)) for k in failed[:99])
    if len(failed) and isinstance(node.value, syntax.Comparison):
        sides = [side for side in node.value.operands if not isinstance(side, syntax.Number)]
        unit = current().units.get(node.span, ONE)
        return False, " against ".join(words(place.value(side), unit) for side in sides)
    return not len(failed), ""


def expect(node: syntax.Expect, scope: Scope) -> None:
    place, made = scope.at(), current().ledger.expectations
    try:
        holds, detail = _near(node, node.target, place) if node.target else _holds(node, place)
    except NoSolution as reason:
        made.append(Expectation(node.span, node.text, False, reason.diagnostics[0].message))
        raise
    if not holds and node.message:
        detail = _message(node.message, place)
    elif scope.member:
        detail = f"{detail} (for {scope.member})".strip()
    made.append(Expectation(node.span, node.text, holds, detail))


def run_checks(body: Body) -> None:
    for node, scope in body.of_kind(syntax.Expect, syntax.Warn):
        try:
            if isinstance(node, syntax.Expect):
                expect(node, scope)
            else:
                warn(node, scope)
        except NoSolution:
            # The caller may be asking whether there is a solution; a failed expect is on record.
            continue
