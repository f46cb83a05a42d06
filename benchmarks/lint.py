"""`gridlang lint` on the largest library model, beside a process that only imports lark."""

from __future__ import annotations

import sys
from pathlib import Path

from harness import figure, gridlang, process

from gridlang.sources import LIBRARY, check_file


def size(model: Path) -> int:
    """The bytes of the model and of all that it imports."""
    files = {statement.span.file for statement in check_file(model).statements}
    return sum(Path(file).stat().st_size for file in files)


def run(full: bool) -> None:
    repeats = 50 if full else 10
    model = max(LIBRARY.rglob("*.grid"), key=size)
    title = f"lint {model.relative_to(LIBRARY)}, {size(model) / 1000:.0f} kB"
    peer = process("python -c 'import lark'", [sys.executable, "-c", "import lark"], repeats)
    ours = process(title, gridlang("lint", model), repeats)
    figure("lint / import lark, in wall time", ours.wall / peer.wall, at_most=4)
    figure("lint / import lark, in CPU time", ours.cpu / peer.cpu)
