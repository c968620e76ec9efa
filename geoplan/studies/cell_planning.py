"""Section V of Zhao, Wang, Wang and Wu: what small cells save, and the barrier method's steps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoplan.planning.deadline import Deadline
from geoplan.planning.dimensioning.barrier import barrier
from geoplan.planning.dimensioning.greedy import Greedy
from geoplan.planning.dimensioning.planner import plan_network
from geoplan.planning.dimensioning.problem import Problem
from geoplan.planning.dimensioning.search import Search
from geoplan.studies.experiment import Experiment, Run
from geoplan.studies.findings import Plot
from geoplan.studies.zhao_town import zhao_town

#: Algorithm 1 last centres when the links over t are at most 10 epsilon_b, and a link has 2 terms.
_PAPERS_GAP_MBPS = 0.02
#: The saving in %, by a small cell's cost over a macro's.
_SAVINGS = {0.1: "about 20", 0.01: "about 30"}
#: What the paper says of the saving, by a small cell's energy over a macro's.
_ENERGY_SAVINGS = {0.01: "above 0", 0.1: "above 0", 0.2: "moderate", 0.4: "moderate"}
#: All but the greedy plans at five years are left out of later seeds, which would take minutes.
_FULL_SEEDS = 10

_STEPS = Plot(
    "newton-steps",
    "Zhao's Fig. 1: Newton steps",
    "Steps",
    "Solves that take fewer, %",
    {"Algorithm 1": [(60, 95)]},
)
_COST = Plot("cost", "Zhao's Fig. 2: cost against years", "Years", "Total cost of ownership")
_ENERGY = Plot("energy", "Zhao's Fig. 3: energy", "A small cell's energy over a macro's", "Energy")


def greedy_savings(run: Run) -> None:
    """The paper's own comparison: Algorithm 3 against Algorithm 2."""
    alone = _greedy_cost(_macros(zhao_town(run.seed)))
    for ratio, published in _SAVINGS.items():
        saving = 100 * (1 - _greedy_cost(zhao_town(run.seed, cost_ratio=ratio)) / alone)
        run.figure(f"Cost saved at ratio {ratio}, greedy, %", saving, published, weight=alone)


def against_optimum(run: Run) -> None:
    towns = {f"ratio {ratio}": zhao_town(run.seed, cost_ratio=ratio) for ratio in _SAVINGS}
    macros = _macros(zhao_town(run.seed))
    least = {name: _least_cost(town) for name, town in towns.items()}
    alone = _least_cost(macros)
    for name, cost in least.items():
        run.figure(f"Cost saved at {name}, optimum, %", 100 * (1 - cost / alone), weight=alone)
    for name, town in ({"macros alone": macros} | towns).items():
        best = least.get(name, alone)
        excess = 100 * (_greedy_cost(town) / best - 1)
        run.figure(f"Greedy above the optimum, {name}, %", excess, weight=best)


def cost_by_years(run: Run, years: Sequence[int] = (1, 4, 7, 10)) -> None:
    """Figure 2. Each span of years has its own plan."""
    alone = np.array([_greedy_cost(_macros(zhao_town(run.seed, years=n))) for n in years])
    run.curve(_COST, "Macros alone", years, alone)
    for ratio, published in _SAVINGS.items():
        mixed = [_greedy_cost(zhao_town(run.seed, cost_ratio=ratio, years=n)) for n in years]
        run.curve(_COST, f"Small cells, ratio {ratio}", years, mixed)
        for at in (0, -1):
            name = f"Cost saved by year {years[at]} at ratio {ratio}, greedy, %"
            run.figure(name, 100 * (1 - mixed[at] / alone[at]), published, weight=alone[at])


def energy_by_ratio(run: Run, bandwidth_mhz: int) -> None:
    """Figure 3."""
    town, ratios = zhao_town(run.seed, bandwidth_mhz=bandwidth_mhz), list(_ENERGY_SAVINGS)
    town = replace(town, cost=np.full_like(town.cost, 10))
    alone, mixed = _greedy_cost(_macros(town)), []
    for ratio, claim in _ENERGY_SAVINGS.items():
        cheaper = replace(town, cost=town.cost * np.where(town.is_small, ratio, 1))
        mixed.append(_greedy_cost(cheaper))
        name = f"Energy saved at ratio {ratio}, {bandwidth_mhz} MHz, %"
        run.figure(name, 100 * (1 - mixed[-1] / alone), claim, weight=alone)
    run.curve(_ENERGY, f"Macros alone, {bandwidth_mhz} MHz", ratios, [alone] * len(ratios))
    run.curve(_ENERGY, f"Small cells, {bandwidth_mhz} MHz", ratios, mixed)


def newton_steps(run: Run, sizes: Sequence[int] = range(1, 6)) -> None:
    """Figure 1, on sets of so many macros. Each has five small cells to a macro, like the town."""
    town, rng = zhao_town(run.seed), np.random.default_rng([run.seed, 1])
    ranks, limits = np.r_[rng.permutation(20) * 5, rng.permutation(100)], np.arange(20, 121)
    sets = [ranks < 5 * n_macros for n_macros in sizes]
    for name, plain in (("Algorithm 1", True), ("weighted", False)):
        steps = np.array(
            [barrier(town, on, gap_mbps=_PAPERS_GAP_MBPS, plain=plain)[1] for on in sets]
        )
        under_60 = 100 * np.mean(steps < 60)
        run.figure(f"Solves under 60 Newton steps, {name}, %", under_60, "95" * plain)
        run.figure(f"Newton steps, {name}", steps.mean())
        run.curve(_STEPS, name, limits, 100 * np.mean(steps < limits[:, None], axis=1))


def _macros(town: Problem) -> Problem:
    return town.only(~town.is_small)


def _greedy_cost(problem: Problem) -> float:
    """Run Algorithm 2 or 3 alone, since a plan's lower bound would take far longer."""
    chosen = Greedy(Search(problem)).complete(problem.kept, np.ones_like(problem.kept))
    return np.nan if chosen is None else float(problem.cost[chosen].sum())


def _least_cost(problem: Problem) -> float:
    """Return NaN if demand is unmet, or the least unproven."""
    plan = plan_network(problem, "exact", deadline=Deadline(20))
    is_met = np.array_equal(plan.required_mbps, problem.demand_mbps)
    is_proven = plan.lower_bound >= plan.cost * (1 - 1e-6)
    return plan.cost if is_met and is_proven else np.nan


def _measure(run: Run) -> None:
    greedy_savings(run)
    if run.seed < _FULL_SEEDS:
        against_optimum(run)
        cost_by_years(run)
        energy_by_ratio(run, 100)
        energy_by_ratio(run, 20)
        newton_steps(run)


EXPERIMENT = Experiment(
    paper="Zhao, Wang, Wang and Wu, Approximation algorithms for cell planning",
    measure=_measure,
    seeds=200,
    assumed=[
        "Five years of operation, where a line gives none",
        "A saving is on the mean cost, against macros alone planned by the same method",
        "Shadowing is independent for each link; distances are at least 35 m, or 10 m if small",
        "Macros within 500 m, and small cells within 100 m, share spectrum in maximal cliques",
        "Algorithm 3 grows each bundle greedily, and adds a small cell only under a chosen macro",
        "Energy is planned greedily; the paper's text gives no figures for it, nor its bandwidths",
        "Newton steps are for random sets of 6 to 30 cells, to a gap of 0.02 Mbit/s",
        "Algorithm 1 starts from half of each budget, without its redundant log r and log b",
        "A figure leaves out seeds with unmet demand, or with an optimum unproven after 20 s",
    ],
    differs=[
        "Greedy against greedy saves more than published, as the greedy plan for macros alone is "
        "far from the best. One or two macros carry the town, so one more decides the figure",
        "Algorithm 1 takes more Newton steps, probably because the paper's start cannot be used",
    ],
)
