"""Whatever stops a run, in words that need no traceback."""

from __future__ import annotations

from gridlang.grammar.diagnostics import Diagnostic, GridError


def diagnostics_of(failure: BaseException) -> tuple[Diagnostic, ...]:
    if isinstance(failure, GridError):
        return failure.diagnostics
    if isinstance(failure, KeyboardInterrupt):
        hint = "files written earlier are whole; run it again to resume a long sweep"
        return (Diagnostic("interrupted", "the run was interrupted", hint=hint),)
    if isinstance(failure, MemoryError):
        return (Diagnostic("out-of-memory", "the run needs more memory than there is"),)
    if isinstance(failure, RecursionError):
        return (Diagnostic("too-deep", "the model's definitions are nested too deeply"),)
    if isinstance(failure, OSError):
        return (Diagnostic("system", str(failure)),)
    hint = "this is a fault in gridlang; GRIDLANG_DEBUG=1 shows where"
    return (Diagnostic("internal", f"{type(failure).__name__}: {failure}", hint=hint),)
