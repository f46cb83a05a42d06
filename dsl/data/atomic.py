"""Writing that either finishes or leaves the earlier file as it was."""

from __future__ import annotations

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gridlang.grammar.diagnostics import GridError, Span, error


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a path to write to, with the same suffix; it becomes `path` if the block finishes."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".draft-{os.urandom(6).hex()}{Path(path).suffix}")
    try:
        if target.exists() and not target.is_file():
            raise OSError(errno.EISDIR, "it is a folder or a device, not a file")
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as cause:
        raise cannot_write(path, cause) from cause
    finally:
        with suppress(OSError):
            draft.unlink()


def cannot_write(path: str | Path, cause: OSError) -> GridError:
    full = cause.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    mend = "free some space" if full else "check the path, and close any program that has it open"
    return error(
        "cannot-write",
        f"cannot write this file: {cause.strerror or cause}",
        Span(str(path)),
        f"{mend}; what was there before is unchanged",
    )
