"""Writing that either finishes or leaves the earlier file as it was."""

from __future__ import annotations

import errno
import os
import shutil
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from gridlang.grammar.diagnostics import GridError, Span, error


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a path to write to, with the same suffix; it becomes `path` if the block finishes."""
    with replacing_all([path]) as [draft]:
        yield draft


@contextmanager
def replacing_all(paths: Sequence[str | Path]) -> Iterator[list[Path]]:
    """No file is replaced until all are on the disk, and Ctrl-C cannot come between them."""
    targets = [Path(os.path.realpath(path)) for path in paths]
    drafts = [
        target.with_name(f".draft-{os.urandom(6).hex()}{Path(path).suffix}")
        for path, target in zip(paths, targets, strict=True)
    ]
    try:
        for draft, target in zip(drafts, targets, strict=True):
            if target.exists() and not target.is_file():
                raise OSError(errno.EISDIR, f"`{target.name}` is a folder or a device, not a file")
            target.parent.mkdir(parents=True, exist_ok=True)
            draft.touch()
        yield drafts
        for draft, target in zip(drafts, targets, strict=True):
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, draft)
        with _interrupt_put_off():
            for draft, target in zip(drafts, targets, strict=True):
                draft.replace(target)
    except OSError as cause:
        raise _cannot_write(os.path.commonpath(paths), cause) from cause
    finally:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()


@contextmanager
def _interrupt_put_off() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = []
    before = signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL if before is None else before)
        if pressed:
            signal.raise_signal(signal.SIGINT)


def _cannot_write(path: str, cause: OSError) -> GridError:
    full = cause.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    mend = "free some space" if full else "check the path, and close any program that has it open"
    return error(
        "cannot-write",
        f"cannot write this file: {cause.strerror or cause}",
        Span(path),
        f"{mend}; what was there before is unchanged",
    )
