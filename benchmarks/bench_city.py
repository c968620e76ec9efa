"""London on five bands: `coverage` against the first release's, and the planners against that."""

import os
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.bench_startup import unpack
from benchmarks.common import command, gigabytes, real_data, run_once

PATTERNS = "B800A065-18-0E.pln", "LTE-L_1960MHz_P1.txt"


def show(name, cost, base_s, base):
    time_s, held_gb = cost
    print(f"{name}: {time_s:.0f} s, {time_s / base_s:.1f} x {base}, {held_gb:.2f} GB", flush=True)
    return time_s


def released(folder, data):
    """Return the time of the release's `coverage` on the same cells, which it takes as flat."""
    code = unpack(folder)["release"]
    text = (data / "london_multiband.toml").read_text().replace("format = 2", "format = 1")
    text = text.replace('file = "', f'file = "{data.as_posix()}/')
    (folder / "london.toml").write_text(text + '\n[radio]\nmodel = "3gpp-38.901"\n')
    options = {"cwd": code, "env": os.environ | {"PYTHONPATH": str(code)}}
    run_once(["coverage", data / "camden.toml", "--set", "radio.model=3gpp-38.901"], **options)
    time_s, usage = run_once(["coverage", folder / "london.toml"], **options)
    print(f"coverage, the release: {time_s:.0f} s, {gigabytes(usage):.2f} GB", flush=True)
    return time_s


def with_patterns(folder, data):
    """Return the setting that gives every sector a maker's pattern."""
    cells = pd.read_csv(data / "sites" / "london_multiband.csv")
    low, high = (str(data / "antennas" / name) for name in PATTERNS)
    files = (cells["frequency_mhz"] < 1000).map({True: low, False: high})
    cells["antenna"] = files.where(cells["antenna"] == "sector", cells["antenna"])
    cells.to_csv(folder / "patterns.csv", index=False)
    return f"sites.file={folder / 'patterns.csv'}"


if __name__ == "__main__":
    data, questions = real_data().resolve(), sys.argv[1:] or ["deploy", "tune", "operate"]
    project, small = data / "london_multiband.toml", data / "camden_multiband.toml"
    command("coverage", small, "--set", "radio.shadowing=true", repeats=1)  # compiles the kernels
    with tempfile.TemporaryDirectory() as name:
        old_s = released(Path(name), data)
        base_s = show("coverage", command("coverage", project, repeats=1), old_s, "the release")
        rough = {"shadowing": "radio.shadowing=true", "patterns": with_patterns(Path(name), data)}
        for kind, setting in rough.items():
            cost = command("coverage", project, "--set", setting, repeats=1)
            show(f"coverage with {kind}", cost, base_s, "coverage")
    for question in questions:
        show(question, command(question, project, repeats=1), base_s, "coverage")
