"""What a report or set stands for, as far as its name, unit and values tell."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from gridlang.compiler.arrays import Array, Floats, Set
from gridlang.compiler.findings import Reported
from gridlang.data.names import is_time_word
from gridlang.reports.values import kind_of, numbers_of

_LIMIT = re.compile(r"(?:^|[._])(?:v_?)?(?:limits?|rating|capacity|min|max|lower|upper)$")
_VOLTAGE = re.compile(r"volt|(?:^|[._])vm?(?:$|[._\[]|min|max)")
_ELEMENT = re.compile("bus|node|gen|branch|line|unit|plant|site")


def is_scale(axis: Set) -> bool:
    """Whether its labels are amounts, such as the values of a swept parameter."""
    return not np.isnan(axis.numbers).any() and not _ELEMENT.search(
        f"{axis.name} {axis.origin}".lower()
    )


def is_voltage(report: Reported) -> bool:
    """A magnitude near 1 pu, and so not the error or deviation of one."""
    named = report.unit in ("pu", "") and _VOLTAGE.search(report.key.lower())
    return bool(named and np.any(abs(numbers_of(report.array) - 1) < 0.25))


def are_counterparts(one: Reported, other: Reported) -> bool:
    """Whether they measure one thing. Pure numbers need names like `units` and `paper_units`."""
    units = {one.unit, other.unit}
    if (len(units) > 1 and units != {"", "pu"}) or is_voltage(one) != is_voltage(other):
        return False
    if all(units) or is_voltage(one) or ("loading" in one.key and "loading" in other.key):
        return True
    return bool(_stems(one.key) & _stems(other.key))


def _stems(key: str) -> set[tuple[str, ...]]:
    """The words of a name: all, all but the first, and all but a last `before` or `after`."""
    words = tuple(re.split("[._]", key))
    timeless = words[:-1] if words[-1] in ("before", "after") else words
    return {words, words[1:], timeless} - {()}


def is_time(axis: Set) -> bool:
    if all(isinstance(label, datetime) for label in axis.labels):
        return True
    names = (axis.name, axis.origin)
    return any(map(is_time_word, names)) and not np.isnan(axis.numbers).any()


def block(report: Reported) -> Floats:
    numbers = numbers_of(report.array)
    cleaned = np.where(np.isfinite(numbers), np.round(numbers, 12), np.nan)
    return Array(report.array.domain, cleaned).grid()


def is_limit(report: Reported) -> bool:
    return bool(_LIMIT.search(report.key.lower()))


def fixed_limits(report: Reported, axis: Set, reports: Sequence[Reported]) -> dict[str, Floats]:
    """Full loading, or the voltage limits that are reported apart."""
    if "loading" in report.key and report.unit in ("%", "pu", ""):
        return {"rating": np.full(len(axis), 100.0 if report.unit == "%" else 1.0)}
    limits = {}
    for other in reports if is_voltage(report) else ():
        is_number = kind_of(other.array) == "number" and other is not report
        if is_number and is_voltage(other) and is_limit(other):
            values, sets = block(other), other.array.sets
            if len(sets) == 1 and sets[0].same_order(axis):
                limits[other.key] = values
            elif values.size and np.all(values == values.flat[0]):
                limits[other.key] = np.full(len(axis), values.flat[0])
    return limits
