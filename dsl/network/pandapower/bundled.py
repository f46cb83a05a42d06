"""The cases that come with pandapower, by name. One that was read before needs no pandapower."""

from __future__ import annotations

import difflib
import hashlib
import inspect
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gridlang.grammar.diagnostics import error
from gridlang.network import cache
from gridlang.network.grid import Grid


def read_bundled(name: str, folder: Path) -> Grid:
    key = f"{name[:60]}-{_fingerprint()}"
    if (known := cache.load(key)) is not None:
        return known
    from gridlang.network.pandapower.convert import guarded, to_grid

    cases = bundled_cases()
    if name not in cases:
        files = [path.name for path in folder.glob(f"{name}.*") if path.suffix != ".grid"]
        close = files or difflib.get_close_matches(name, cases, 3)
        hint = f"did you mean {' or '.join(close)}?" if close else "try case30, or a file's name"
        raise error("unknown-network", f"pandapower has no case called `{name}`", hint=hint)
    with guarded(name):
        grid = to_grid(cases[name](), name)
    cache.store(key, grid)
    return grid


def bundled_cases() -> dict[str, Callable[[], Any]]:
    import pandapower.networks

    return {
        name: make
        for name, make in inspect.getmembers(pandapower.networks, inspect.isfunction)
        if make.__module__.startswith("pandapower.networks.")
        and not name.startswith("_")
        and all(map(_is_optional, inspect.signature(make).parameters.values()))
    }


def _is_optional(parameter: inspect.Parameter) -> bool:
    return parameter.default is not parameter.empty or parameter.kind is parameter.VAR_KEYWORD


def _fingerprint() -> str:
    """Changes whenever pandapower is installed anew, or our conversion is edited."""
    spec = find_spec("pandapower")
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    sources += [Path(spec.origin)] if spec and spec.origin else []
    stamps = [(str(path), path.stat().st_mtime_ns, path.stat().st_size) for path in sources]
    return hashlib.sha256(repr(stamps).encode()).hexdigest()[:16]
