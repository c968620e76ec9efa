"""Section V of Coskun and Ayanoglu: where energy efficiency peaks, grid sizes and cell edges.

The paper judges a plan on the users that it was made for. Each is also judged on fresh users.
"""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from geoplan.model.arrays import Bools, Floats
from geoplan.planning.deployment.greedy import greedy
from geoplan.planning.deployment.problem import Problem
from geoplan.planning.deployment.sampled import Drops
from geoplan.studies import layouts
from geoplan.studies.coskun_town import cell_edges, coskun_town
from geoplan.studies.findings import Experiment, Figures
from geoplan.workflows.deploy.setup import Setup

#: Figure 4 and the abstract, by users: the micros at the peak, and the gain there in %.
_PEAKS = {30: ("8", "12"), 100: ("20", ""), 200: ("28", "98")}
#: Figure 3, by grid squares: the efficiency in % above that with 1,024.
_SQUARES = {4: "below 0", 64: "below 0", 256: "below 0", 1024: "0", 4096: "0 to 1", 65_536: "1"}
#: Out of reach, so that a plan goes on past the peak to its limit of sites.
_FAR_TARGET = 1000


def peak(seed: int, users: int, *, n_squares: int = 1024) -> Figures:
    """Figure 4: build until no micro raises energy efficiency, on sampled and on expected users."""
    tables = coskun_town(seed, n_squares=n_squares) | {"demand": {"users": users}}
    sampled, (planned, fresh) = _sampled(tables)
    expected = _setup(tables).problem
    found, (micros, gain) = {}, _PEAKS[users]

    chosen = greedy(sampled).chosen
    claimed, delivered = (100 * (_ratios(sampled, [chosen], d)[0] - 1) for d in (planned, fresh))
    found["micros at the peak"] = micros, float(len(chosen))
    found["efficiency gain, %"] = gain, claimed[1]
    found["efficiency gain for fresh users, %"] = "", delivered[1]
    found["capacity gain, %"] = "", claimed[0]
    found["capacity gain for fresh users, %"] = "", delivered[0]

    chosen = greedy(expected).chosen
    delivered = 100 * (_ratios(expected, [chosen], fresh)[0] - 1)
    found["expected capacity, micros at the peak"] = "", len(chosen)
    found["expected capacity, efficiency gain for fresh users, %"] = "", delivered[1]
    return {f"{users} users: {name}": figure for name, figure in found.items()}


def grid_sweep(seed: int, squares: Collection[int] = _SQUARES, *, n_sites: int = 5) -> Figures:
    """Figure 3: energy efficiency over all 15 scenarios, against that with 1,024 squares."""
    scenarios = [{"users": users} for users in _PEAKS]
    efficiency = {}
    for n in squares:
        tables = coskun_town(seed, n_squares=n)
        problem, drops = _sampled(tables, scenarios=scenarios, max_sites=n_sites)
        chosen = greedy(problem).chosen
        efficiency[n] = np.array([_ratios(problem, [chosen], some)[0, 1] for some in drops])
    found = {}
    for at, whose in enumerate(("", " for fresh users")):
        for n in squares:
            published = "" if whose else _SQUARES[n]
            change = 100 * (efficiency[n][at] / efficiency[1024][at] - 1)
            if n != 1024:
                found[f"Efficiency{whose}, {n:,} squares against 1,024, %"] = published, change
    return found


def against_edges(seed: int, *, n_sites: int = 30) -> Figures:
    """Figure 5: Algorithm 1, against greedy ASE with its candidates on the cell edges."""
    tables = coskun_town(seed) | {"demand": {"users": 100}}
    limits = {"target": _FAR_TARGET, "max_sites": n_sites}
    on_grid, drops = _sampled(tables, **limits)
    tables["candidates"] |= {"feasible": [{"file": cell_edges(tables["sites"])}]}
    on_edges = _setup(tables, objective="area-spectral-efficiency", **limits).problem
    plans = [(problem, greedy(problem).chosen) for problem in (on_grid, on_edges)]

    found: Figures = {}
    published = ("10", "never", "just over 30", "36", "about 36"), ("",) * 5
    for some, whose, paper in zip(drops, ("", " for fresh users"), published, strict=True):
        grid, edges = (_curves(problem, chosen, some) for problem, chosen in plans)
        capacity_lead, efficiency_lead = 100 * (grid.max(axis=0) / edges.max(axis=0) - 1)
        ours = {
            f"Micros for 1.5 times the capacity{whose}, grid": _first(grid[:, 0] >= 1.5),
            f"Micros for 1.5 times the capacity{whose}, edges": _first(edges[:, 0] >= 1.5),
            f"Greatest capacity gain{whose}, edges, %": 100 * (edges[:, 0].max() - 1),
            f"Greatest capacity{whose}, grid above edges, %": capacity_lead,
            f"Greatest efficiency{whose}, grid above edges, %": efficiency_lead,
        }
        found |= dict(zip(ours, zip(paper, ours.values(), strict=True), strict=True))
    return found


def _setup(tables: dict[str, Any], **goal: Any) -> Setup:
    return Setup.read(layouts.scene_of(**tables, deploy=goal))


def _sampled(tables: dict[str, Any], **goal: Any) -> tuple[Problem, tuple[Drops, Drops]]:
    """Return the paper's problem, with the users that it plans for and fresh ones."""
    setup = _setup(tables, capacity="sampled", **goal)
    assert setup.drops is not None
    return setup.problem, setup.drops


def _ratios(problem: Problem, plans: Sequence[Sequence[int]], drops: Drops) -> Floats:
    """Return each plan's capacity and energy efficiency, as multiples of today's."""
    capacity = np.array([drops.capacity_mbps(problem.built(plan)) for plan in plans])
    capacity /= drops.capacity_mbps(problem.today)
    power = np.array([problem.power_with_w(plan) for plan in plans]) / problem.power_w
    return np.column_stack([capacity, capacity / power])


def _curves(problem: Problem, chosen: Sequence[int], drops: Drops) -> Floats:
    """Return the ratios with no site built, then one, and so on."""
    return _ratios(problem, [chosen[:n] for n in range(len(chosen) + 1)], drops)


def _first(reached: Bools) -> float:
    return float(reached.argmax()) if reached.any() else np.nan


def _measure(seed: int) -> Figures:
    found: Figures = {}
    for users in _PEAKS:
        found |= peak(seed, users)
    return found | grid_sweep(seed) | against_edges(seed)


EXPERIMENT = Experiment(
    paper="Coskun and Ayanoglu, A greedy algorithm for energy-efficient base station deployment "
    "in heterogeneous networks",
    measure=_measure,
    seeds=2,
    assumed=[
        "Ten macros at random, at least 2 km apart, with sectors at 0, 120 and 240 degrees",
        "43 dBm per sector and 865 W per site; TR 36.814's sector pattern; no indoor loss",
        "Macros outside the square may serve it, and a sector that does counts toward power",
        "Shadowing decorrelates over 50 m; no fast fading; users stand at 100 m pixel centres",
        "Every place is feasible, so a candidate is the centre of its square",
        "Each load has its own plan, on five sets of users; fresh users are 200 other sets",
        "The grid sweep places 5 micros, for all three loads at once",
        "Cell edges are the macros' Voronoi edges; that comparison places up to 30 micros, and "
        "its 1.5 is on the mean capacity of the five sets",
    ],
)
