"""One region's part in a roll-out: the works that its core needs, in order."""

import math
from dataclasses import dataclass, replace

import numpy as np

from geoplan.model.arrays import Floats, Ints
from geoplan.planning.lazy import LazyGreedy
from geoplan.planning.regions.ladders import Rung
from geoplan.planning.regions.patch import Patch
from geoplan.planning.rollout.horizon import for_horizon
from geoplan.planning.rollout.planner import sketched
from geoplan.planning.rollout.works import Limits, Tariff, Works
from geoplan.planning.rollout.year import Upgrade, Year
from geoplan.planning.tuning.draft import Draft
from geoplan.radio.metrics import cell_figures


@dataclass(frozen=True)
class Job:
    number: int
    patch: Patch
    works: Works
    #: The whole problem's numbers of the works.
    original: Ints
    rng: np.random.Generator


def part_of(works: Works, patch: Patch, own: Ints, done: list[int]) -> Works:
    """Return some of the works, as a patch numbers their cells."""
    options, tunings = own[own < len(works.options)], own[own >= len(works.options)].tolist()
    is_standing = np.isin(works.site[options], list(works.sites_of(done)))

    def part(tariff: Tariff) -> Tariff:
        return Tariff(tariff.option[options], tariff.site[options] * ~is_standing, tariff.knob)

    share = len(tunings) / max(len(works.antennas), 1)
    return replace(
        works,
        options=patch.options(works.options, options),
        site=np.unique(works.site[options], return_inverse=True)[1],
        is_small=works.is_small[options],
        may_lead=np.where(is_standing, works.may_follow, works.may_lead[options]),
        max_tunings=math.ceil(works.max_tunings * share),
        antennas=patch.antennas([works.antenna(work) for work in tunings]),
        n_existing=len(patch.on),
        price=part(works.price),
        capex=part(works.capex),
    )


def ranked(limits: Limits, may_lose: float, job: Job) -> tuple[int, list[Rung], Ints, Floats]:
    """Return a region's number, its works by falling merit, and its cells with their settings."""
    patch, rate_mbps = job.patch, job.patch.demand.rate_mbps
    today = Draft.of(patch.links, patch.field(), patch.demand)
    cells = cell_figures(today.field, today.field.sums(patch.demand.users[None])[:, 0], rate_mbps)
    # Users with no service at all are shared among the cells, by their own users.
    demand_mbps = rate_mbps * float(patch.demand.users.sum(dtype=float))
    asked_mbps = demand_mbps * cells.users[patch.is_own].sum() / (cells.users.sum() or 1)
    lacking_mbps = (1 - may_lose) * asked_mbps - cells.served_mbps[patch.is_own].sum()
    target = max(
        (cells.served_mbps.sum() + lacking_mbps) / demand_mbps,
        1 - may_lose if not asked_mbps else 0,
    )

    sketch = sketched(today, patch.pixels, job.works, job.rng)
    year = Year(today, Draft.of(sketch.links, sketch.field, sketch.demand), 1, target)
    pool = start = Upgrade(job.works, [], year.start.change, year.start)
    if not year.needs_nothing:
        pool = for_horizon(year, start, sketch.pixels, limits)
    upgrade, rungs = year.entered(replace(start, aimed=pool.aimed)), []
    greedy, left = LazyGreedy[Upgrade](len(pool.done)), list(range(len(pool.done)))

    def merit(n: int) -> tuple[float, Upgrade]:
        more = upgrade.plus(pool.done[n])
        return (year.worth_mbps(more) - worth_mbps) / upgrade.price(pool.done[n]), more

    while left:
        worth_mbps = year.worth_mbps(upgrade)
        n, own, more = greedy.best(left, merit)
        price = upgrade.price(pool.done[n])
        rungs.append(Rung(int(job.original[pool.done[n]]), own * price, price))
        left.remove(n)
        upgrade = more
    return job.number, rungs, patch.original, pool.aimed[: len(patch.original)]
