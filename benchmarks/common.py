"""Timing, memory and data for the benchmarks."""

import os
import resource
import subprocess
import sys
import tempfile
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
    return gigabytes(resource.getrusage(resource.RUSAGE_SELF))


def command(*arguments, repeats=2):
    """Return the shortest time and the peak gigabytes of a geoplan command, report and all."""
    runs = [run_once(arguments) for _ in range(repeats)]  # the first may compile kernels
    return min((time_s, gigabytes(usage)) for time_s, usage in runs)


def run_once(arguments, **options):
    """Return the time and the resource usage of a geoplan command. The options are Popen's."""
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, "-m", "geoplan", *map(str, arguments), "--out", folder]
        start = time.perf_counter()
        process = subprocess.Popen(
            line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options
        )
        _, status, usage = os.wait4(process.pid, 0)
        time_s = time.perf_counter() - start
    if os.waitstatus_to_exitcode(status) not in (0, 3):
        raise RuntimeError(f"failed: {' '.join(line)}")
    return time_s, usage


def gigabytes(usage):
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
