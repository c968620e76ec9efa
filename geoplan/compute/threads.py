"""Runs kernels on every core, with results that do not depend on how many there are.

Work is cut into chunks by its size alone, and results come back in order.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

from geoplan.compute import progress

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")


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
    if len(chunks) <= 1:
        return [work(chunk) for chunk in chunks]
    results = []
    pool = ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS)
    try:
        with progress.task(description, len(chunks)) as advance:
            for result in pool.map(work, chunks):
                results.append(result)
                advance()
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for the whole queue
    return results
