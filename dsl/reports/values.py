"""A report's members and values as plain Python, and as text to read."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from gridlang.compiler.arrays import Array, Floats, Label, Members, Positions, Set, show_label

_NOISE = 1e-11
_DIGITS = 6


def kind_of(array: Array) -> str:
    if isinstance(array.values, Members):
        return "label"
    return {"b": "truth", "O": "label", "U": "label"}.get(array.values.dtype.kind, "number")


def numbers_of(array: Array) -> Floats:
    """With NaN for gaps, and no negative zero."""
    values = np.asarray(array.values, float) + 0.0
    return values if array.missing is None else np.where(array.missing, np.nan, values)


def plain_values(array: Array, rows: Positions | slice = slice(None)) -> list[Any]:
    """With None for gaps."""
    values = array.values[rows]
    gaps = np.zeros(len(values), bool) if array.missing is None else array.missing[rows]
    if isinstance(values, Members):
        found = _objects((*values.set.labels, None))[np.where(gaps, -1, values.positions)]
        return list(found.tolist())
    if kind_of(array) == "number":
        values = values + 0.0
        gaps = gaps | np.isnan(values)
    if gaps.any():
        values = values.astype(object)
        values[gaps] = None
    return list(values.tolist())


def label_columns(array: Array, spell: Any = None) -> list[list[Any]]:
    """For each set, every member's label, passed through `spell` if that is given."""
    return [
        _objects([*map(spell, axis.set.labels)] if spell else axis.set.labels)[
            axis.positions
        ].tolist()
        for axis in array.domain.axes()
    ]


def _objects(items: Sequence[Any]) -> np.ndarray:
    return np.fromiter(items, object, len(items))


def set_names(sets: Iterable[Set], taken: Iterable[str] = ()) -> list[str]:
    """Names for dimensions or columns: a set that comes twice is `Bus`, then `Bus_2`."""
    used, names = set(taken), []
    for axis in sets:
        names.append(free_name(axis.name, used))
        used.add(names[-1])
    return names


def free_name(name: str, used: set[str]) -> str:
    options = (f"{name}_{number}" if number > 1 else name for number in range(1, len(used) + 2))
    return next(option for option in options if option not in used)


def titled(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def shown_label(label: Label) -> str:
    """On one line, and with nothing in it that a terminal would obey."""
    if isinstance(label, datetime) and label.microsecond:
        return label.isoformat(" ")
    text = show_label(label)
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def shown_values(array: Array, rows: Positions) -> list[str]:
    """Numbers share their decimals, chosen to show six digits of the largest."""
    values = plain_values(array, rows)
    if kind_of(array) != "number":
        return [
            "" if v is None else str(v).lower() if isinstance(v, bool) else shown_label(v)
            for v in values
        ]
    numbers = numbers_of(array)
    largest = float(np.max(np.abs(numbers), where=np.isfinite(numbers), initial=0))
    if largest < _NOISE:
        return ["" if v is None else "0" if math.isfinite(v) else str(v) for v in values]
    if not 1e-4 <= largest < 1e15:
        return [_significant(value, largest) for value in values]
    decimals = max(_DIGITS - 1 - math.floor(math.log10(largest)), 2)
    finite = [value for value in values if value is not None and math.isfinite(value)]
    decimals = max(
        (len(f"{v:.{decimals}f}".rstrip("0").partition(".")[2]) for v in finite), default=0
    )
    return [_fixed(value, decimals, largest) for value in values]


def _significant(value: float | None, largest: float) -> str:
    if value is None:
        return ""
    return "0" if abs(value) < min(largest * 1e-6, _NOISE) else f"{value:.{_DIGITS}g}"


def _fixed(value: float | None, decimals: int, largest: float) -> str:
    if value is None:
        return ""
    if round(value, decimals) == 0 and abs(value) >= 1e-4:
        return f"{value:.2g}"
    return f"{value:z.{decimals}f}"
