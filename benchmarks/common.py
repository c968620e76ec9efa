"""Timing, memory and data for the benchmarks."""

import os
import resource
import sys
import time
from pathlib import Path


def real_data():
    """Return the folder of third-party data, or end the benchmark if there is none."""
    folder = Path(os.environ.get("GEOPLAN_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        print("Skipped: set GEOPLAN_DATA to the folder of real data.")
        sys.exit(0)
    return folder


def timed(work, repeats=1):
    """Return what `work` returns, and its shortest time in seconds."""
    times_s = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times_s.append(time.perf_counter() - start)
    return result, min(times_s)


def peak_gb():
    """Return the most memory that this process has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
