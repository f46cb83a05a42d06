"""Finds the reader for a network: a file, the name of a bundled case, or a live object."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path

from gridlang.compiler.host import Network
from gridlang.grammar.diagnostics import Span, error

# Imported on use: pandapower and OpenDSS take seconds to load.
_READERS = {
    ".m": "network.matpower.files:read_m",
    ".mat": "network.matpower.files:read_mat",
    ".json": "network.pandapower.files:read_json",
    ".xlsx": "network.pandapower.files:read_excel",
    ".dss": "feeder.read:read_feeder",
}
_PICKLES = (".p", ".pkl", ".pickle")


def read_network(source: object, relative_to: Path = Path()) -> Network:
    """`relative_to` is the folder that a relative path starts from."""
    if isinstance(source, str) and source.isidentifier():
        return _reader("network.pandapower.bundled:read_bundled")(source, relative_to)
    if isinstance(source, str | Path):
        return _read_file(relative_to / Path(source).expanduser())
    if isinstance(source, Mapping) and hasattr(source.get("bus"), "columns"):
        return _reader("network.pandapower.convert:to_grid")(source, "the pandapower network")
    raise error(
        "bad-network",
        f"a {type(source).__name__} is not a network",
        hint="pass a pandapower net, the name of one of its cases, or the path of a network file",
    )


def _read_file(path: Path) -> Network:
    suffix = path.suffix.lower()
    if suffix in _PICKLES:
        raise error(
            "unsafe-file",
            "a pickle can run any code when it is opened, so we do not read one",
            Span(str(path)),
            "if you trust it, convert it: pp.to_json(pp.from_pickle(old), 'net.json')",
        )
    if suffix not in _READERS:
        raise error(
            "unknown-format",
            f"cannot tell what kind of network `{path.name}` is",
            hint=f"a network file ends in one of {', '.join(_READERS)}",
        )
    return _reader(_READERS[suffix])(path)


def _reader(name: str) -> Callable[..., Network]:
    module, function = name.split(":")
    return getattr(import_module(f"gridlang.{module}"), function)
