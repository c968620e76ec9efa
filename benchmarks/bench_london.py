"""London: `deploy` against `coverage`, `operate` against `deploy`, and coverage in tiles."""

from benchmarks.common import command, real_data

if __name__ == "__main__":
    project = real_data() / "london.toml"
    command("deploy", real_data() / "camden.toml", repeats=1)  # compiles the kernels
    last_s = None
    for name in ("coverage", "deploy", "operate"):
        time_s, peak_gb = command(name, project, repeats=1)
        ratio = f", {time_s / last_s:.1f} x the line above" if last_s else ""
        print(f"{name}: {time_s:.1f} s, {peak_gb:.2f} GB{ratio}", flush=True)
        last_s = time_s
    for pixel_m in (12.5, 5):
        time_s, peak_gb = command(
            "coverage", project, "--set", f"area.pixel_m={pixel_m}", repeats=1
        )
        n_million = 1573 / pixel_m**2
        print(
            f"coverage in tiles, {n_million:.0f} million pixels: {time_s:.0f} s, {peak_gb:.2f} GB"
        )
