"""MATPOWER cases on disk."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

import numpy as np

from gridlang.data.text import decode, read_bytes
from gridlang.grammar.diagnostics import GridError, Span, error
from gridlang.network.grid import Grid
from gridlang.network.matpower.case import Case, Table
from gridlang.network.matpower.convert import to_grid
from gridlang.network.matpower.script import read_tables


def read_m(path: Path) -> Grid:
    raw, file = read_bytes(path), str(path)
    # Outside comments and names a case is ASCII, so a wrong guess of code page changes no number.
    text = decode(raw, file, None if b"\0" in raw else _eight_bit_encoding(raw))[0]
    return to_grid(Case(read_tables(text.replace("\u2212", "-"), file), file))


def _eight_bit_encoding(raw: bytes) -> str:
    return "utf-8" if raw.decode("utf-8", "ignore").encode() == raw else "latin-1"


def read_mat(path: Path) -> Grid:
    from scipy.io import loadmat

    raw, span = read_bytes(path), Span(str(path))
    try:
        variables = loadmat(io.BytesIO(raw))
    except Exception as cause:  # scipy has no one exception for a damaged file
        hint = "in MATLAB, save it with: save('case.mat', 'mpc', '-v7')"
        raise error("bad-network", f"cannot read this MAT-file: {cause}", span, hint) from cause
    cases = {name: fields for name, v in variables.items() if "bus" in (fields := _fields(v))}
    if len(cases) > 1 and "mpc" not in cases:
        message = f"this file holds several cases: {', '.join(cases)}"
        raise error("bad-network", message, span, "name the one to read `mpc`")
    fields = cases.get("mpc") or next(iter(cases.values()), variables)
    return to_grid(Case({name: _table(name, v, span) for name, v in fields.items()}, str(path)))


def _fields(value: Any) -> dict[str, Any]:
    is_struct = isinstance(value, np.ndarray) and value.size == 1 and value.dtype.names
    return {name: value[name].item() for name in value.dtype.names} if is_struct else {}


def _table(name: str, value: Any, span: Span) -> Table | GridError:
    if isinstance(value, np.ndarray) and value.ndim == 2:
        numeric = value.dtype.kind in "biufc"
        if not value.size or (numeric and not value.imag.any()):
            return Table(value.real.astype(float) if numeric else np.empty((0, 0)))
    return error("bad-network", f"mpc.{name} is not a matrix of real numbers", span)
