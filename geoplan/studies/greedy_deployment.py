"""Section V of Coskun and Ayanoglu: where energy efficiency peaks, grid sizes and cell edges.

The paper judges a plan on the users that it was made for. Each is also judged on fresh users.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from geoplan.model.arrays import Bools, Floats
from geoplan.planning.deployment.greedy import greedy
from geoplan.planning.deployment.problem import Problem
from geoplan.planning.deployment.sampled import Drops
from geoplan.studies import layouts
from geoplan.studies.coskun_town import cell_edges, coskun_town
from geoplan.studies.experiment import Experiment, Run
from geoplan.studies.findings import FITTED, Plot
from geoplan.workflows.deploy.setup import Setup

#: Figure 4 and the abstract, by users: the micros at the peak, and the gain there in %.
_PEAKS = {30: ("8", "12"), 100: ("20", ""), 200: ("28", "98")}
#: Figure 3, by grid squares: the efficiency in % above that with 1,024.
_SQUARES = {4: "below 0", 64: "below 0", 256: "below 0", 1024: "0", 4096: "0 to 1", 65_536: "1"}
#: Out of reach, so that a plan goes on past the peak to its limit of sites.
_FAR_TARGET = 1000
_DRAWN_SITES, _FITTED_PLACES = 40, 40

_GRIDS = Plot(
    "grid",
    "Coskun's Fig. 3: the size of the grid",
    "Grid squares",
    "Efficiency against 1,024 squares, %",
    {"Planned users": [(65_536, 1)]},
    is_log_x=True,
)
_EFFICIENCY = Plot(
    "efficiency",
    "Coskun's Fig. 4: efficiency against micros",
    "Micros",
    "Gain in energy efficiency, %",
    {"30 users": [(8, 12)], "200 users": [(28, 98)]},
)
_CAPACITY = Plot(
    "capacity",
    "Coskun's Fig. 5: the grid against cell edges",
    "Micros",
    "Gain in capacity, %",
    {"Algorithm 1": [(10, 50)]},
)


def peak(run: Run, users: int, n_places: int | None = None, *, n_squares: int = 1024) -> None:
    """Figure 4: build until no micro raises energy efficiency, on sampled and on expected users."""
    tables = coskun_town(run.seed, n_squares=n_squares, n_places=n_places)
    tables["demand"] = {"users": users}
    sampled, (planned, fresh) = _sampled(tables)
    expected, (micros, gain), mark = _setup(tables).problem, _PEAKS[users], _mark(n_places)

    def record(name: str, ours: float, published: str = "") -> None:
        run.figure(f"{users} users: {name}{mark}", ours, published)

    chosen = greedy(sampled).chosen
    claimed, delivered = (100 * (_ratios(sampled, [chosen], d)[0] - 1) for d in (planned, fresh))
    record("micros at the peak", len(chosen), micros)
    record("efficiency gain, %", claimed[1], gain)
    record("efficiency gain for fresh users, %", delivered[1])
    delivered = 100 * (_ratios(expected, [greedy(expected).chosen], fresh)[0] - 1)
    record("expected capacity, efficiency gain for fresh users, %", delivered[1])

    if len(chosen) < _DRAWN_SITES:
        rules = replace(sampled.rules, target=_FAR_TARGET, max_sites=_DRAWN_SITES)
        chosen = greedy(replace(sampled, rules=rules)).chosen
    efficiency = _curves(sampled, chosen, planned, _DRAWN_SITES)[:, 1]
    run.curve(_EFFICIENCY, f"{users} users{mark}", range(len(efficiency)), 100 * (efficiency - 1))


def grid_sweep(
    run: Run, n_places: int | None = None, squares: Collection[int] = _SQUARES, *, n_sites: int = 5
) -> None:
    """Figure 3: energy efficiency over all 15 scenarios, against that with 1,024 squares."""
    scenarios, efficiency, mark = [{"users": users} for users in _PEAKS], {}, _mark(n_places)
    for n in squares:
        tables = coskun_town(run.seed, n_squares=n, n_places=n_places)
        problem, drops = _sampled(tables, scenarios=scenarios, max_sites=n_sites)
        chosen = greedy(problem).chosen
        efficiency[n] = np.array([_ratios(problem, [chosen], some)[0, 1] for some in drops])
    planned, fresh = 100 * (np.array(list(efficiency.values())) / efficiency[1024] - 1).T
    for n, change in zip(squares, planned, strict=True):
        if n != 1024:
            run.figure(f"Efficiency, {n:,} squares against 1,024, %{mark}", change, _SQUARES[n])
    run.curve(_GRIDS, f"Planned users{mark}", list(squares), planned)
    run.curve(_GRIDS, f"Fresh users{mark}", list(squares), fresh)


def against_edges(run: Run, n_places: int | None = None, *, n_sites: int = 30) -> None:
    """Figure 5: Algorithm 1, against greedy ASE with its candidates on the cell edges."""
    tables = coskun_town(run.seed, n_places=n_places) | {"demand": {"users": 100}}
    limits, mark = {"target": _FAR_TARGET, "max_sites": n_sites}, _mark(n_places)
    on_grid, (planned, fresh) = _sampled(tables, **limits)
    tables["candidates"] |= {"feasible": [{"file": cell_edges(tables, n_places)}]}
    on_edges = _setup(tables, objective="area-spectral-efficiency", **limits).problem
    plans = [(problem, greedy(problem).chosen) for problem in (on_grid, on_edges)]

    grid, edges = (_curves(problem, chosen, planned, n_sites) for problem, chosen in plans)
    for name, ratios, published in (("Algorithm 1", grid, "10"), ("Cell edges", edges, "never")):
        enough = _first(ratios[:, 0] >= 1.5)
        run.figure(f"{name}: micros for 1.5 times the capacity{mark}", enough, published)
        run.curve(_CAPACITY, name + mark, range(len(ratios)), 100 * (ratios[:, 0] - 1))
    gain = 100 * (edges[:, 0].max() - 1)
    run.figure(f"Cell edges: greatest capacity gain, %{mark}", gain, "just over 30")
    capacity_lead, efficiency_lead = 100 * (grid.max(axis=0) / edges.max(axis=0) - 1)
    run.figure(f"Lead over cell edges, capacity, %{mark}", capacity_lead, "36")
    run.figure(f"Lead over cell edges, efficiency, %{mark}", efficiency_lead, "about 36")
    grid, edges = (_ratios(problem, [chosen], fresh) for problem, chosen in plans)
    lead = 100 * (grid[0, 0] / edges[0, 0] - 1)
    run.figure(f"Lead over cell edges, capacity for fresh users, %{mark}", lead)


def _mark(n_places: int | None) -> str:
    return FITTED if n_places else ""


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


def _curves(problem: Problem, chosen: Sequence[int], drops: Drops, n_sites: int) -> Floats:
    """Return the ratios with no site built, then one, and so on, level past the plan's end."""
    return _ratios(problem, [chosen[:n] for n in range(n_sites + 1)], drops)


def _first(reached: Bools) -> float:
    return float(reached.argmax()) if reached.any() else np.nan


def _measure(run: Run) -> None:
    # With every place feasible a seed takes minutes, so only the first has that.
    for n_places in (None, _FITTED_PLACES) if run.seed == 0 else (_FITTED_PLACES,):
        for users in _PEAKS:
            peak(run, users, n_places)
        grid_sweep(run, n_places)
        against_edges(run, n_places)


EXPERIMENT = Experiment(
    paper="Coskun and Ayanoglu, A greedy algorithm for energy-efficient base station deployment "
    "in heterogeneous networks",
    measure=_measure,
    seeds=5,
    assumed=[
        "Ten macros at random, at least 2 km apart, with sectors at 0, 120 and 240 degrees",
        "43 dBm per sector and 865 W per site; TR 36.814's sector pattern; no indoor loss",
        "Users attach only to cells in the square, as in the paper, so it has a macro or more. "
        "The macros outside it interfere, and do not count toward power",
        "Shadowing decorrelates over 50 m; no fast fading; users stand at 100 m pixel centres",
        "Except in fitted lines, every place is feasible, so a candidate is its square's centre",
        "Each load has its own plan, on five sets of users; fresh users are 200 other sets",
        "The grid sweep places 5 micros, for all three loads at once",
        "Cell edges are the macros' Voronoi edges; that comparison places up to 30 micros, and "
        "its 1.5 is on the mean capacity of the five sets",
    ],
    fitted=[
        f"In the lines marked so, only {_FITTED_PLACES} random places are feasible, or as many on "
        "the cell edges. The paper has a finite set and gives no count; this one was chosen to "
        "match its peaks"
    ],
    differs=[
        "With every place feasible, the search puts a micro beside each user that it drew. So the "
        "peaks are far later and higher, and most of the lead is lost on fresh users",
        "Even on the fitted places, micros gain more, above all at low load and on cell edges. "
        "The paper's macros probably give more to start with; it does not list them",
    ],
)
