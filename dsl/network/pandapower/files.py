"""pandapower's JSON and Excel files, read as plain data.

Its own loaders can import modules that a file names, and build objects from them. Here tables and
numbers are taken from the file, and whatever describes an object stays inert.
"""

from __future__ import annotations

import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandapower
import pandas as pd
from pandapower.convert_format import convert_format

from gridlang import limits
from gridlang.data.text import decode, read_bytes
from gridlang.grammar.diagnostics import Span, error
from gridlang.network.grid import Grid
from gridlang.network.pandapower.convert import guarded, to_grid
from gridlang.network.pandapower.tables import Net

_SETTINGS = ("sn_mva", "f_hz", "version", "format_version", "user_pf_options")
_OBJECTS = ("controller", "characteristic", "protection", "output_writer", "group")
_NOT_ELEMENTS = ("parameters", "dtypes", "user_pf_options", "std_types")


def read_json(path: Path) -> Grid:
    text = decode(read_bytes(path), str(path))[0]
    with guarded(str(path)):
        content = _unwrapped(_parsed(text, path))
        # pandapower 2.0 saved the net as a string inside the file.
        content = json.loads(content) if isinstance(content, str) else content
        if not isinstance(content, dict) or not _is_frame(content.get("bus")):
            hint = "save the network with pandapower.to_json, version 2 or later"
            raise error("bad-network", "this JSON file holds no pandapower network", hint=hint)
        frames = {k: _frame(v) for k, v in content.items() if _is_frame(v) and _is_wanted(k)}
        net = _net(frames, {key: _unwrapped(content[key]) for key in _SETTINGS if key in content})
    return to_grid(net, str(path))


def read_excel(path: Path) -> Grid:
    raw = io.BytesIO(read_bytes(path))
    with guarded(str(path)):
        limits.check("unpacked_size", sum(x.file_size for x in zipfile.ZipFile(raw).infolist()))
        book = pd.ExcelFile(raw, engine="openpyxl")
        if not {"bus", "parameters"} <= set(book.sheet_names):
            hint = "save the network with pandapower.to_excel"
            raise error("bad-network", "this workbook holds no pandapower network", hint=hint)
        settings = {k: v for k, v in _first_row(book, "parameters").items() if k in _SETTINGS}
        settings["user_pf_options"] = _first_row(book, "user_pf_options")
        net = _net({k: _sheet(book, k) for k in book.sheet_names if _is_wanted(k)}, settings)
    return to_grid(net, str(path))


def _parsed(text: str, path: Path) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as cause:
        span = Span(str(path), cause.lineno, cause.colno)
        hint = "save the network again with pandapower.to_json"
        message = f"this is not valid JSON, so not a pandapower network: {cause.msg}"
        raise error("bad-network", message, span, hint) from cause


def _is_wanted(table: str) -> bool:
    return not table.startswith(("res_", "_")) and not table.endswith(
        (*_NOT_ELEMENTS, "geodata", "_profiles")
    )


def _unwrapped(value: Any) -> Any:
    return value["_object"] if isinstance(value, dict) and "_object" in value else value


def _is_frame(value: Any) -> bool:
    return isinstance(value, dict) and value.get("_class") == "DataFrame"


def _frame(saved: Mapping[str, Any]) -> pd.DataFrame:
    content = json.loads(saved["_object"])
    if saved.get("orient") == "split":
        return pd.DataFrame(content["data"], content["index"], content["columns"])
    frame = pd.DataFrame(content)
    return frame.set_axis(frame.index.map(lambda key: int(key) if key.isdecimal() else key))


def _sheet(book: pd.ExcelFile, name: str) -> pd.DataFrame:
    # Cells keep their own type, so that the names "NA" and "007" stay what they are.
    sheet = book.parse(name, index_col=0, dtype=object, keep_default_na=False, na_values=[""])
    sheet = sheet.dropna(how="all").infer_objects()
    return sheet.set_axis(pd.Index(sheet.index.tolist()))


def _first_row(book: pd.ExcelFile, name: str) -> dict[str, Any]:
    rows = _sheet(book, name).to_dict("records") if name in book.sheet_names else []
    return rows[0] if rows else {}


def _net(frames: Mapping[str, pd.DataFrame], settings: Mapping[str, Any]) -> Net:
    net = pandapower.create_empty_network()
    net.update({"format_version": settings["version"], **settings})
    net.sn_mva, net.f_hz = float(net.sn_mva), float(net.f_hz)
    for name, frame in frames.items():
        if len(frame) and name not in _OBJECTS:
            net[name] = _typed(frame.drop(columns="geo", errors="ignore"), name, net.get(name))
    convert_format(net)
    net["controller"] = frames.get("controller", net["controller"])
    return net


def _typed(frame: pd.DataFrame, name: str, blank: Any) -> pd.DataFrame:
    """Numbers as floats, also in a column that the file leaves empty."""
    for column in frame.columns.intersection(getattr(blank, "columns", [])):
        if blank[column].dtype.kind != "f":
            continue
        values = pd.to_numeric(frame[column], errors="coerce").astype(float)
        for index, cell in frame[column][values.isna()].dropna().items():
            message = f"{column} of {name} {index} is `{cell}`, which is not a number"
            raise error("bad-network", message)
        frame[column] = values
    return frame
