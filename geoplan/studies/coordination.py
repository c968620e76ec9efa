"""Section 4.2 of Kuang, Yu and Utschick: power against rate, with patterns and with Reuse-1."""

from dataclasses import replace

import numpy as np

from geoplan.planning.coordination.activation import Activation
from geoplan.planning.coordination.generation import Generation
from geoplan.planning.coordination.rates import every_pattern, reuse_one
from geoplan.studies.findings import Experiment, Figures
from geoplan.studies.kuang_town import kuang_town

_RATES_MBPS = (0.5, 1, 2, 4)
#: The text gives only these points of Fig. 2.
_PUBLISHED_W: dict[tuple[str, float], str] = {
    ("reweighted l1", 1): "200",
    ("Reuse-1", 1): "over 1,400",
}


def _measure(seed: int) -> Figures:
    town = kuang_town(seed, rate_mbps=1)
    patterns, baseline = every_pattern(town), reuse_one(town)
    most_mbps, most_baseline_mbps = (
        Generation(town, each).balance(town.everything).carried for each in (patterns, baseline)
    )
    figures = {}
    for rate_mbps in _RATES_MBPS:
        cluster = replace(town, demand_mbps=town.demand_mbps * rate_mbps)
        power_w = dict.fromkeys(("reweighted l1", "Reuse-1"), np.nan)
        if rate_mbps < most_mbps:
            search = Activation(Generation(cluster, patterns))
            state = search.reweighted()
            power_w["reweighted l1"] = state.power_w
            if rate_mbps == 1:  # the one rate at which the paper gives a power
                state, _ = search.exact(search.improve(state))
                power_w["geoplan's default"] = state.power_w
        if rate_mbps < most_baseline_mbps:
            power_w["Reuse-1"] = Activation(Generation(cluster, baseline)).reweighted().power_w
        for name, watts in power_w.items():
            published = _PUBLISHED_W.get((name, rate_mbps), "not given")
            figures[f"Power at {rate_mbps} Mbit/s, {name}, W"] = published, watts
    return figures | {
        "Greatest rate, patterns, Mbit/s": ("4.3", most_mbps),
        "Greatest rate, Reuse-1, Mbit/s": ("1.8", most_baseline_mbps),
    }


EXPERIMENT = Experiment(
    paper="Kuang, Yu and Utschick, Network topology adaptation and interference coordination",
    measure=_measure,
    seeds=5,
    assumed=[
        "One three-sector site of a grid with 500 m between sites; no other site interferes",
        "Picos and 50 points at random, at least 75 m and 35 m from the mast",
        "Macros of 46 dBm and 15 dBi with a horizontal sector pattern; picos of 30 dBm and 5 dBi",
        "TR 36.814 path loss, from 10 m for picos; 20 dB indoor loss, 10 MHz, a 9 dB noise figure",
        "Shadowing of 8 dB, shared by the sectors, and of 10 dB for picos; none across points",
        "Rayleigh fading and Shannon's rate, with no cap; a sleeping cell draws nothing",
        "Reweighting stops when no load moves by 0.001, or after 12 rounds",
        "Power is eq. 5, after solving again on the cells that are left on",
        "Reuse-1 is solved by reweighted l1, and its sleeping cells still interfere",
        "A seed that cannot carry a rate is left out of that line",
    ],
    fitted=[
        "The weights start at the operating powers and epsilon is 0.001. The paper gives neither; "
        "these were kept because weights of 1, or epsilon 0.1, left far more cells on"
    ],
)
