"""Runs independent pieces of work on a dask cluster, or on this machine's threads if there is none.

Work travels to the workers with all that it needs, so they share no disk. It travels inside the
task graph, not scattered, so the scheduler can redo whatever a lost worker held.
"""

import logging
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

from geoplan._version import __version__
from geoplan.compute import progress
from geoplan.compute.threads import parallel_map, slices
from geoplan.model.errors import GeoplanError, InputError

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

#: The client, and its scheduler's address.
_client: ContextVar[Any] = ContextVar("client", default=None)
_PATIENCE_S = 30
#: Enough to balance the workers' loads, and few enough to cost the scheduler little.
_TASKS_A_THREAD = 8


@contextmanager
def cluster(address: str) -> Iterator[None]:
    """Run the heavy work of every call inside the block on the dask scheduler at an address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs dask. Install it with: pip install 'geoplan[cluster]'."
        ) from None
    try:
        client = Client(address, timeout=_PATIENCE_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler {address}: cannot connect ({error}). Check the address, as in "
            "tcp://127.0.0.1:8786, and that `dask scheduler` is running."
        ) from None

    def is_news(record: logging.LogRecord) -> bool:
        # dask logs a traceback for a lost connection, and for each attempt to mend it.
        return client.status == "running" and record.levelno > logging.INFO

    token = _client.set((client, address))
    logs = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]
    for log in logs:
        log.addFilter(is_news)
    try:
        _check_workers()
        yield
    finally:
        _client.reset(token)
        client.close()
        for log in logs:
            log.removeFilter(is_news)


def has_cluster() -> bool:
    return _client.get() is not None


def spread(
    work: Callable[[Chunk], Result], chunks: Sequence[Chunk], description: str | None = None
) -> list[Result]:
    """Return `work(chunk)` for each chunk. The work must change nothing that it is given."""
    if not has_cluster() or len(chunks) <= 1:
        return parallel_map(work, chunks, description)
    size = len(chunks) // (_TASKS_A_THREAD * _n_threads())
    batches = [chunks[part] for part in slices(len(chunks), size)]
    done = stream(lambda batch: [work(chunk) for chunk in batch], batches, description)
    return [result for batch in done for result in batch]


Piece = TypeVar("Piece", covariant=True)


class Chunks(Protocol[Piece]):
    """Pieces of work that can be counted, and may be made only as they are reached."""

    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator[Piece]: ...


def stream(
    work: Callable[[Chunk], Result], chunks: Chunks[Chunk], description: str | None = None
) -> Iterator[Result]:
    """Yield `work(chunk)` for each chunk in turn, holding only a few results at once."""
    with progress.task(description, len(chunks)) as advance:
        for result in _remote(work, chunks) if has_cluster() else map(work, chunks):
            yield result
            advance()


@contextmanager
def _connection() -> Iterator[Any]:
    """Yield the client, and explain the cluster's own failures."""
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    client, address = _client.get()
    try:
        yield client
    except KilledWorker as error:
        raise GeoplanError(
            "Workers keep dying on one piece of this work. Give them more memory."
        ) from error
    except Exception as error:
        # What dask raises depends on the moment at which it notices.
        if client.status == "running" and not isinstance(error, CommClosedError | CancelledError):
            raise
        raise GeoplanError(
            f"scheduler {address}: the connection to it was lost. Check that `dask scheduler` is "
            "running, and run again."
        ) from error


def _remote(work: Callable[[Chunk], Result], chunks: Iterable[Chunk]) -> Iterator[Result]:
    import cloudpickle

    def submit(function: Callable[..., Any], *shared: Any, own: object) -> Any:
        # As bytes, or dask would search every list and tuple in it for tasks.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(function, *shared, cloudpickle.dumps(own), pure=False)

    ahead = 2 * _n_threads()
    with _connection() as client:
        sent, running = submit(_Parcel, own=work), deque[Any]()
        for chunk in chunks:
            running.append(submit(_Parcel.run, sent, own=chunk))
            if len(running) > ahead:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


class _Parcel:
    """Pickled work, which each worker opens once."""

    def __init__(self, pickled: bytes) -> None:
        self._pickled = pickled
        self._work: Callable[[Any], Any] | None = None

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._pickled,)

    def run(self, chunk: bytes) -> Any:
        import cloudpickle

        self._work = self._work or cloudpickle.loads(self._pickled)
        return self._work(cloudpickle.loads(chunk))


def _n_threads() -> int:
    with _connection() as client:
        return max(int(sum(client.nthreads().values())), 1)


def _check_workers() -> None:
    def version() -> str | None:  # local, so that it reaches a worker that lacks geoplan
        from importlib import import_module, util

        return import_module("geoplan").__version__ if util.find_spec("geoplan") else None

    _, address = _client.get()
    try:
        with _connection() as client:
            client.wait_for_workers(1, timeout=_PATIENCE_S)
            versions = client.run(version)
    except TimeoutError:
        raise InputError(
            f"scheduler {address}: it has no workers. Start some with `dask worker {address}`."
        ) from None
    for worker, found in versions.items():
        if found != __version__:
            raise InputError(
                f"worker {worker}: it has {f'geoplan {found}' if found else 'no geoplan'}. "
                f"Install geoplan {__version__} on every worker."
            )
