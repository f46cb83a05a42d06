"""TOPSIS: the alternative nearest to the ideal point and farthest from the worst one."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gridlang.compiler.arrays import (
    Array,
    Domain,
    Floats,
    Mask,
    Members,
    Positions,
    Set,
    show_labels,
)
from gridlang.compiler.host import Record
from gridlang.grammar.diagnostics import Diagnostic, GridError, UnsolvedError, error, warning

# Differences below these are solver noise: relative for a criterion, absolute for closeness.
_SAME_VALUE = 1e-7
_SAME_CLOSENESS = 1e-6


@dataclass(frozen=True, eq=False)
class Choice(Record):
    weight: Array
    closeness: Array
    best: Array
    tied: bool

    def member(self, name: str) -> Any:
        return getattr(self, name)


def topsis(
    criteria: list[Array],
    maximize: list[bool],
    names: list[str],
    weights: str | list[float],
    constant: float | None,
    warn: Callable[[Diagnostic], None],
) -> Record:
    """`constant` multiplies the entropy; None is the textbook 1 / ln(alternatives)."""
    domain, table, present = _table(criteria, names)
    alternatives = domain.axis(0)[present]
    gains = _gains(np.where(maximize, -table[present], table[present]))
    varies = gains.any(axis=0)
    if len(alternatives) == 1:
        warn(warning("topsis-single", f"topsis has only {_shown(alternatives)} to choose from"))
    for name in np.array(names)[~varies] if len(alternatives) > 1 else ():
        warn(warning("topsis-constant", f"`{name}` is the same everywhere, so it decides nothing"))

    weight = _weights(weights, gains, names, constant)
    closeness = np.full(len(domain), np.nan)
    closeness[present] = _closeness(gains * weight)
    leaders = alternatives[closeness[present] >= closeness[present].max() - _SAME_CLOSENESS]
    if len(leaders) > 1:
        message = f"topsis finds {_shown(leaders)} equally good, and takes the first"
        warn(warning("topsis-tie", message, hint="`weights = [...]` says which criterion matters"))
    missing = None if present.all() else ~present
    return Choice(
        weight=Array(Domain((Set("Criterion", _distinct(names)),)), weight),
        closeness=Array(domain, closeness, missing, partial(_skipped, criteria)),
        best=Array(Domain(), leaders[:1]),
        tied=len(leaders) > 1,
    )


def _table(criteria: list[Array], names: list[str]) -> tuple[Domain, Floats, Mask]:
    """The alternatives, a column for each criterion, and which rows have every value."""
    if not criteria:
        raise error("topsis-criteria", "topsis has no criteria", hint="give `minimize = [a, b]`")
    domain = criteria[0].domain
    table = np.zeros((len(domain), len(criteria)))
    present = np.ones(len(domain), bool)
    for column, (criterion, name) in enumerate(zip(criteria, names, strict=True)):
        if len(criterion.sets) != 1:
            message = f"a criterion is indexed by one set, and `{name}` has {len(criterion.sets)}"
            raise error("topsis-criteria", message)
        rows = _rows(criterion, domain)
        if len(criterion.domain) != len(domain) or (rows < 0).any():
            raise error("topsis-criteria", f"`{name}` and `{names[0]}` have different members")
        values = criterion.values[rows]
        is_label = isinstance(values, Members)
        table[:, column] = values.set.numbers[values.positions] if is_label else values
        if criterion.missing is not None:
            present &= ~criterion.missing[rows]
    if not present.any():
        raise UnsolvedError(
            Diagnostic(
                "topsis-empty",
                "topsis has nothing to choose from: no member of the front has a solution",
                hint="loosen the bounds of the sweep",
            )
        )
    for row, column in np.argwhere(present[:, None] & ~np.isfinite(table)):
        member = domain.describe(names[column], int(row))
        raise error("topsis-criteria", f"{member} is not a finite number")
    return domain, table, present


def _rows(criterion: Array, domain: Domain) -> Positions:
    return criterion.domain.locate([domain.axis(0).within(criterion.sets[0])])


def _gains(costs: Floats) -> Floats:
    """Each alternative's lead over the worst, with every column that varies of length 1."""
    gains = costs.max(axis=0) - costs
    gains[:, gains.max(axis=0) <= _SAME_VALUE * np.abs(costs).max(axis=0)] = 0
    lengths = np.linalg.norm(gains, axis=0)
    return gains / np.where(lengths > 0, lengths, 1.0)


def _weights(
    given: str | list[float], gains: Floats, names: list[str], constant: float | None
) -> Floats:
    if not isinstance(constant, int | float | None):
        raise error("topsis-weights", "`constant` must be one number")
    if given == "entropy":
        return _entropy_weights(gains, constant)
    if constant is not None:
        raise error("topsis-weights", '`constant` belongs to `weights = "entropy"` only')
    if given == "equal":
        return np.full(len(names), 1 / len(names))
    hint = 'use "entropy", "equal" or a list of numbers'
    if isinstance(given, str):
        raise error("topsis-weights", f'there are no weights called "{given}"', hint=hint)
    if not (isinstance(given, list) and all(isinstance(each, int | float) for each in given)):
        raise error("topsis-weights", "these weights are not a list of numbers", hint=hint)
    weights = np.array(given, float)
    if weights.shape != (len(names),):
        message = f"topsis needs one weight for each of {show_labels(names)}, not {weights.size}"
        raise error("topsis-weights", message)
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.sum() > 0):
        raise error("topsis-weights", "weights must be finite, at least 0, and not all 0")
    return weights / weights.sum()


def _entropy_weights(gains: Floats, constant: float | None) -> Floats:
    varies, count = gains.any(axis=0), gains.shape[1]
    if not varies.any():
        return np.full(count, 1 / count)
    shares = gains[:, varies] / gains[:, varies].sum(axis=0)
    entropy = -(shares * np.log(np.where(shares > 0, shares, 1.0))).sum(axis=0)
    weights = np.zeros(count)
    weights[varies] = 1 - entropy * (1 / math.log(len(gains)) if constant is None else constant)
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.sum() > 0):
        message = f"the entropy constant {constant:g} leaves a criterion without a positive weight"
        raise error("topsis-weights", message, hint="leave it out for 1 / ln(alternatives)")
    return weights / weights.sum()


def _closeness(scores: Floats) -> Floats:
    """Where nothing tells the alternatives apart, each is the ideal point."""
    to_ideal = np.linalg.norm(scores - scores.max(axis=0), axis=1)
    to_worst = np.linalg.norm(scores, axis=1)
    total = to_ideal + to_worst
    return np.divide(to_worst, total, out=np.ones(len(total)), where=total > 0)


def _distinct(names: list[str]) -> list[str]:
    repeats = [names[:at].count(name) for at, name in enumerate(names)]
    return [f"{name}.{n + 1}" if n else name for name, n in zip(names, repeats, strict=True)]


def _shown(members: Members) -> str:
    return show_labels(members.labels())


def _skipped(criteria: list[Array], number: int) -> GridError:
    """An alternative has no closeness for the reason that it lacks a criterion."""
    domain = criteria[0].domain
    for criterion in criteria:
        row = int(_rows(criterion, domain)[number])
        if criterion.missing is not None and criterion.missing[row] and criterion.why:
            return criterion.why(row)
    member = domain.describe("closeness", number)
    return UnsolvedError(Diagnostic("missing-value", f"{member} has no value: topsis skipped it"))
