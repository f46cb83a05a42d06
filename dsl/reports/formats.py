"""Saving a result in the format that a path's suffix names, and opening it again."""

from __future__ import annotations

import json
from pathlib import Path

from gridlang.data.atomic import replacing
from gridlang.data.text import read_text
from gridlang.grammar.diagnostics import GridError, Span, error
from gridlang.reports import csv_files, excel, netcdf
from gridlang.reports.document import check_format, json_columns, rebuilt
from gridlang.reports.result import Result


def _write_json(result: Result, path: Path) -> None:
    path.write_text(result.to_json() + "\n", "utf-8")


def _read_json(path: Path) -> Result:
    document = json.loads(read_text(path))
    check_format(document, str(path))
    return rebuilt(document, {key: json_columns(r) for key, r in document["reports"].items()})


def _write_page(result: Result, path: Path) -> None:
    from gridlang.reports.page import page

    path.write_text(page(result), "utf-8", "replace")


_WRITERS = {
    ".json": _write_json,
    ".nc": netcdf.write,
    ".csv": csv_files.write_one,
    ".xlsx": excel.write,
    ".html": _write_page,
}
_READERS = {
    ".json": _read_json,
    ".nc": netcdf.read,
    ".csv": csv_files.read_one,
    ".xlsx": excel.read,
}


def check_path(path: str | Path) -> None:
    """Refuse a path that no format fits, before a long run rather than after it."""
    if not _is_folder(path) and Path(path).suffix.lower() not in _WRITERS:
        message = f"cannot save results as `{Path(path).suffix}`"
        hint = f"end the name in {', '.join(_WRITERS)}, or give no suffix for a folder of CSV files"
        raise error("unknown-format", message, Span(str(path)), hint)


def _is_folder(path: str | Path) -> bool:
    if Path(path).suffix.lower() in _WRITERS:
        return False
    return not Path(path).suffix or str(path).endswith("/") or Path(path).is_dir()


def save(result: Result, path: str | Path) -> None:
    check_path(path)
    if _is_folder(path):
        csv_files.write_folder(result, Path(path))
        return
    try:
        with replacing(path) as draft:
            _WRITERS[Path(path).suffix.lower()](result, draft)
    except GridError as fault:
        fault.locate(Span(str(path)))
        raise


def open_result(path: str | Path) -> Result:
    """A result saved as .json, .nc, .csv, .xlsx or a folder."""
    path = Path(path)
    reader = csv_files.read_folder if _is_folder(path) else _READERS.get(path.suffix.lower())
    if reader is None:
        message = f"cannot open a result from `{path.suffix}`"
        raise error("unknown-format", message, Span(str(path)), f"save it as {', '.join(_READERS)}")
    try:
        return reader(path)
    except (GridError, MemoryError):
        raise
    except Exception as cause:
        # Each format's library has its own exceptions for a damaged file.
        message = "this is not a result as gridlang saved it: it is damaged, edited or another file"
        raise error("not-a-result", f"{message} ({cause!r})", Span(str(path))) from cause
