"""Section IV of Son, Nagaraj, Sarkar and Dey: what dynamic cell reconfiguration saves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoplan.model.arrays import Floats
from geoplan.model.choices import SleepMethod
from geoplan.planning.operation.problem import Problem, Schedule
from geoplan.planning.operation.schedule import Scheduler
from geoplan.studies.dcr_town import LOADS, TIME_AT_LOAD, dcr_town, penalised
from geoplan.studies.experiment import Experiment, Run
from geoplan.studies.findings import Plot
from geoplan.studies.load_balancing import delay_against_power

#: The saving in % at load 0.1, by the static share of a cell's power.
_BY_STATIC = {0: "0", 0.25: "", 0.5: "about 60", 0.75: "", 1: "nearly 70"}
_STATIC = Plot(
    "static-share",
    "DCR's Fig. 5: the saving at load 0.1",
    "Static share of a cell's power, q",
    "Saving, %",
    {"dcr": [(0, 0), (0.5, 60), (1, 70)]},
)


def by_load(run: Run, town: Problem, traffic: str) -> None:
    """Figure 4, and with Table I the saving over a day."""
    published = {"dcr": [(0.3, 4.46)]} if traffic == "even" else {}
    plot = Plot(
        f"power-{traffic}", f"DCR's Fig. 4: {traffic} traffic", "Load", "Power, kW", published
    )
    power_w = _power_w(penalised(town), LOADS, ["dcr", "least-used", "all-on"])
    for method, own_w in power_w.items():
        run.curve(plot, method, LOADS, own_w / 1000)
    plain_w = _power_w(town, LOADS, ["dcr", "all-on"])
    for how, found_w in (("", power_w), (", no penalty", plain_w)):
        saving = 100 * (1 - TIME_AT_LOAD @ found_w["dcr"] / (TIME_AT_LOAD @ found_w["all-on"]))
        run.figure(f"Saving over a day, {traffic} traffic{how}, %", saving, "30 to 40" * (not how))
    saving = 100 * (1 - power_w["dcr"][-1] / power_w["all-on"][-1])
    run.figure(f"Saving at load 0.95, {traffic} traffic, %", saving, "about 10")
    beaten = 100 * np.mean(power_w["least-used"] < power_w["dcr"] * (1 - 1e-6))
    run.figure(f"Loads at which least-used beats DCR, {traffic} traffic, %", beaten, "0")


def against_optimum(run: Run, town: Problem) -> None:
    """Figure 3. Sets are chosen without the penalty, so they are compared without it."""
    found = _schedules(town, np.array([0.3]), ["exact", "dcr", "local-search"])
    best_w, dcr_w, improved_w = (own.power_w.sum() for own in found.values())
    run.figure("Cells asleep at load 0.3, DCR", (~found["dcr"].on).sum(), "8")
    run.figure("Cells asleep at load 0.3, optimum", (~found["exact"].on).sum(), "9")
    run.figure("Power at load 0.3, DCR, kW", dcr_w / 1000, "4.46")
    run.figure("Power at load 0.3, optimum, kW", best_w / 1000, "4.25")
    run.figure("DCR above the optimum at load 0.3, %", 100 * (dcr_w / best_w - 1), "4.9")
    run.figure("Local search above it, %", 100 * (improved_w / best_w - 1))


def by_static_share(run: Run, shares: Sequence[float] = tuple(_BY_STATIC)) -> None:
    """Figure 5."""
    savings = []
    for share in shares:
        town = penalised(dcr_town(run.seed, static=share))
        dcr_w, all_on_w = _power_w(town, np.array([0.1]), ["dcr", "all-on"]).values()
        savings.append(100 * (1 - dcr_w / all_on_w).item())
        if published := _BY_STATIC[share]:
            run.figure(f"Saving at load 0.1, q = {share}, %", savings[-1], published)
    run.curve(_STATIC, "dcr", shares, savings)


def _schedules(town: Problem, loads: Floats, methods: Sequence[SleepMethod]) -> dict[str, Schedule]:
    scheduler = Scheduler(replace(town, levels=town.levels * loads))
    return {method: scheduler.schedule(method) for method in methods}


def _power_w(town: Problem, loads: Floats, methods: Sequence[SleepMethod]) -> dict[str, Floats]:
    return {name: own.power_w.sum(axis=1) for name, own in _schedules(town, loads, methods).items()}


def _measure(run: Run) -> None:
    even = dcr_town(run.seed)
    by_load(run, even, "even")
    by_load(run, dcr_town(run.seed, sloping=True), "sloping")
    against_optimum(run, even)
    by_static_share(run)
    if run.seed == 0:  # nothing in it is random
        delay_against_power(run)


EXPERIMENT = Experiment(
    paper="Son, Nagaraj, Sarkar and Dey, QoS-aware dynamic cell reconfiguration",
    measure=_measure,
    seeds=5,
    assumed=[
        "15 omni sites of 14 dBi, at random and at least 600 m apart, in place of the real layout",
        "TR 36.814 path loss, 20 dB indoor loss, 10 MHz, a 9 dB noise figure and Shannon's rate",
        "30 x 30 pixels; load 1 is the most that all cells on can carry; no coverage floor",
        "Each range of Table I is taken at its middle",
        "As in problem P1, cells are chosen on real watts; the penalty then steers their users. "
        "The figures at load 0.3 have no penalty",
        "The optimum is found at load 0.3 alone, as each load takes it seconds",
        "The hot spot is one site amid four, in a 2.5 km square; its load is that with no penalty",
        "Delay is that of processor sharing, and the worst is the worst cell's mean",
    ],
    differs=[
        "The savings are higher, probably because a sleeping cell stops interfering, which the "
        "paper takes to be marginal. That also saves power at q = 0",
        "Least-used often beats DCR. The paper shows one real layout, and ours are random",
    ],
)
