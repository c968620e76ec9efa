"""Sections 5.1 and 5.2 of Son, Oh and Krishnamachari: what more ASE takes, and greedy's gap."""

from typing import Any

import numpy as np

from geoplan.studies import layouts
from geoplan.studies.findings import Experiment, Figures
from geoplan.studies.son_town import ASSUMED, PAPER, PIXEL_M, SIDE_M, son_town
from geoplan.workflows.questions import deploy

_GOAL = {"objective": "area-spectral-efficiency", "equipment": "new"}
#: Table 1, by transmit power and then by the rise in ASE in %: the sites, and their watts. The
#: counts at 15 % are the watts over a site's; 1,476 W is no multiple of 43 W.
_PUBLISHED = {
    43: {10: ("5", "4,325"), 15: ("11", "9,515")},
    33: {10: ("15", "645"), 15: ("about 34", "1,476")},
    30: {10: ("22", "836"), 15: ("44", "1,672")},
    27: {10: ("30", "1,050"), 15: ("64", "2,240")},
}
#: Sites and candidates. Figure 6 has 8 of 20 to 6 of 100, which is up to a billion plans.
_SEARCHES = ((4, 20), (3, 50))


def equipment(seed: int, dbm: int, rises: tuple[int, ...], *, antenna_gains: bool) -> Figures:
    """Return the sites of one kind, and their watts, that raise the ASE by each percentage."""
    tables = son_town(seed, dbm, antenna_gains=antenna_gains)
    result = deploy(**tables, deploy=_GOAL | {"target": 1 + max(rises) / 100})
    kind = "Macros" if dbm == 43 else f"Micros of {dbm} dBm"
    found, before = {}, result.before
    for rise in rises:
        goal = (1 + rise / 100) * before.mean_spectral_efficiency
        step = next((step for step in result.steps if step.value >= goal), None)
        ours = (step.rank, step.power_w - before.power_w) if step else (np.nan, np.nan)
        name = f"{kind} for +{rise} % ASE{', with antenna gains' if antenna_gains else ''}"
        for unit, published, value in zip(("", ", W"), _PUBLISHED[dbm][rise], ours, strict=True):
            found[name + unit] = published, value
    return found


def gap_percent(seed: int, n_sites: int, n_candidates: int, *, is_even: bool) -> float:
    """Return how much of the best plan's rise in ASE the greedy plan misses."""
    tables, goal = _few_places(seed, n_candidates, is_even=is_even), _GOAL | {"max_sites": n_sites}
    plans = (deploy(**tables, deploy=goal | {"method": how}) for how in ("greedy", "exhaustive"))
    greedy, best = (sum(step.gain for step in plan.steps) for plan in plans)
    return 100 * (1 - greedy / best)


def extra_sites_percent(seed: int, n_sites: int, n_candidates: int) -> float:
    """Tables 2 and 3: how many more micros get built by taking the best set at every size."""
    tables, built = _few_places(seed, n_candidates, is_even=True), set()
    for size in range(1, n_sites + 1):
        plan = deploy(**tables, deploy=_GOAL | {"max_sites": size, "method": "exhaustive"})
        built |= set(plan.deployment.geometry)
    return 100 * (len(built) / n_sites - 1)


def _few_places(seed: int, n_candidates: int, *, is_even: bool) -> dict[str, Any]:
    places_m = layouts.spaced(np.random.default_rng([seed, 1]), n_candidates, SIDE_M, apart_m=10)
    # Squares too small to hold two places, so that every place is a candidate.
    candidates = {"feasible": [{"file": layouts.layer(places_m)}], "grid_m": 7}
    tables = son_town(seed, 30)
    tables["candidates"] = candidates
    if not is_even:
        along_m = np.arange(PIXEL_M / 2, SIDE_M, PIXEL_M)
        pixels_m = np.stack(np.meshgrid(along_m, along_m), axis=-1).reshape(-1, 2)
        share = 1 - np.hypot(*(pixels_m - [0, SIDE_M]).T) / np.hypot(SIDE_M, SIDE_M)
        tables["demand"] |= {"file": layouts.layer(pixels_m, share=share), "column": "share"}
    return tables


def _measure(seed: int) -> Figures:
    found: Figures = {}
    for rises, antenna_gains in (((10, 15), False), ((10,), True)):
        for dbm in _PUBLISHED:
            found |= equipment(seed, dbm, rises, antenna_gains=antenna_gains)
    for demand, published in (("even", "under 0.011"), ("uneven", "under 0.016")):
        for n_sites, n_candidates in _SEARCHES:
            name = f"Greedy below exhaustive, {n_sites} of {n_candidates}, {demand} demand, %"
            gap = gap_percent(seed, n_sites, n_candidates, is_even=demand == "even")
            found[name] = published, gap
    for (n_sites, n_candidates), published in zip(_SEARCHES, ("1.3", "5.0"), strict=True):
        name = f"More micros built by exhaustive search, {n_sites} of {n_candidates}, %"
        found[name] = published, extra_sites_percent(seed, n_sites, n_candidates)
    return found


EXPERIMENT = Experiment(
    paper=PAPER,
    measure=_measure,
    seeds=3,
    assumed=[
        *ASSUMED,
        "Where a line has antenna gains, they are the presets': 14 dBi for macros, 5 for micros",
        "Exhaustive search places fewer micros than the paper's 6 to 8, and they are of 30 dBm",
        "Uneven demand falls linearly from the north-west corner to zero at the south-east",
    ],
)
