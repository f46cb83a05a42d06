"""Grids kept in the user's cache folder, as plain arrays. Any trouble with it is a cache miss."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from gridlang.compiler.arrays import Set
from gridlang.data.atomic import replacing
from gridlang.grammar.diagnostics import GridError
from gridlang.network.elements import Branches, Buses, Gens
from gridlang.network.grid import Grid

_KINDS: dict[str, Any] = {"Bus": Buses, "Gen": Gens, "Branch": Branches}


def _path(key: str) -> Path:
    return user_cache_path("gridlang") / "networks" / f"{key}.npz"


def store(key: str, grid: Grid) -> None:
    """Grids with cost curves or warnings are rare, and are not kept."""
    if grid.warnings or grid.gens.has_curve.any():
        return
    header = {
        "name": grid.name,
        "base_mva": grid.base_mva,
        "labels": {kind: grid.elements(kind).set.labels for kind in _KINDS},
        "retired": {kind: list(labels) for kind, labels in grid.retired.items()},
    }
    arrays: dict[str, Any] = {
        f"{kind}.{name}": column
        for kind in _KINDS
        for name, column in grid.elements(kind).columns().items()
        if name != "curve"
    }
    with suppress(GridError), replacing(_path(key)) as draft:
        np.savez(draft, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def load(key: str) -> Grid | None:
    try:
        with np.load(_path(key), allow_pickle=False) as saved:
            return _rebuilt(dict(saved))
    except Exception:  # a damaged archive fails in many ways, and each is mended by converting
        return None


def _rebuilt(arrays: dict[str, np.ndarray]) -> Grid:
    header = json.loads(arrays.pop("header").tobytes())
    arrays["Gen.curve"] = np.full(len(header["labels"]["Gen"]), None)
    buses, gens, branches = (
        build(
            Set(kind, header["labels"][kind]),
            **{key.split(".")[1]: column for key, column in arrays.items() if key.startswith(kind)},
        )
        for kind, build in _KINDS.items()
    )
    retired = {kind: frozenset(labels) for kind, labels in header["retired"].items()}
    return Grid(header["name"], header["base_mva"], buses, gens, branches, retired)
