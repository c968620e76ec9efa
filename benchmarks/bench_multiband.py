"""Camden on four carriers: format 2 against format 1 with TR 38.901, on the same cells."""

from functools import partial

import geoplan
from benchmarks.common import command, real_data, timed

if __name__ == "__main__":
    # First, since a child's peak memory is at least that of this process.
    whole_s = {}
    for name in ("camden_multiband", "rio_branco"):
        for question in ("coverage", "deploy"):
            time_s, peak_gb = command(question, real_data() / f"{name}.toml")
            whole_s[name, question] = time_s
            print(f"{name}, {question}: {time_s:.1f} s, {peak_gb:.2f} GB")
    project = real_data() / "camden_multiband.toml"
    for question, *flags in (["operate"], ["dimension", "--set", "demand.users=2000"]):
        time_s, peak_gb = command(question, project, *flags)
        ratio = time_s / whole_s["camden_multiband", "deploy"]
        print(
            f"camden_multiband, {question}: {time_s:.1f} s, {ratio:.1f} x deploy, {peak_gb:.2f} GB"
        )
    times_s = {}
    for n in (1, 2):
        flags = "--set", f"format={n}", "--set", "radio.model=3gpp-38.901"
        call = partial(geoplan.coverage, project, format=n, radio={"model": "3gpp-38.901"})
        times_s[n] = command("coverage", project, *flags, repeats=3)[0], timed(call, repeats=4)[1]
    for what, old_s, new_s in zip(("command", "function"), *times_s.values(), strict=True):
        print(f"The coverage {what}: {new_s:.2f} s against {old_s:.2f} s, {new_s / old_s:.1f} x")
