"""Checks a saved network plan against C1 to C10, from its files alone, with no code of geoplan's.

It knows TR 36.814 without shadowing. Each failure's message starts with the rule that is broken.
"""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from tests import layers, reference

#: geoplan's gains are float32.
HAIR = 1e-4


def require(holds, rule):
    if not np.all(holds):
        raise AssertionError(rule)


def close(ours, reported):
    return np.allclose(ours, reported, rtol=1e-6, atol=1e-6)


def distances_m(frame):
    xy = frame.get_coordinates().to_numpy()
    return np.linalg.norm(xy[:, None] - xy, axis=2)


def cliques(near, inside, rest):
    """Yield every set of cells that are all near one another, and that no later cell extends."""
    if not rest:
        yield inside
    for n, cell in enumerate(rest):
        yield from cliques(near, [*inside, cell], [c for c in rest[n + 1 :] if near[cell, c]])


def components(near):
    label = np.arange(len(near))
    while not np.array_equal(label, lower := np.where(near, label, label[:, None]).min(axis=1)):
        label = lower
    return [np.flatnonzero(label == each) for each in np.unique(label)]


def check_plan(folder):
    """Raise if a rule is broken. Return the fullest share of each kind of budget."""
    summary = layers.summary_of(folder)
    rules, radio = summary["settings"]["dimension"], summary["settings"]["radio"]
    require(radio["model"] == "3gpp-36.814" and not radio["shadowing"], "unknown radio")
    cells, nodes, offered = (
        layers.cell_table(folder, name) for name in ("deployment", "nodes", "candidates")
    )
    links = pd.read_csv(folder / "allocation.csv", dtype={"cell_id": str, "node_id": str})
    cell = pd.Index(cells["cell_id"]).get_indexer(links["cell_id"])
    node = pd.Index(nodes["node_id"].astype(str)).get_indexer(links["node_id"])
    require(cell >= 0, "C10: a cell that is not chosen serves")
    require(node >= 0, "C6: an unknown node is served")
    mhz, watts, mbps = (links[n].to_numpy(float) for n in ("bandwidth_mhz", "power_w", "rate_mbps"))
    require((mhz > 0) & (watts >= 0) & (mbps >= 0), "C9: a negative share")

    site, _ = pd.factorize(cells["site_id"] + cells["tier"] + cells["frequency_mhz"].astype(str))
    sites = cells.groupby(site).head(1).reset_index(drop=True)
    least = cells.groupby(site)[["bandwidth_mhz", "tx_power_dbm"]].min()
    used_mhz, used_w = (np.bincount(site[cell], v, len(sites)) for v in (mhz, watts))
    band_share = used_mhz / (0.9 * least["bandwidth_mhz"].to_numpy())
    power_share = used_w / 10 ** (least["tx_power_dbm"].to_numpy() / 10 - 3)
    require(band_share <= 1 + HAIR, "C1, C3: a cell's bandwidth")
    require(power_share <= 1 + HAIR, "C5: a cell's power")
    group_share = _group_shares(sites, used_mhz, offered, rules)
    require(group_share <= 1 + HAIR, "C2, C4: a group's bandwidth")

    x_m, y_m = nodes.get_coordinates().to_numpy().T
    received_dbm = reference.received_dbm(layers.as_arrays(cells), x_m, y_m)[cell, node]
    gain_db = received_dbm - cells["tx_power_dbm"].to_numpy()[cell] - radio["indoor_loss_db"]
    noise_dbm = -174 + radio["noise_figure_db"] + 10 * np.log10(mhz * 1e6)
    snr = watts * 1000 * 10 ** ((gain_db - noise_dbm - rules["snr_gap_db"]) / 10)
    efficiency = np.minimum(np.log2(1 + snr), float(radio["max_spectral_efficiency"]))
    require(mbps <= mhz * efficiency * (1 + HAIR), "C6: a link cannot carry its rate")
    floor = nodes["min_spectral_efficiency"].to_numpy()[node]
    require(mbps >= mhz * floor * (1 - HAIR), "C7: a link's spectral efficiency")
    demand_mbps = nodes["demand_mbps"].to_numpy()
    got_mbps = np.minimum(np.bincount(node, mbps, len(nodes)), demand_mbps)
    excused = (nodes["reason"] != "").to_numpy()
    require(excused | (got_mbps >= demand_mbps * (1 - HAIR)), "C6: a node's demand")
    require(excused.any() == bool(summary["shortfall"]), "summary: shortfall")
    require(close(got_mbps.sum(), summary["served_mbps"]), "summary: served_mbps")
    require(close(demand_mbps.sum(), summary["demand_mbps"]), "summary: demand_mbps")

    is_macro = (sites["tier"] == "macro").to_numpy()
    kept = sites["existing"].to_numpy(bool) & (rules["existing"] == "keep")
    covered = (distances_m(sites)[:, is_macro] <= rules["macro_cover_m"]).any(axis=1)
    require(covered | kept, "C8: a small cell has no macro")
    if rules["existing"] == "keep":
        require(layers.cell_table(folder, "cells").query("counted")["chosen"], "kept: one is gone")
    _check_cost(summary, cells, rules)
    shares = {"bandwidth": band_share, "power": power_share, "group": group_share}
    return SimpleNamespace(**{name: share.max(initial=0) for name, share in shares.items()})


def _group_shares(sites, used_mhz, offered, rules):
    """Return the share of its band that each group uses in which several cells send."""
    shares = []
    used = pd.Series(used_mhz, sites["candidate_id"])
    for (tier, _), band in offered.groupby(["tier", "frequency_mhz"]):
        near = distances_m(band) < rules[f"{tier}_group_m"] * (1 - 1e-6)
        mhz = used.reindex(band["candidate_id"], fill_value=0).to_numpy()
        if rules["groups"] == "cliques":
            groups = cliques(near, [], np.flatnonzero(mhz).tolist())
        else:
            groups = components(near)
        limit_mhz = 0.9 * band["bandwidth_mhz"].max()
        shares += [mhz[g].sum() / limit_mhz for g in groups if np.count_nonzero(mhz[g]) > 1]
    return np.array(shares)


def _check_cost(summary, cells, rules):
    kwh = cells["max_power_w"].sum() * 24 * 365 * rules["years"] / 1000
    parts = {
        "capex": cells["capex"].sum(),
        "opex": rules["years"] * cells["opex_per_year"].sum(),
        "electricity": rules["price_per_kwh"] * kwh,
    }
    cost = kwh if rules["minimise"] == "energy" else sum(parts.values())
    require(close(cost, summary["cost"]), "cost: the total")
    for name, value in parts.items():
        require(close(value, sum(tier[name] for tier in summary["breakdown"])), f"cost: {name}")
    require(0 <= summary["lower_bound"] <= cost * (1 + 1e-6), "cost: the bound is above it")
    if summary["lower_bound"]:
        require(close(cost / summary["lower_bound"] - 1, summary["gap"]), "cost: the gap")
