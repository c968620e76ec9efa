"""Each paper's method beside geoplan's default on the example town, judged by `coverage`."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np

from geoplan.io.inputs import Inputs
from geoplan.io.project.file import load_project
from geoplan.io.traffic.profile import read_traffic_profile
from geoplan.model.choices import SleepMethod
from geoplan.planning.operation.network.schedule import NetworkScheduler
from geoplan.planning.operation.problem import NetworkProblem
from geoplan.radio.metrics import NetworkFigures
from geoplan.scene.scene import Scene
from geoplan.studies.experiment import Experiment, Run
from geoplan.studies.findings import Plot
from geoplan.workflows.demo import example_project
from geoplan.workflows.operate.setup import sleep_problem
from geoplan.workflows.questions import coverage, deploy, dimension

_DEFAULT = "Default"
#: By method, the keys that it sets in its planner's table. The default comes first.
_DEPLOY: dict[str, dict[str, Any]] = {
    _DEFAULT: {},
    "Son's GDA": {"objective": "area-spectral-efficiency"},
    "Coskun": {"objective": "energy-efficiency", "capacity": "sampled"},
}
_DIMENSION: dict[str, dict[str, Any]] = {
    _DEFAULT: {},
    # Algorithm 3 is slow on this many candidates, and far slower on the usual 1,200 nodes.
    "Zhao": {"model": "interference-free", "method": "greedy", "node_m": 300, "time_limit_s": 600},
}
_SLEEP: dict[str, SleepMethod] = {
    "All on": "all-on",
    _DEFAULT: "auto",
    "DCR": "dcr",
    "Son's centralised": "centralised",
    "Son's S-OFF1": "s-off1",
    "Kuang": "reweighted-l1",
    "Rule of thumb": "threshold",
}
#: The papers' methods score every cell at every move, so each step of the day is slow.
_SLEEP_STEP_H, _SLEEP_PIXEL_M = 6, 60
_SERVED = Plot("small-cells", "Small cells in the example town", "New sites", "Demand served, %")
_POWER = Plot("sleep", "Sleep in the example town", "Hour", "Power, kW")


def small_cells(run: Run, **tables: Any) -> None:
    """Give each method as many sites as the default builds. `tables` override the project's."""
    limit: dict[str, int] = {}
    for name, keys in _DEPLOY.items():
        own = tables | {"deploy": tables.get("deploy", {}) | keys | limit}
        plan = deploy(example_project(), **own, seed=run.seed)
        sites, cells = [step.site_id for step in plan.steps], plan.network
        limit = limit or {"max_sites": len(sites)}
        counts = np.unique(np.linspace(0, len(sites), 5).round().astype(int))
        found = [_judged(cells[~cells["site_id"].isin(sites[n:])], tables) for n in counts]
        run.curve(_SERVED, name, counts, [_served_percent(each) for each in found])
        if name == _DEFAULT:
            _record(run, "Today", found[0])
        run.figure(f"Small cells, {name}: sites", len(sites))
        run.figure(f"Small cells, {name}: users on them", plan.deployment["users"].sum())
        _record(run, f"Small cells, {name}", found[-1])


def least_cost(run: Run, **tables: Any) -> None:
    for name, keys in _DIMENSION.items():
        own = tables | {"dimension": tables.get("dimension", {}) | keys}
        plan, label = dimension(example_project(), **own), f"Least cost, {name}"
        run.figure(f"{label}: cost, thousand GBP", plan.cost / 1000)
        claimed = 100 * plan.served_mbps / plan.demand_mbps
        run.figure(f"{label}: demand served in its own model, %", claimed)
        _record(run, label, _judged(plan.network, tables))


def sleep(run: Run, methods: Mapping[str, SleepMethod] = _SLEEP, **tables: Any) -> None:
    """The methods share one scheduler, whose judge is the evaluation of `coverage`."""
    scene = Scene.read(load_project(example_project(), tables))
    problem = sleep_problem(scene, scene.profile)
    assert isinstance(problem, NetworkProblem)
    scheduler = NetworkScheduler(problem)
    all_on_w = scheduler.schedule("all-on").power_w.sum()
    for name, method in methods.items():
        schedule, label = scheduler.schedule(method), f"Sleep, {name}"
        power_w, steps = schedule.power_w.sum(axis=1), schedule.networks or []
        served, asked = np.sum([(step.served_mbps, step.demand_mbps) for step in steps], axis=0)
        throughput_mbps = sum(step.throughput_mbps.p50 for step in steps) / len(steps)
        run.figure(f"{label}: energy saved, %", 100 * (1 - power_w.sum() / all_on_w))
        run.figure(f"{label}: day's demand served, %", 100 * served / asked)
        run.figure(f"{label}: median throughput, Mbit/s", throughput_mbps)
        run.curve(_POWER, name, np.arange(len(steps)) * scene.profile.step_h, power_w / 1000)


def _judged(cells: gpd.GeoDataFrame, tables: dict[str, Any]) -> NetworkFigures:
    return coverage(example_project(), **tables, sites=cells).network


def _served_percent(network: NetworkFigures) -> float:
    return 100 * network.served_mbps / network.demand_mbps


def _record(run: Run, label: str, network: NetworkFigures) -> None:
    run.figure(f"{label}: demand served, %", _served_percent(network))
    run.figure(f"{label}: throughput of the worst 5 %, Mbit/s", network.throughput_mbps.p5)
    run.figure(f"{label}: full-buffer capacity, Mbit/s", network.capacity_mbps)
    run.figure(f"{label}: power drawn, kW", network.drawn_w / 1000)


def _measure(run: Run) -> None:
    small_cells(run)
    if run.seed == 0:  # only Coskun's users are random
        least_cost(run)
        day = read_traffic_profile("day", Inputs()).level
        profile = day[::_SLEEP_STEP_H].tolist()
        sleep(run, area={"pixel_m": _SLEEP_PIXEL_M}, demand={"profile": profile})


EXPERIMENT = Experiment(
    paper="geoplan's own, with each paper's method on the multi-band example town",
    measure=_measure,
    seeds=1,
    assumed=[
        "The town is synthetic, and its settings are the demo's",
        "Every figure but a plan's own claim is that of coverage: interference follows load, "
        "carriers share traffic, and 80 % of users are indoors",
        "Each method of placing small cells gets as many sites as the default builds",
        "Zhao's plan gathers the demand into squares of 300 m. Its search ends after 600 s, so on "
        "a slow machine it may be cut short and give another plan",
        "Every sleep method keeps the same rules on traffic, coverage, load and throughput",
        f"Sleep has pixels of {_SLEEP_PIXEL_M} m and steps of {_SLEEP_STEP_H} h; its median "
        "throughput is the mean of each step's",
    ],
)
