"""`gridlang compile`: a model as a file that other tools can read."""

from __future__ import annotations

from pathlib import Path

from gridlang.compiler.problem import Problem
from gridlang.data.atomic import replacing
from gridlang.export.lp import lp_text
from gridlang.export.mps import mps_text
from gridlang.grammar.diagnostics import Span, error

_TEXT_FORMATS = {".lp": lp_text, ".mps": mps_text}


def write_problem(problem: Problem, path: str | Path) -> None:
    """The suffix chooses the format. An earlier file is replaced only by a whole new one."""
    suffix = Path(path).suffix.lower()
    if suffix == ".nc":
        _write_netcdf(problem, path)
    elif suffix in _TEXT_FORMATS:
        with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
            file.writelines(_TEXT_FORMATS[suffix](problem))
    else:
        message = f"a model cannot be written as `{suffix or Path(path).name}`"
        hint = "end the file's name with .lp, .mps or .nc"
        raise error("unknown-format", message, Span(str(path)), hint)


def _write_netcdf(problem: Problem, path: str | Path) -> None:
    from gridlang.export.linopy_model import to_linopy

    model = to_linopy(problem)
    with replacing(path) as draft:
        try:
            model.to_netcdf(draft)
        except RuntimeError as cause:  # How the NetCDF library reports a full disk.
            raise OSError(str(cause)) from cause
