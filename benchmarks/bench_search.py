"""Camden: the fast search against a NumPy greedy that scores every candidate on every pixel."""

from benchmarks.common import real_data, timed
from geoplan.io.project.file import load_project
from geoplan.planning.deployment.greedy import greedy
from geoplan.scene.scene import Scene
from geoplan.workflows.deploy.setup import Setup
from tests.reference import FullGreedy
from tests.scenes import peopled


def compare(objective):
    scene = Scene.read(
        load_project(real_data() / "camden.toml", {"deploy": {"objective": objective}})
    )
    problem, demand = Setup.read(scene).problem, scene.demand
    plan, fast_s = timed(lambda: greedy(problem), repeats=3)

    start = problem.today.field.links.cells, len(scene.cells), *peopled(scene.pixels, demand)
    full, judge = (FullGreedy(objective, *start, demand.rate_mbps) for _ in range(2))
    before = full.value()
    _, full_s = timed(lambda: [full.pick() for _ in plan.steps])
    for option in plan.chosen:
        judge.build(problem.options.first_cell[option])
    n = len(plan.steps)
    print(
        f"{objective}: {n} picks from {len(problem.options):,}; {fast_s / n * 1e3:.1f} ms a pick "
        f"against {full_s / n * 1e3:,.0f} ms, {full_s / fast_s:.0f} times as fast; "
        f"{(judge.value() - before) / (full.value() - before):.2%} of its gain",
        flush=True,
    )


if __name__ == "__main__":
    for name in ("energy-efficiency", "area-spectral-efficiency", "served-traffic"):
        compare(name)
