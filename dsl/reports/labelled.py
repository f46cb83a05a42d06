"""Reports as xarray and pandas objects."""

from __future__ import annotations

import math
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from gridlang import limits
from gridlang.compiler.arrays import Array, Set
from gridlang.compiler.findings import Reported
from gridlang.reports.values import kind_of, numbers_of, plain_values, set_names


def to_xarray(report: Reported) -> Any:
    """Members that the report leaves out are NaN, or None among labels and truths."""
    import xarray as xr

    array, domain = report.array, report.array.domain
    values = _values(array)
    if domain.keys is not None:
        size = math.prod(domain.shape)
        limits.check("model_size", size)
        whole = np.full(size, np.nan) if values.dtype == float else np.full(size, None)
        whole[domain.keys] = values
        values = whole
    dims = set_names(domain.sets)
    coords = {dim: _index(axis, dim) for dim, axis in zip(dims, domain.sets, strict=True)}
    return xr.DataArray(values.reshape(domain.shape), coords, dims, report.key, _attributes(report))


def to_series(report: Reported) -> pd.Series:
    array = report.array
    names = set_names(array.sets)
    levels = [_index(axis, name) for axis, name in zip(array.sets, names, strict=True)]
    codes = [axis.positions for axis in array.domain.axes()]
    index = None
    if levels:
        index = pd.MultiIndex(levels, codes, names=names) if levels[1:] else levels[0][codes[0]]
    series = pd.Series(_values(array), index, name=report.key)
    series.attrs.update(_attributes(report))
    return series


def _attributes(report: Reported) -> dict[str, str]:
    """xarray's plots and the NetCDF conventions look for `units`."""
    described = {"description": report.doc} if report.doc else {}
    return {"unit": report.unit, "units": report.unit, **described}


def _values(array: Array) -> np.ndarray:
    if kind_of(array) == "number":
        return numbers_of(array)
    values = plain_values(array)
    is_plain = kind_of(array) == "truth" and None not in values
    return np.fromiter(values, bool if is_plain else object, len(values))


def _index(axis: Set, name: str) -> pd.Index:
    """An index has one offset from UTC, so timestamps with several are given in UTC."""
    labels = list(axis.labels)
    moments = [label for label in labels if isinstance(label, datetime)]
    if moments and len(moments) == len(labels):
        several = len({moment.utcoffset() for moment in moments}) > 1
        return pd.to_datetime(moments, utc=several).rename(name)
    return pd.Index(labels, name=name)
