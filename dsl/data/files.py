"""Table files: what a binding says about one, which reader it needs, and its hash."""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from gridlang.data import frames
from gridlang.data.delimited import read_delimited
from gridlang.data.document import path_of, span_of
from gridlang.data.names import check_keys
from gridlang.data.table import Format, Table
from gridlang.data.text import read_bytes
from gridlang.data.workbook import read_workbook
from gridlang.grammar.diagnostics import GridError, Span, error

_SUFFIXES = (
    ".csv", ".tsv", ".txt", ".tab", ".dat", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".pq",
    ".nc", ".nc4", ".cdf",
)  # fmt: skip
_FORMAT_KEYS = tuple(option.name for option in fields(Format))
_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "point": "."}


@dataclass(frozen=True)
class Choice:
    """Which part of a table is meant: the value `column`, the sets' columns, and a unit."""

    column: str | None = None
    index: tuple[str, ...] = ()
    unit: str | None = None


@dataclass(frozen=True)
class TableFile:
    path: Path
    format: Format = field(default_factory=Format)
    choice: Choice = field(default_factory=Choice)


def table_file(binding: object) -> TableFile | None:
    """The file that a binding names, if it names one."""
    if isinstance(binding, Path):
        return TableFile(binding)
    if isinstance(binding, str):
        is_file = binding.strip().lower().endswith(_SUFFIXES)
        return TableFile(path_of(binding)) if is_file else None
    if not isinstance(binding, Mapping) or not isinstance(binding.get("file"), str | Path):
        return None
    check_keys(binding, ("file", "column", "index", "unit", *_FORMAT_KEYS), "a table")
    index = binding.get("index", [])
    choice = Choice(
        _option(binding, "column"),
        tuple(map(str, index if isinstance(index, list | tuple) else [index])),
        _option(binding, "unit"),
    )
    format = Format(**{key: _option(binding, key) for key in _FORMAT_KEYS})
    return TableFile(path_of(binding["file"]), format, choice)


def _option(binding: Mapping[str, Any], key: str) -> str | None:
    value = binding.get(key)
    if value is None:
        return None
    span = span_of(value) or span_of(binding["file"])
    if not isinstance(value, str | int) or value == "":
        raise error("bad-option", f"`{key}` takes one value", span, 'put a comma in quotes: ","')
    text = str(value)
    if key in ("separator", "decimal"):
        text = _WORDS.get(text.lower(), text)
        if len(text) != 1 or text in '"\r\n' or (key == "decimal" and text not in ".,"):
            hint = 'write `decimal: ","` or `"."`, and `separator: ";"`, `","` or `tab`'
            raise error("bad-option", f"`{value}` cannot be the {key}", span, hint)
    return text


class Files:
    """Reads each file once, however many parameters it serves."""

    def __init__(self, names: Collection[str]) -> None:
        self.names = names
        self.hashes: dict[Path, str] = {}
        self.tables: dict[tuple[Path, Format, str | None], Table] = {}

    def read(self, source: TableFile, name: str) -> Table:
        wanted = source.choice.column or name
        for key in (None, wanted):
            if (source.path, source.format, key) in self.tables:
                return self.tables[source.path, source.format, key]
        raw = read_bytes(source.path)
        self.hashes[source.path] = hashlib.sha256(raw).hexdigest()
        kind = _kind(raw, str(source.path))
        table = self._parse(raw, kind, source, wanted)
        depends_on_name = kind == "NetCDF" or (kind == "xlsx" and not source.format.sheet)
        self.tables[source.path, source.format, wanted if depends_on_name else None] = table
        return table

    def _parse(self, raw: bytes, kind: str, source: TableFile, wanted: str) -> Table:
        file = str(source.path)
        if kind == "text":
            return read_delimited(raw, file, source.format, self.names)
        try:
            if kind == "xlsx":
                return read_workbook(raw, file, source.format, self.names, wanted)
            if kind == "Parquet":
                table = frames.read_parquet(raw, file, wanted)
            else:
                table = frames.read_netcdf(file, wanted)
        except (GridError, MemoryError):
            raise
        except Exception as cause:
            # These libraries have no one exception for a damaged file.
            message = f"cannot read this as {kind}: {cause or type(cause).__name__}"
            hint = "the file may be damaged or cut short; save it again, or as CSV"
            raise error("unreadable-file", message, Span(file), hint) from cause
        table.format = source.format
        return table


def _kind(raw: bytes, file: str) -> str:
    """By content, since exports are often misnamed."""
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        message = "this is an old-style or password-protected Excel file"
        raise error("unreadable-file", message, Span(file), "save it as .xlsx or CSV, unprotected")
    if raw.startswith(b"PK\x03\x04"):
        return "xlsx"
    if raw.startswith(b"PAR1") and (raw.endswith(b"PAR1") or b"\0" in raw[:200]):
        return "Parquet"
    return "NetCDF" if raw.startswith((b"\x89HDF", b"CDF\1", b"CDF\2", b"CDF\5")) else "text"
