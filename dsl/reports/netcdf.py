"""Results as a NetCDF file, with a variable for each report and the outline as an attribute."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np

from gridlang.compiler.arrays import Domain, Set
from gridlang.compiler.findings import Reported
from gridlang.data.text import missing_file
from gridlang.reports.cells import safe_names, typed_outline
from gridlang.reports.document import Json, check_format, rebuilt, spelt
from gridlang.reports.result import Result, reports_of
from gridlang.reports.values import free_name, kind_of


def write(result: Result, path: Path) -> None:
    import xarray as xr

    document = typed_outline(result)
    reports = reports_of(result)
    names = safe_names(result.keys(), 60)
    dimensions: dict[str, Set] = {}
    variables = {}
    for report in reports:
        dims: list[str] = []
        for axis in report.array.sets:
            dims.append(_dimension(axis, dimensions, {*dims, *names.values()}))
        name, domain = names[report.key], report.array.domain
        variables[name] = _variable(report, dims)
        entry = document["reports"][report.key]
        entry.pop("members", None)
        entry |= {"variable": name, "keys": None if domain.keys is None else domain.keys.tolist()}
    document["dimensions"] = {name: [*map(spelt, s.labels)] for name, s in dimensions.items()}
    dataset = xr.Dataset(
        variables, attrs={"status": result.status, "gridlang": json.dumps(document)}
    )
    try:
        dataset.to_netcdf(path, engine="netcdf4")
    except RuntimeError as cause:
        # This is how the NetCDF library reports a full disk.
        raise OSError(str(cause)) from cause


def _dimension(axis: Set, dimensions: dict[str, Set], taken: set[str]) -> str:
    """Reports share a dimension only where its labels agree, so nothing is realigned."""
    others = {name for name, known in dimensions.items() if not known.same_order(axis)}
    name = free_name(safe_names([axis.name], 60)[axis.name], taken | others)
    dimensions[name] = axis
    return name


def _variable(report: Reported, dims: list[str]) -> Any:
    from gridlang.reports.labelled import to_xarray

    array = to_xarray(report)
    values, kind = array.values, kind_of(report.array)
    if kind == "label":
        texts = ["" if value is None else str(spelt(value)) for value in values.flat]
        values = np.array(texts, str).reshape(values.shape)
    elif values.dtype == object:
        values = values.astype(float)
    coords = {
        new: _coordinate(array.indexes[old], new) for old, new in zip(array.dims, dims, strict=True)
    }
    return type(array)(values, coords, dims, attrs=array.attrs | {"long_name": report.key})


def _coordinate(index: Any, name: str) -> Any:
    """NetCDF has no time zones, and one type to a variable."""
    if getattr(index, "tz", None):
        return name, index.tz_convert(None).to_numpy(), {"time_zone": "UTC"}
    return name, np.array([*map(str, index)], str) if index.dtype.kind == "O" else index.to_numpy()


def read(path: Path) -> Result:
    import xarray as xr

    if not path.exists():
        raise missing_file(path)
    with xr.open_dataset(path, engine="netcdf4", decode_cf=False) as dataset:
        document = json.loads(dataset.attrs.get("gridlang", "null"))
        check_format(document, str(path))
        columns = {
            key: _columns(dataset[entry["variable"]], entry, document["dimensions"])
            for key, entry in document["reports"].items()
        }
    return rebuilt(document, columns)


def _columns(variable: Any, entry: Json, dimensions: Json) -> list[Any]:
    entry["members"] = [dimensions[dim] for dim in variable.dims]
    keys = None if entry["keys"] is None else np.array(entry["keys"], int)
    domain = Domain(tuple(Set("", labels) for labels in entry["members"]), keys)
    values = variable.values.reshape(-1)[domain.all_keys()].tolist()
    if entry.get("kind") == "label":
        is_text = len(domain.sets) in entry["text"]
        values = [(v if is_text else _label(v)) if v else None for v in values]
    else:
        values = [None if value != value else value for value in values]
    return [*(axis.labels() for axis in domain.axes()), values]


def _label(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text
