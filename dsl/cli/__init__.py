"""The `gridlang` command."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from gridlang.cli.arguments import parser
from gridlang.cli.output import exit_code, tell
from gridlang.failures import diagnostics_of


def run(words: Sequence[str]) -> int:
    """Carries out one command and gives its exit code."""
    options = parser().parse_args(words)
    module, function = options.command.split(".")
    try:
        return int(getattr(import_module(f"gridlang.cli.{module}"), function)(options))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (Exception, KeyboardInterrupt) as failure:
        tell(diagnostics_of(failure))
        return exit_code(failure)


def main() -> None:
    # Our matrices are small or sparse: BLAS threads would only spin, and workers use the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    words = sys.argv[1:]
    # Start-up makes many objects and no garbage; the usual threshold spends a tenth of it looking.
    gc.set_threshold(500_000 if words[:1] == ["lint"] else 50_000)
    for stream in (sys.stdout, sys.stderr):
        # A console in a legacy code page must not lose a result over one Greek letter.
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    if words[:1] in (["solve"], ["compile"]):
        from gridlang.crashes import watched

        with watched(as_json="--json" in words):
            code = run(words)
    else:
        code = run(words)
    gc.freeze()  # Spares a last collection on the way out.
    sys.exit(code)
