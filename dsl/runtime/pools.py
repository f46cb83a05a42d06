"""Worker processes. The work travels to each once; items and outcomes travel in small batches."""

from __future__ import annotations

import pickle
import signal
import tempfile
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

import cloudpickle

from gridlang.grammar.diagnostics import Diagnostic, UnsolvedError, error

_BATCHES_PER_WORKER = 32
_TRIES = 3
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
# loky takes a worker that has grown by 300 MB for a leak, and restarts it with a warning.
_MAY_GROW = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}

# Work keeps caches and loaded solvers, so each thread of a worker has its own copy.
_unpacked = threading.local()


class Pool(Protocol):
    def run(self, work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """Each item's number and outcome, in any order."""

    def close(self) -> None: ...


def _batches(items: Sequence[Any], workers: int) -> list[bytes]:
    numbered = list(enumerate(items))
    size = max(len(items) // (max(workers, 1) * _BATCHES_PER_WORKER), 1)
    return [cloudpickle.dumps(numbered[at : at + size]) for at in range(0, len(items), size)]


def _run_batch(token: str, work: bytes | Path, batch: bytes) -> bytes:
    """Bytes both ways, so that Dask does not search the items for tasks."""
    if getattr(_unpacked, "token", None) != token:
        _unpacked.work = pickle.loads(work.read_bytes() if isinstance(work, Path) else work)
        _unpacked.token = token
    outcomes = [(number, _unpacked.work(item)) for number, item in pickle.loads(batch)]
    return bytes(cloudpickle.dumps(outcomes))


def _lost(cause: BaseException) -> UnsolvedError:
    message = f"workers kept dying on the same piece of work ({type(cause).__name__})"
    hint = "they may be out of memory, or a solver crashes; try fewer workers"
    return UnsolvedError(Diagnostic("worker-lost", message, hint=hint))


def _ignore_interrupts() -> None:
    """Ctrl-C reaches the whole process group; the run, not each worker, should answer it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


class LocalPool:
    """Fresh processes, not forks: a fork of a process with solver threads can hang."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._executor = self._start()

    def _start(self) -> Any:
        import loky

        return loky.ProcessPoolExecutor(
            self._count, env=_ONE_THREAD | _MAY_GROW, initializer=_ignore_interrupts
        )

    def run(self, work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        import loky

        token, waiting = uuid.uuid4().hex, dict(enumerate(_batches(items, self._count)))
        with tempfile.TemporaryDirectory(prefix="gridlang-") as folder:
            packed = Path(folder, "work")
            packed.write_bytes(cloudpickle.dumps(work))
            for tries_left in reversed(range(_TRIES)):
                try:
                    submit = self._executor.submit
                    futures = {submit(_run_batch, token, packed, b): k for k, b in waiting.items()}
                    for future in loky.as_completed(futures):
                        yield from pickle.loads(future.result())
                        del waiting[futures.pop(future)]
                    return
                except loky.BrokenProcessPool as cause:
                    self.close()
                    self._executor = self._start()
                    if not tries_left:
                        raise _lost(cause) from None

    def close(self) -> None:
        self._executor.shutdown(wait=True, kill_workers=True)


class ClusterPool:
    """A dask.distributed cluster, whose scheduler reruns the work of a worker that dies."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            hint = 'install the extra: pip install ".[dask]" in the project\'s folder'
            raise error("no-scheduler", "a scheduler needs dask.distributed", hint=hint) from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as cause:
            hint = "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
            raise error("no-scheduler", f"cannot reach {address}: {cause}", hint=hint) from None

    def run(self, work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        from distributed import KilledWorker, as_completed

        token, client = uuid.uuid4().hex, self._client
        with warnings.catch_warnings():
            # As a task, unlike scattered data, the work outlives every worker that holds it.
            warnings.filterwarnings("ignore", "Sending large graph")
            packed = client.submit(bytes, cloudpickle.dumps(work), key=f"work-{token}")
            futures = [
                client.submit(_run_batch, token, packed, batch, pure=False)
                for batch in _batches(items, sum(client.nthreads().values()))
            ]
        try:
            for future in as_completed(futures, loop=client.loop):
                yield from pickle.loads(future.result())
        except KilledWorker as cause:
            raise _lost(cause) from None
        finally:
            client.cancel(futures)

    def close(self) -> None:
        self._client.close()
