"""Checks a saved sleep schedule from its files alone. It shares no code with geoplan.

It knows TR 36.814 without shadowing. Each failure's message starts with the rule that is broken.
"""

from itertools import groupby

import numpy as np
import pandas as pd
from scipy.optimize import linprog
from scipy.sparse import coo_array, eye_array, hstack, vstack

from tests import layers, reference

ON_ASE = ("centralised", "s-off1", "s-off2", "swes")
#: geoplan's radio is float32, so a power this near to a threshold may fall on either side.
HAIR_DB = 0.002
HAIR_LOAD = 1e-4


def require(holds, rule):
    if not np.all(holds):
        raise AssertionError(rule)


def close(ours, reported, atol=1e-6):
    return np.allclose(ours, reported, rtol=1e-6, atol=atol)


class Radio:
    """The links from cells to points, shaped (cells, points). `on` flags the cells that send."""

    def __init__(self, cells, x_m, y_m, settings):
        require(settings["model"] == "3gpp-36.814" and not settings["shadowing"], "unknown radio")
        self.cells, self.ceiling = layers.as_arrays(cells), settings["max_spectral_efficiency"]
        self.dbm = reference.received_dbm(self.cells, x_m, y_m) - settings["indoor_loss_db"]
        self.mw, self.data_mhz = 10 ** (self.dbm / 10), 0.9 * self.cells.bandwidth_mhz
        figure = 10 ** ((settings["noise_figure_db"] - 9) / 10)
        self.noise_mw = reference.noise_mw(self.cells.bandwidth_mhz) * figure

    def sinr(self, on):
        sent_mw = self.mw * on[:, None]
        carriers, carrier = np.unique(self.cells.frequency_mhz, return_inverse=True)
        total_mw = np.array([sent_mw[carrier == k].sum(axis=0) for k in range(len(carriers))])
        return sent_mw / (total_mw[carrier] - sent_mw + self.noise_mw[:, None])

    def efficiency(self, sinr):
        return np.clip(np.log2(1 + sinr), 1e-6, self.ceiling)

    def link_mbps(self, sinr):
        """Return what each link would carry with the whole of its cell's airtime."""
        return self.data_mhz[:, None] * self.efficiency(sinr)

    def appeal_db(self, on):
        return np.where(on[:, None], self.dbm + self.cells.bias_db[:, None], -np.inf)

    def server(self, on):
        return self.appeal_db(on).argmax(axis=0)

    def served_efficiency(self, on, serving):
        """Return each point's efficiency from the strongest of the serving cells that are on."""
        sinr = self.sinr(on)[self.server(on & serving), np.arange(self.mw.shape[1])]
        return self.efficiency(sinr) * (on & serving).any()

    def covers(self, on, least_dbm):
        return (self.dbm[on] >= least_dbm).any(axis=0)


class Saved:
    """A result folder. `on`, `load` and `power_w` are shaped (steps, cells)."""

    def __init__(self, folder, districts=None):
        self.summary = layers.summary_of(folder)
        self.settings, self.steps = self.summary["settings"], self.summary["steps"]
        self.rules = self.settings["operate"]
        self.cells = cells = layers.cell_table(folder, "cells")
        self.counted, self.in_area = (cells[n].to_numpy(bool) for n in ("counted", "in_area"))
        self.everything, ids = np.ones(len(cells), bool), pd.Index(cells["cell_id"])

        nodes = layers.cell_table(folder, "nodes").set_index("node_id").sort_index()
        self.peak_mbps = nodes["demand_mbps"].to_numpy()
        x_m, y_m = nodes.geometry.x.to_numpy(), nodes.geometry.y.to_numpy()
        self.nodes = Radio(cells, x_m, y_m, self.settings["radio"])
        self.users, x_m, y_m = layers.band(folder / "users.tif")
        self.pixels = Radio(cells, x_m, y_m, self.settings["radio"])

        table, self.flows = (
            pd.read_csv(folder / f"{name}.csv", dtype={"cell_id": str})
            for name in ("schedule", "association")
        )
        self.flows["cell"] = ids.get_indexer(self.flows["cell_id"])
        require(self.flows["cell_id"].isin(ids[self.counted]), "rows: an uncounted cell serves")
        on, self.load, self.power_w = (
            table.pivot_table(name, "step", "cell_id", "sum")
            .reindex(index=range(len(self.steps)), columns=ids)
            .to_numpy(float)
            for name in ("on", "load", "power_w")
        )
        listed = np.isin(on, (0, 1))
        require((listed == self.counted).all() and len(table) == listed.sum(), "rows: one a step")
        self.on = on != 0
        self.load, self.power_w = np.nan_to_num(self.load), np.nan_to_num(self.power_w)

        self.districts = [ids.isin(own) for own in districts] if districts else [self.counted]
        require(np.sum(self.districts, axis=0) == self.counted, "districts: one for each cell")
        # A node belongs to the district of the cell that serves it with all on.
        home = self.nodes.server(self.everything)
        self.may_serve = np.any([own[:, None] & own[home] for own in self.districts], axis=0)

    def mbps(self, step):
        """Return the traffic on each link."""
        flows, mbps = self.flows[self.flows["step"] == step], np.zeros(self.nodes.mw.shape)
        np.add.at(mbps, (flows["cell"], flows["node_id"]), flows["rate_mbps"])
        return mbps

    def capacity(self):
        """Return 1 or, for a cell outside the area, the load that the area gives it today."""
        server = self.pixels.server(self.everything)
        mbps = self.users * self.settings["demand"]["rate_mbps"]
        mhz = mbps / self.pixels.served_efficiency(self.everything, self.everything)
        today = np.bincount(server, mhz, len(self.cells)) / self.pixels.data_mhz
        return np.where(self.in_area, 1, np.minimum(today, 1))

    def watts(self, on, load):
        full_w, static = (self.cells[n].to_numpy() for n in ("max_power_w", "static_share"))
        asleep = np.minimum(self.rules["sleep_share"], static)
        return self.counted * full_w * np.where(on, static + (1 - static) * load, asleep)


def check_schedule(folder, all_on_folder, *, districts=None):
    """Check every step against the same project run with "all-on". Return what was read.

    `districts` lists the cell ids of each, for a network that was cut up.
    """
    saved, all_on = Saved(folder, districts), Saved(all_on_folder, districts)
    require(all_on.on, "reference: a cell sleeps")
    check_switching(saved)
    for step in range(len(saved.steps)):
        for run in (saved, all_on):
            check_links(run, step)
        check_limits(saved, all_on, step)
        check_coverage(saved, step)
        if saved.summary["method"] in ON_ASE:
            check_efficiency(saved, step)
    check_energy(saved, all_on)
    return saved


def check_switching(saved):
    cells, rules, step_h = saved.cells, saved.rules, saved.summary["step_h"]
    named = cells["cell_id"].isin(rules["always_on"]) | cells["site_id"].isin(rules["always_on"])
    require(saved.on[:, named | cells["always_on"]], "always on: a pinned cell sleeps")
    require(saved.on[:, ~saved.in_area], "always on: a cell outside the area sleeps")
    if rules["switch"] == "site":
        states = pd.DataFrame(saved.on.T).groupby(cells["site_id"]).nunique()
        require(states == 1, "site: its cells switch apart")
    for n, on in enumerate(saved.on.T):
        changes = np.flatnonzero(on != np.roll(on, 1))
        for is_on, run in groupby(np.roll(on, -changes[0]) if len(changes) else []):
            least_h = rules["min_on_h" if is_on else "min_off_h"]
            require(len(list(run)) * step_h >= least_h - 1e-9, f"short run: {cells['cell_id'][n]}")


def check_links(saved, step):
    on, mbps, radio = saved.on[step], saved.mbps(step), saved.nodes
    sinr, used = radio.sinr(on), mbps > 0
    require(mbps >= 0, f"negative traffic: step {step}")
    require(~used[~on], f"asleep: a sleeping cell carries traffic at step {step}")
    require(sinr[used] >= 10 ** ((saved.rules["min_sinr_db"] - HAIR_DB) / 10), f"SINR: step {step}")
    load = (mbps / radio.link_mbps(sinr)).sum(axis=1)
    require(close(load, saved.load[step], HAIR_LOAD), f"load: not as reported at step {step}")
    if saved.rules["association"] == "strongest":
        appeal_db = np.where(saved.may_serve, radio.appeal_db(on), -np.inf)
        require((appeal_db >= appeal_db.max(axis=0) - HAIR_DB)[used], f"strongest: step {step}")


def check_limits(saved, all_on, step):
    figures, load = saved.steps[step], saved.load[step]
    require(load <= saved.capacity() + HAIR_LOAD, f"capacity: step {step}")
    limit = np.maximum(saved.rules["max_load"], all_on.load[step])
    require(load <= limit + HAIR_LOAD, f"ceiling: step {step}")

    served, asked = saved.mbps(step).sum(axis=0), figures["level"] * saved.peak_mbps
    require(served <= asked * (1 + 1e-6) + 1e-7, f"traffic: more than is asked at step {step}")
    least = all_on.mbps(step).sum(axis=0)
    require(served >= least * (1 - 1e-5) - 1e-6, f"traffic: less than all-on at step {step}")
    peak_mbps = saved.users.sum() * saved.settings["demand"]["rate_mbps"]
    require(close(saved.peak_mbps.sum(), peak_mbps), "demand: the nodes' is not the pixels'")
    ours = asked.sum(), served.sum(), (saved.on[step] & saved.counted).sum()
    reported = [figures[name] for name in ("demand_mbps", "served_mbps", "cells_on")]
    require(close(ours, reported), f"summary: traffic or cells on at step {step}")


def check_coverage(saved, step):
    def covered(on, error_db):
        return saved.users @ saved.pixels.covers(on, saved.rules["coverage_dbm"] + error_db)

    least = most = 1
    if covered(saved.everything, HAIR_DB):
        least, most = (
            covered(saved.on[step], error_db) / covered(saved.everything, -error_db)
            for error_db in (HAIR_DB, -HAIR_DB)
        )
    require(most >= saved.rules["coverage"] - 1e-7, f"coverage: {most} at step {step}")
    reported = saved.steps[step]["coverage_kept"]
    require(least - 1e-6 <= reported <= most + 1e-6, f"summary: coverage at step {step}")


def check_efficiency(saved, step):
    for own in saved.districts:
        weights = saved.peak_mbps * saved.may_serve[own].any(axis=0)
        now, full = (
            weights @ saved.nodes.served_efficiency(on, own)
            for on in (saved.on[step], saved.everything)
        )
        require(now >= saved.steps[step]["level"] * full * (1 - 1e-5), f"ASE: step {step}")


def check_energy(saved, all_on):
    summary, step_h, steps = saved.summary, saved.summary["step_h"], pd.DataFrame(saved.steps)
    power_w, full_w = (run.watts(run.on, run.load) for run in (saved, all_on))
    require(close(power_w, saved.power_w, 1e-5), "watts: not as the power model gives")
    kwh, full_kwh = power_w.sum() * step_h / 1000, full_w.sum() * step_h / 1000
    yearly_kwh = (full_kwh - kwh) * 8760 / (len(steps) * step_h)
    expected = {
        "scheduled_kwh": kwh,
        "always_on_kwh": full_kwh,
        "saving": 1 - kwh / full_kwh if full_kwh else 0,
        "min_coverage_kept": steps["coverage_kept"].min(),
        "hours": 24 if len(steps) * step_h < 25 else 168,
    }
    for name, value in expected.items():
        require(close(value, summary[name]), f"summary: {name}")
    for name, each in (
        ("kwh", 1),
        ("cost", saved.rules["price_per_kwh"]),
        ("co2_kg", saved.rules["co2_kg_per_kwh"]),
    ):
        require(
            close(yearly_kwh * each, summary[f"saved_{name}_per_year"], 1e-3), f"summary: {name}"
        )
    require(close(power_w.sum(axis=1), steps["power_w"], 1e-4), "summary: power_w")
    require(close(full_w.sum(axis=1), steps["always_on_w"], 1e-4), "summary: always_on_w")
    require((summary["lower_bound_kwh"] or 0) <= kwh + 1e-5, "summary: lower_bound_kwh")
    require(close((~saved.on).sum(axis=0) * step_h, saved.cells["sleep_hours"]), "layer: sleep")
    switches = (saved.on != np.roll(saved.on, 1, axis=0)).sum(axis=0)
    require(switches == saved.cells["switches"], "layer: switches")


def check_against_linear_programs(saved):
    """Check that as much is carried as all-on can, going above the ceiling only as it must."""
    radio, rules, capacity = saved.nodes, saved.rules, saved.capacity()
    sinr = radio.sinr(saved.everything)
    usable = saved.may_serve & (sinr >= 10 ** (rules["min_sinr_db"] / 10))
    if rules["association"] == "strongest":
        usable &= np.arange(len(sinr))[:, None] == radio.server(saved.everything)
    (cell, node), (n_cells, n_nodes) = np.nonzero(usable), usable.shape
    link = np.arange(len(cell))
    loads = coo_array((1 / radio.link_mbps(sinr)[usable], (cell, link)), (n_cells, len(link)))
    carried = coo_array((np.ones(len(link)), (node, link)), (n_nodes, len(link)))

    for step, figures in enumerate(saved.steps):
        served, asked = saved.mbps(step).sum(axis=0), figures["level"] * saved.peak_mbps
        most = -linprog(-np.ones(len(link)), vstack([loads, carried]), [*capacity, *asked]).fun
        require(served.sum() >= most * (1 - 1e-3), f"most traffic: {most} at step {step}")
        excess = np.maximum(saved.load[step] - rules["max_load"], 0).sum()
        if excess > HAIR_LOAD:
            ceiling = np.minimum(capacity, rules["max_load"])
            above = vstack([-eye_array(n_cells), coo_array((n_nodes, n_cells))])
            needed = linprog(
                np.append(np.zeros(len(link)), np.ones(n_cells)),
                hstack([vstack([loads, -carried]), above]),
                [*ceiling, *(-served * (1 - HAIR_LOAD))],
                bounds=[(0, None)] * len(link) + [(0, room) for room in capacity - ceiling],
            )
            require(needed.success, f"most traffic: all-on cannot carry step {step}")
            # The planner prices the excess at 100 times ordinary load, not infinitely.
            most = 1.01 * needed.fun + 0.01
            require(excess <= most, f"excess: {excess} for {needed.fun}, step {step}")
