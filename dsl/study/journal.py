"""The finished members of long sweeps, kept on disk so that an interrupted run resumes."""

from __future__ import annotations

import hashlib
import os
import pickle
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from time import monotonic, time
from typing import Any

_WORTH_KEEPING_SECONDS = 2.0
_KEPT_SECONDS = 14 * 24 * 3600


def _journals() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("gridlang") / "sweeps"


class Journal:
    """One run's journal. `fingerprint` changes with the model, data, network and settings.

    It lives in the user's own cache, never beside a model: entries are pickles. It is a
    convenience, so a cache that cannot be read or written is passed over.
    """

    def __init__(self, fingerprint: Callable[[], str]) -> None:
        self._fingerprint = fingerprint
        self._folder: Path | None = None
        self._count = 0

    def folder(self) -> Path:
        if self._folder is None:
            self._folder = _journals() / self._fingerprint()
        return self._folder

    def sweep(self, identity: str) -> SweepJournal:
        self._count += 1
        name = hashlib.sha256(f"{self._count} {identity}".encode()).hexdigest()[:24]
        return SweepJournal(self, name)

    def discard(self) -> None:
        """The run is over. Journals of runs that were never resumed go too, in time."""
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
            with suppress(OSError):
                for other in _journals().iterdir():
                    if time() - other.stat().st_mtime > _KEPT_SECONDS:
                        shutil.rmtree(other, ignore_errors=True)


class SweepJournal:
    def __init__(self, journal: Journal, name: str) -> None:
        self._journal, self._name = journal, name
        self._waiting: list[tuple[int, Any]] = []
        self._started = monotonic()

    def finished(self) -> Iterator[tuple[int, Any]]:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            if any(_journals().iterdir()):
                for path in (self._journal.folder() / self._name).glob("*.done"):
                    yield int(path.stem), pickle.loads(path.read_bytes())

    def add(self, number: int, outcome: Any) -> None:
        self._waiting.append((number, outcome))
        if monotonic() - self._started < _WORTH_KEEPING_SECONDS:
            return
        waiting, self._waiting = self._waiting, []
        with suppress(OSError):
            _journals().mkdir(mode=0o700, parents=True, exist_ok=True)
            folder = self._journal.folder() / self._name
            folder.mkdir(parents=True, exist_ok=True)
            for done, value in waiting:
                partial = folder / f"{done}.{os.getpid()}"
                partial.write_bytes(pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
                partial.replace(folder / f"{done}.done")
