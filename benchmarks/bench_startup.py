"""Start-up: Camden's `deploy` against the first release's, with and without compiled kernels."""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

from benchmarks.common import real_data, run_once

RELEASE = "ad02a2a"
ROOT = Path(__file__).parents[1]
WARM_RUNS = 3


def unpack(folder):
    """Put each side's code in a folder of its own, with its bytecode, as pip would."""
    sides = {"release": folder / "release", "now": folder / "now"}
    line = ["git", "archive", "--format=zip", RELEASE, "geoplan"]
    archive = subprocess.run(line, cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"Skipped: it needs a git checkout that holds {RELEASE}.")
        sys.exit(0)
    with ZipFile(BytesIO(archive.stdout)) as packed:
        packed.extractall(sides["release"])
    no_caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "geoplan", sides["now"] / "geoplan", ignore=no_caches)
    compileall.compile_dir(folder, quiet=1)
    return sides


def deploy(project, code):
    """Return a run's wall time and processor time, with any other process that it starts."""
    variables = {"PYTHONPATH": str(code), "NUMBA_CACHE_DIR": str(code / "kernels")}
    time_s, usage = run_once(["deploy", project], cwd=code, env=os.environ | variables)
    return time_s, usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    project = real_data().resolve() / "camden.toml"
    with tempfile.TemporaryDirectory() as folder:
        sides = unpack(Path(folder)).values()
        for name, n_runs in (("empty compile cache", 1), ("warm", WARM_RUNS)):
            # In turn, so that both sides meet the same load on the machine.
            runs = [[deploy(project, code) for code in sides] for _ in range(n_runs)]
            (old_s, old_cpu_s), (new_s, new_cpu_s) = map(min, zip(*runs, strict=True))
            print(
                f"{name}: {new_s:.1f} s against {old_s:.1f} s, {new_s / old_s:.2f} x the release; "
                f"processor time {new_cpu_s:.1f} s against {old_cpu_s:.1f} s, "
                f"{new_cpu_s / old_cpu_s:.2f} x",
                flush=True,
            )
