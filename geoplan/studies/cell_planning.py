"""Section V of Zhao, Wang, Wang and Wu: what small cells save, and the barrier method's steps."""

from dataclasses import replace

import numpy as np

from geoplan.planning.deadline import Deadline
from geoplan.planning.dimensioning.barrier import barrier
from geoplan.planning.dimensioning.greedy import Greedy
from geoplan.planning.dimensioning.planner import plan_network
from geoplan.planning.dimensioning.problem import Problem
from geoplan.planning.dimensioning.search import Search
from geoplan.studies.findings import Experiment, Figures
from geoplan.studies.zhao_town import zhao_town

_Figures = Figures
#: Algorithm 1 last centres when the links over t are at most 10 epsilon_b, and a link has 2 terms.
_PAPERS_GAP_MBPS = 0.02


def _greedy_cost(problem: Problem) -> float:
    """Run Algorithm 2 or 3 alone, since a plan's lower bound would take far longer."""
    chosen = Greedy(Search(problem)).complete(problem.kept, np.ones_like(problem.kept))
    return np.nan if chosen is None else float(problem.cost[chosen].sum())


def _costs(problem: Problem) -> tuple[float, float]:
    """Return the greedy cost and the least: NaN if demand is unmet, or the least unproven."""
    plan = plan_network(problem, "exact", deadline=Deadline(20))
    is_met = np.array_equal(plan.required_mbps, problem.demand_mbps)
    is_proven = plan.lower_bound >= plan.cost * (1 - 1e-6)
    return _greedy_cost(problem), plan.cost if is_met and is_proven else np.nan


def _cost_figures(seed: int) -> _Figures:
    town = zhao_town(seed)
    macro_greedy, macro_best = _costs(town.only(~town.is_small))
    savings, excess = {}, {"macros alone": macro_greedy / macro_best}
    for ratio, published in ((0.1, "about 20"), (0.01, "about 30")):
        greedy, best = _costs(zhao_town(seed, cost_ratio=ratio))
        name = f"Cost saved at ratio {ratio}"
        savings[f"{name}, greedy, %"] = (published, 100 * (1 - greedy / macro_greedy))
        savings[f"{name}, optimum, %"] = ("not given", 100 * (1 - best / macro_best))
        excess[f"ratio {ratio}"] = greedy / best
    return savings | {
        f"Greedy above the optimum, {name}, %": ("not given", 100 * (times - 1))
        for name, times in excess.items()
    }


def _energy_figures(seed: int, bandwidth_mhz: int, published: dict[float, str]) -> _Figures:
    town, figures = zhao_town(seed, bandwidth_mhz=bandwidth_mhz), {}
    town = replace(town, cost=np.full_like(town.cost, 10))
    macros_alone = _greedy_cost(town.only(~town.is_small))
    for ratio, claim in published.items():
        mixed = _greedy_cost(replace(town, cost=town.cost * np.where(town.is_small, ratio, 1)))
        name = f"Energy saved at ratio {ratio}, {bandwidth_mhz} MHz, %"
        figures[name] = (claim, 100 * (1 - mixed / macros_alone))
    return figures


def _newton_figures(seed: int) -> _Figures:
    town, figures = zhao_town(seed), {}
    rng = np.random.default_rng([seed, 1])
    # Each set has five small cells to a macro, as the town does.
    ranks = np.r_[rng.permutation(20) * 5, rng.permutation(100)]
    sets = [ranks < 5 * n_macros for n_macros in range(1, 6)]
    for name, plain in (("Algorithm 1", True), ("weighted", False)):
        steps = [barrier(town, on, gap_mbps=_PAPERS_GAP_MBPS, plain=plain)[1] for on in sets]
        under_60 = 100 * float(np.mean(np.less(steps, 60)))
        figures[f"Solves under 60 Newton steps, {name}, %"] = (
            "95" if plain else "not given",
            under_60,
        )
        figures[f"Newton steps, {name}"] = ("not given", float(np.mean(steps)))
    return figures


def _measure(seed: int) -> _Figures:
    return (
        _cost_figures(seed)
        | _energy_figures(seed, 100, {0.01: "above 0", 0.1: "above 0", 0.2: "moderate"})
        | _energy_figures(seed, 20, {0.1: "above 0"})
        | _newton_figures(seed)
    )


EXPERIMENT = Experiment(
    paper="Zhao, Wang, Wang and Wu, Approximation algorithms for cell planning",
    measure=_measure,
    seeds=10,
    assumed=[
        "Five years of operation; savings are against macros alone, planned by the same method",
        "Shadowing is independent for each link; distances are at least 35 m, or 10 m if small",
        "Macros within 500 m, and small cells within 100 m, share spectrum in maximal cliques",
        "Algorithm 3 grows each bundle greedily, and adds a small cell only under a chosen macro",
        "Energy is planned greedily; the paper's text gives no figures for it, nor its bandwidths",
        "Newton steps are for random sets of 6 to 30 cells, to a gap of 0.02 Mbit/s",
        "Algorithm 1 starts from half of each budget, without its redundant log r and log b",
        "A figure leaves out seeds with unmet demand, or with an optimum unproven after 20 s",
    ],
)
