"""The commands that give a user something to start from: `library` and `new`."""

from __future__ import annotations

import shlex
from argparse import Namespace
from pathlib import Path

from gridlang import library


def list_(options: Namespace) -> int:
    models = library.listing()
    width = max(map(len, models))
    for name, summary in models.items():
        print(f"{name:<{width}}  {summary}")
    return 0


def show(options: Namespace) -> int:
    print(library.shown(options.name), end="")
    return 0


def _copy(name: str, folder: str) -> int:
    written = library.copy_out(name, Path(folder))
    for path in written:
        print(f"wrote {path}")
    print(f"run it with: gridlang solve {shlex.quote(str(written[0]))}")
    return 0


def copy(options: Namespace) -> int:
    return _copy(options.name, options.folder)


def new(options: Namespace) -> int:
    return _copy("starter/run", options.folder)
