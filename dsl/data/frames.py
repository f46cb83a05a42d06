"""Tables from pandas, xarray and dicts, and from the Parquet and NetCDF files that hold them."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from gridlang import limits
from gridlang.compiler.arrays import Domain, Set
from gridlang.data.columns import Cell, Coded, CodedColumn, Column, NumberColumn
from gridlang.data.document import Written, span_of
from gridlang.data.names import folded, heading, powers_mentioned, suggestion
from gridlang.data.table import Table
from gridlang.data.timestamps import fixed_offset
from gridlang.grammar.diagnostics import Span, error


def plain(cell: Any) -> Cell:
    """A numpy or pandas scalar as the Python value that it stands for."""
    if type(cell).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(cell, np.ndarray) and not cell.ndim:
        cell = cell[()]
    if isinstance(cell, np.datetime64):
        return cell.astype("datetime64[us]").item()
    if isinstance(cell, np.generic):
        cell = cell.item()
    if hasattr(cell, "to_timestamp") and hasattr(cell, "ordinal"):
        cell = cell.to_timestamp()
    if isinstance(cell, datetime):
        return fixed_offset(cell)
    if isinstance(cell, date):
        return datetime(cell.year, cell.month, cell.day)
    if isinstance(cell, Decimal | Fraction):
        return float(cell)
    if isinstance(cell, bytes):
        return cell.decode("utf-8", "replace")
    return cell if cell is None or isinstance(cell, str | int | float) else str(cell)


def _column(values: Any) -> Column:
    import pandas as pd

    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iuf":
        return NumberColumn(np.asarray(values))
    try:
        codes, cells = pd.factorize(values, use_na_sentinel=False)
    except TypeError:
        return Column([plain(cell) for cell in values])
    return CodedColumn(Coded([plain(cell) for cell in cells], codes))


def from_pandas(source: Any, name: str) -> Table:
    """A Series or DataFrame. An index that only numbers the rows of a frame may go unused."""
    import pandas as pd

    is_series = source.ndim == 1
    unit = source.attrs.get("unit") or source.attrs.get("units")
    if not is_series and source.columns.nlevels > 1:
        source, is_series = source.stack(source.columns.names, future_stack=True), True
    frame = source.to_frame(_value_header(source.name, name)) if is_series else source
    index = frame.index
    counting = index.names == [None] and index.dtype.kind in "iu" and not is_series
    headers = [plain(header) for header in (*index.names, *frame.columns)]
    columns = [_column(index.get_level_values(level)) for level in range(index.nlevels)]
    columns += [_column(pd.Series(frame.iloc[:, at])) for at in range(frame.shape[1])]
    table = Table(headers, columns, indexed=0 if counting else index.nlevels, typed=True)
    table.across = frame.columns.name
    table.units = dict.fromkeys(range(index.nlevels, len(headers)), str(unit)) if unit else {}
    return table


def _value_header(own: object, name: str) -> str:
    """The name of a Series matters only for the unit in it."""
    return str(own) if heading(own).unit or powers_mentioned(str(own)) else name


def from_xarray(source: Any, name: str, file: str | None = None) -> Table:
    """A DataArray, or the variable of a Dataset that is called `name`."""
    span = Span(file) if file else None
    array = _variable(source, name, span) if hasattr(source, "data_vars") else source
    limits.check("table_cells", math.prod(array.shape), span)
    if bare := [str(dim) for dim in array.dims if dim not in array.coords]:
        message = f"the dimension `{bare[0]}` of `{name}` has no labels, and data joins by label"
        raise error("unlabelled-data", message, span, "give the dimension a coordinate")
    axes = [_column(array.indexes[dim]).coded for dim in array.dims]
    domain = Domain(tuple(Set("", range(size)) for size in array.shape))
    columns: list[Column] = [
        CodedColumn(Coded(axis.cells, axis.codes[domain.axis(number).positions]))
        for number, axis in enumerate(axes)
    ]
    columns.append(_column(np.asarray(array.values).reshape(-1)))
    table = Table([*map(str, array.dims), name], columns, file, indexed=len(axes), typed=True)
    if unit := array.attrs.get("unit") or array.attrs.get("units"):
        table.units = {len(axes): str(unit)}
    return table


def single_value(array: Any) -> Cell:
    """A DataArray with no dimensions."""
    value, unit = plain(array.values), array.attrs.get("unit") or array.attrs.get("units")
    return f"{value!r} {unit}" if unit else value


def _variable(dataset: Any, name: str, span: Span | None) -> Any:
    names = [str(key) for key in dataset.data_vars]
    found = [name] if name in names else [key for key in names if folded(key) == folded(name)]
    if len(found := found or names) != 1:
        hint = suggestion(name, names, "choose one with `column:`; it has")
        raise error("missing-column", f"the dataset has no variable `{name}`", span, hint)
    return dataset[found[0]]


def read_parquet(raw: bytes, file: str, name: str) -> Table:
    from pyarrow import parquet

    source = parquet.ParquetFile(io.BytesIO(raw))
    limits.check("table_cells", source.metadata.num_rows * source.metadata.num_columns, Span(file))
    table = from_pandas(source.read(use_threads=False).to_pandas(use_threads=False), name)
    table.file = file
    return table


def read_netcdf(file: str, name: str) -> Table:
    import xarray

    with xarray.open_dataset(file, engine="netcdf4", decode_timedelta=False) as dataset:
        return from_xarray(dataset, name, file)


def from_mapping(source: Mapping[Any, Any], name: str, depth: int) -> Table:
    """Values by label; for more sets, nested or keyed by tuples."""
    rows = list(_leaves(source, (), name, depth))
    columns = [Column([plain(row[at]) for row in rows]) for at in range(depth + 1)]
    places = [span_of(row[-1]) for row in rows]
    typed = not any(isinstance(row[0], Written) for row in rows)
    return Table([*[None] * depth, name], columns, None, places, indexed=depth, typed=typed)


def _leaves(source: Any, path: tuple[Any, ...], name: str, depth: int) -> Iterator[tuple[Any, ...]]:
    for key, value in source.items():
        labels = (*path, *(key if isinstance(key, tuple) else (key,)))
        member = f"{name}[{', '.join(map(str, labels))}]"
        if hasattr(value, "items") and len(labels) < depth:
            yield from _leaves(value, labels, name, depth)
        elif isinstance(value, Written) and not value:
            hint = "write `label: value`, with a space after the colon and a decimal point"
            raise error("empty-cell", f"{member} is given no value", span_of(labels[-1]), hint)
        elif len(labels) != depth or hasattr(value, "items") or isinstance(value, list | tuple):
            message = f"`{name}` takes one value for every {depth} label(s), unlike {member} here"
            hint = "nest one mapping for each set, as in `{north: {0: 1.5, 1: 2.5}}` for two"
            raise error("wrong-shape", message, span_of(labels[-1]), hint)
        else:
            yield (*labels, value)
