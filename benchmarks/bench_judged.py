"""Sleep in format 2: against brute force, against `coverage`, and against a rule of thumb."""

import numpy as np

import geoplan
from benchmarks.common import real_data
from tests.sleep_oracle import least_w, small_project

#: Each mast's carriers, the small cells, and whether the coverage layer stays on.
CASES = [
    ([(806, 1815, 2650)], 3, True),
    ([(806, 1815)] * 2, 3, True),
    ([(1815,)] * 2, 3, True),
    ([(806, 1815)], 3, False),
    ([(806, 1815, 2650), (806, 1815)], 0, True),
]


def against_brute_force():
    gaps = []
    for seed, (masts, n_small, layer) in enumerate(CASES * 4):
        project = small_project(seed, masts, n_small, coverage_layer=layer)
        found_w = sum(step.power_w for step in geoplan.operate(**project).steps)
        gaps.append(found_w / least_w(project).sum() - 1)
    print(f"{len(gaps)} cases: {np.mean(gaps):.2%} above brute force, {max(gaps):.2%} at worst")


def against_coverage(name):
    path = real_data() / f"{name}.toml"
    result = geoplan.operate(path, operate={"compare": ["threshold"]})
    ours, rule = result.methods
    print(f"{name}: {ours.saving:.1%} saved; {rule.saving:.1%} by a threshold of {rule.threshold}")
    users, errors = result.steps[0].network.users / result.steps[0].level, []
    for step in result.steps:
        found = geoplan.coverage(
            path, sites=result.cells_at(step.step), demand={"users": users * step.level}
        )
        awake = result.schedule.query(f"step == {step.step} and on == 1")
        drawn_w = found.cells.set_index("cell_id").drawn_w[awake.cell_id].sum()
        errors.append([found.network.served_mbps / step.served_mbps, drawn_w / awake.power_w.sum()])
    served, watts = abs(np.array(errors) - 1).max(axis=0)
    print(f"  coverage differs at any step by {served:.3%} in traffic and {watts:.3%} in watts")


if __name__ == "__main__":
    against_brute_force()
    for name in ("camden_multiband", "rio_branco"):
        against_coverage(name)
