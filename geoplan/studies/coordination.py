"""Section 4.2 of Kuang, Yu and Utschick: power against rate, with patterns and with Reuse-1."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoplan.planning.coordination.activation import Activation
from geoplan.planning.coordination.cluster import Cluster
from geoplan.planning.coordination.generation import Generation
from geoplan.planning.coordination.rates import every_pattern, reuse_one
from geoplan.studies.experiment import Experiment, Run
from geoplan.studies.findings import FITTED, Plot
from geoplan.studies.kuang_town import kuang_town
from geoplan.studies.running_time import running_times

#: By the number of points.
_RATES_MBPS = {50: (0.5, 1, 2, 3, 4, 5), 150: (0.25, 0.5, 1, 1.5)}
#: Later seeds leave out the 150 points, which are slow.
_FULL_SEEDS = 3
_FITTED_SIDE_M = 289
#: The text gives only these points of Fig. 2: the power at 1 Mbit/s, and the greatest rate.
_PUBLISHED = {("reweighted l1", 50): ("200", "4.3"), ("Reuse-1", 50): ("over 1,400", "1.8")}
_POWER = Plot(
    "power",
    "Kuang's Fig. 2: power against rate",
    "Rate at each point, Mbit/s",
    "Median power, W",
    {"reweighted l1, 50 points": [(1, 200)], "Reuse-1, 50 points": [(1, 1400)]},
    over_seeds="median",
)


def power_by_rate(run: Run, town: Cluster, rates_mbps: Sequence[float], mark: str = "") -> None:
    """Figure 2, for a town whose points each ask for 1 Mbit/s."""
    n_nodes = len(town.demand_mbps)
    for method, offer in (("reweighted l1", every_pattern), ("Reuse-1", reuse_one)):
        name, patterns = f"{method}, {n_nodes} points", offer(town)
        published_w, published_mbps = _PUBLISHED.get((method, n_nodes), ("", ""))
        most_mbps = Generation(town, patterns).balance(town.everything).carried
        power_w = dict.fromkeys(rates_mbps, np.nan)
        for rate_mbps in (rate for rate in rates_mbps if rate < most_mbps):
            cluster = replace(town, demand_mbps=town.demand_mbps * rate_mbps)
            power_w[rate_mbps] = Activation(Generation(cluster, patterns)).reweighted().power_w
        run.figure(f"Power at 1 Mbit/s, {name}, W{mark}", power_w[1], published_w)
        run.figure(f"Greatest rate, {name}, Mbit/s{mark}", most_mbps, published_mbps)
        if len(rates_mbps) > 1:
            run.curve(_POWER, name + mark, rates_mbps, list(power_w.values()))


def default_power(run: Run, town: Cluster) -> None:
    search = Activation(Generation(town, every_pattern(town)))
    state, _ = search.exact(search.improve(search.reweighted()))
    name = f"Power at 1 Mbit/s, geoplan's default, {len(town.demand_mbps)} points, W"
    run.figure(name, state.power_w)


def _measure(run: Run) -> None:
    for n_nodes, rates_mbps in _RATES_MBPS.items():
        if n_nodes == 50 or run.seed < _FULL_SEEDS:
            power_by_rate(run, kuang_town(run.seed, n_nodes=n_nodes), rates_mbps)
    default_power(run, kuang_town(run.seed))
    power_by_rate(run, kuang_town(run.seed, side_m=_FITTED_SIDE_M), [1], FITTED)
    if run.seed == 0:  # the interior-point solver is slow
        running_times(run, kuang_town(run.seed))


EXPERIMENT = Experiment(
    paper="Kuang, Yu and Utschick, Network topology adaptation and interference coordination",
    measure=_measure,
    seeds=5,
    assumed=[
        "One three-sector site of a grid with 500 m between sites; no other site interferes",
        "Picos and points at random, at least 75 m and 35 m from the mast",
        "Macros of 46 dBm and 15 dBi with a horizontal sector pattern; picos of 30 dBm and 5 dBi",
        "TR 36.814 path loss, from 10 m for picos; 20 dB indoor loss, 10 MHz, a 9 dB noise figure",
        "Shadowing of 8 dB, shared by the sectors, and of 10 dB for picos; none across points",
        "Rayleigh fading and Shannon's rate, with no cap; a sleeping cell draws nothing",
        "Reweighting stops when no load moves by 0.001, or after 12 rounds",
        "Power is eq. 5, after solving again on the cells that are left on",
        "Reuse-1 is solved by reweighted l1, and its sleeping cells still interfere",
        "A seed that cannot carry a rate is left out of that line",
        "Times are processor time for one linear program, on random sets of patterns that include "
        "all cells on. The interior-point solver is HiGHS's, and is not run on 32,768 patterns",
    ],
    fitted=[
        f"In the lines marked so, a sector is a hexagon of side {_FITTED_SIDE_M} m in place of "
        "167 m. The paper gives no size; this one was chosen to match its greatest rate",
        "In every line of power, the weights start at the operating powers and epsilon is 0.001. "
        "The paper gives neither; weights of 1, or epsilon 0.1, left far more cells on",
    ],
    differs=[
        "The greatest rates are higher. Larger cells lower that of patterns, but hardly that of "
        "Reuse-1, which the worst points' SINR sets. The paper's radio table or its one layout "
        "may explain it",
        "Our cutting plane is much faster; the paper names neither its language nor its machine",
    ],
)
