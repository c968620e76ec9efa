"""Sleep on 30 random networks of 15 cells: each method against the optimum."""

import numpy as np

from geoplan.planning.operation.schedule import Scheduler
from tests.sleep_cases import brute_force_w, sleep_case

METHODS = ("exact", "local-search", "dcr", "least-used")

if __name__ == "__main__":
    excess = []
    for seed in range(30):
        problem = sleep_case(seed)
        scheduler, best_w = Scheduler(problem), brute_force_w(problem)
        excess.append([scheduler.schedule(name).power_w.sum() / best_w - 1 for name in METHODS])
    for name, column in zip(METHODS, np.transpose(excess), strict=True):
        print(f"{name}: {column.mean():.3%} above brute force, {abs(column).max():.3%} at worst")
