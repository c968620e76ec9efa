"""Camden: the time of each command against `deploy`, and its memory."""

from benchmarks.common import command, real_data

if __name__ == "__main__":
    project = real_data() / "camden.toml"
    costs = {name: command(name, project) for name in ("deploy", "dimension", "operate")}
    off_peak = ("--set", "operate.method=patterns", "--set", "demand.profile=[0.2]")
    costs["operate, one off-peak step by patterns"] = command(
        "operate", project, *off_peak, repeats=1
    )
    for name, (time_s, peak_gb) in costs.items():
        print(
            f"{name}: {time_s:.1f} s, {time_s / costs['deploy'][0]:.1f} x deploy, {peak_gb:.2f} GB"
        )
