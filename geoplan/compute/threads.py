"""Runs kernels on every core, with results that do not depend on how many there are.

Work is cut into chunks by its size alone, and results come back in order.
"""

import os
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from functools import cache
from typing import TypeVar

import numba

from geoplan.compute import progress

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

_thread = threading.local()


def slices(length: int, size: int) -> list[slice]:
    """Cut a range into runs of at most `size`.

    >>> slices(5, 3)
    [slice(0, 3, None), slice(3, 5, None)]
    """
    size = max(size, 1)
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def parallel_map(
    work: Callable[[Chunk], Result], chunks: Sequence[Chunk], description: str | None = None
) -> list[Result]:
    """Return `work(chunk)` for each chunk, on as many threads as NUMBA_NUM_THREADS allows."""
    n_threads = numba.config.NUMBA_NUM_THREADS
    results: list[Result] = []
    with progress.task(description if len(chunks) > 1 else None, len(chunks)) as advance:
        # Work that is already on a pool's thread stays there, or it could wait on itself.
        is_serial = min(len(chunks), n_threads) <= 1 or getattr(_thread, "is_pooled", False)
        found = (work(c) for c in chunks) if is_serial else _pooled(work, chunks, n_threads)
        with closing(found):
            for result in found:
                results.append(result)
                advance()
    return results


def _pooled(
    work: Callable[[Chunk], Result], chunks: Sequence[Chunk], n_threads: int
) -> Generator[Result, None, None]:
    pool, futures = _pool(n_threads, os.getpid()), []
    try:
        for chunk in chunks:
            futures.append(pool.submit(work, chunk))
        for future in futures:
            yield future.result()
    except BaseException:
        # What is queued is dropped. What has begun must end before its files are cleaned up.
        wait([future for future in futures if not future.cancel()])
        raise


@cache
def _pool(n_threads: int, _process: int) -> ThreadPoolExecutor:
    """Keep the threads, which take longer to start than most kernels do to run."""
    return ThreadPoolExecutor(n_threads, initializer=setattr, initargs=(_thread, "is_pooled", True))
