"""Runs the benchmarks that are named, or all of them: `python -m benchmarks [NAME ...]`."""

import subprocess
import sys
from pathlib import Path

names = sorted(path.stem for path in Path(__file__).parent.glob("bench_*.py"))
for name in [f"bench_{name}" for name in sys.argv[1:]] or names:
    print(f"\n== {name.removeprefix('bench_')} ==", flush=True)
    # A process each, so that one's peak memory is not another's.
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
