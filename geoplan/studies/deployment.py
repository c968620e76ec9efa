"""Sections 5.1 and 5.2 of Son, Oh and Krishnamachari: what more ASE takes, and greedy's gap."""

from typing import Any, NamedTuple

import numpy as np

from geoplan.studies import layouts
from geoplan.studies.experiment import Experiment, Run
from geoplan.studies.findings import Plot
from geoplan.studies.son_town import ASSUMED, PAPER, PIXEL_M, SIDE_M, each_of, son_town
from geoplan.workflows.questions import deploy

_GOAL = {"objective": "area-spectral-efficiency", "equipment": "new"}
#: Table 1, by transmit power and then by the rise in ASE in %: the sites, and their watts. The
#: counts at 15 % are the watts over a site's; 1,476 W is no multiple of 43 W.
_PUBLISHED = {
    43: {10: (5, 4325), 15: (11, 9515)},
    33: {10: (15, 645), 15: (34, 1476)},
    30: {10: (22, 836), 15: (44, 1672)},
    27: {10: (30, 1050), 15: (64, 2240)},
}
_KINDS = {dbm: "Macros" if dbm == 43 else f"Micros of {dbm} dBm" for dbm in _PUBLISHED}
#: Table 3's extra micros in %, by sites and candidates. The paper has 8 of 20 to 6 of 100, which is
#: up to a billion plans.
_SEARCHES = {(4, 20): "1.3", (3, 50): "5.0"}
_RISE = Plot(
    "ase",
    "Son's Fig. 4: what new sites add",
    "New sites",
    "Rise in area spectral efficiency, %",
    {_KINDS[dbm]: [(n, rise) for rise, (n, _) in own.items()] for dbm, own in _PUBLISHED.items()},
    needs_every_seed=True,
)


class Exhaustive(NamedTuple):
    #: Figure 6: how much of the best plan's rise in ASE the greedy plan misses.
    gap_percent: float
    #: Tables 2 and 3: how many more micros get built by taking the best set at every size.
    extra_sites_percent: float


def equipment(run: Run, dbm: int, rises: tuple[int, ...], *, antenna_gains: bool) -> None:
    """Table 1: the sites of one kind, and their watts, that raise the ASE by each percentage."""
    tables = son_town(run.seed, dbm, antenna_gains=antenna_gains)
    result = deploy(**tables, deploy=_GOAL | {"target": 1 + max(rises) / 100})
    before = result.before
    percent = [100 * (step.value / before.mean_spectral_efficiency - 1) for step in result.steps]
    for rise in rises:
        step = next((s for s, own in zip(result.steps, percent, strict=True) if own >= rise), None)
        ours = (step.rank, step.power_w - before.power_w) if step else (np.nan, np.nan)
        name = f"{_KINDS[dbm]} for +{rise} % ASE{', with antenna gains' * antenna_gains}"
        for unit, published, value in zip(("", ", W"), _PUBLISHED[dbm][rise], ours, strict=True):
            run.figure(name + unit, value, f"{published:,}")
    if not antenna_gains:
        run.curve(_RISE, _KINDS[dbm], range(len(percent) + 1), [0, *percent])


def against_exhaustive(seed: int, n_sites: int, n_candidates: int, *, is_even: bool) -> Exhaustive:
    tables = _few_places(seed, n_candidates, is_even=is_even)
    greedy = deploy(**tables, deploy=_GOAL | {"max_sites": n_sites})
    best = [
        deploy(**tables, deploy=_GOAL | {"max_sites": size, "method": "exhaustive"})
        for size in range(1, n_sites + 1)
    ]
    greedy_gain, best_gain = (sum(step.gain for step in plan.steps) for plan in (greedy, best[-1]))
    built = set().union(*(plan.deployment.geometry for plan in best))
    return Exhaustive(100 * (1 - greedy_gain / best_gain), 100 * (len(built) / n_sites - 1))


def _few_places(seed: int, n_candidates: int, *, is_even: bool) -> dict[str, Any]:
    places_m = layouts.spaced(np.random.default_rng([seed, 1]), n_candidates, SIDE_M, apart_m=10)
    tables = son_town(seed, 30) | {"candidates": each_of(places_m)}
    if not is_even:
        pixels_m = layouts.lattice(np.arange(PIXEL_M / 2, SIDE_M, PIXEL_M))
        share = 1 - np.hypot(*(pixels_m - [0, SIDE_M]).T) / np.hypot(SIDE_M, SIDE_M)
        tables["demand"] |= {"file": layouts.layer(pixels_m, share=share), "column": "share"}
    return tables


def _measure(run: Run) -> None:
    for rises, antenna_gains in (((10, 15), False), ((10,), True)):
        for dbm in _PUBLISHED:
            equipment(run, dbm, rises, antenna_gains=antenna_gains)
    if run.seed == 0:  # these searches take longer than all the rest
        _gaps(run)


def _gaps(run: Run) -> None:
    for demand, published in (("even", "under 0.011"), ("uneven", "under 0.016")):
        for (n_sites, n_candidates), extra in _SEARCHES.items():
            found = against_exhaustive(run.seed, n_sites, n_candidates, is_even=demand == "even")
            case = f"{n_sites} of {n_candidates}, {demand} demand, %"
            run.figure(f"Greedy below exhaustive, {case}", found.gap_percent, published)
            if demand == "even":
                name = f"More micros built by exhaustive search, {case}"
                run.figure(name, found.extra_sites_percent, extra)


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
    differs=[
        "We need fewer sites with no antenna gains, and more micros with them. The paper gives no "
        "gains, and random macros probably leave wider gaps than Manchester's",
        "At our sizes the best set only ever grows, so exhaustive search builds no more micros",
    ],
)
