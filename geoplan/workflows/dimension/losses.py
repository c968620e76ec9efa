"""Where a network loses traffic, and whether for want of signal or of capacity."""

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geoplan.model.arrays import Floats, Ints, totals
from geoplan.model.demand import Demand
from geoplan.model.units import percent
from geoplan.radio.field import SignalField
from geoplan.radio.sharing import traffic_shares
from geoplan.scene.scene import Scene
from geoplan.workflows.dimension.nodes import nearest_pixels

_CAUSES = {
    "no_signal_mbps": "has no signal (offer sites nearer to it, or stronger equipment)",
    "no_capacity_mbps": "finds no capacity (offer more sites, or a wider channel)",
}


def node_layer(
    scene: Scene,
    nodes: gpd.GeoDataFrame,
    demand: Demand,
    field: SignalField,
    load: Floats,
    rank: Floats,
) -> gpd.GeoDataFrame:
    """Add what each node gets and loses, and the `rank` of the site that gives it most.

    `load` and `rank` are by slot, and a cell that is not the plan's has a rank of NaN. If the
    target is missed, the nodes that miss it get a `reason`.
    """
    node, pixel, asked_mbps = _parts(scene, nodes, demand)
    shares = traffic_shares(field.service, field.radios, np.arange(field.points.n_blocks))
    block, at = np.divmod(pixel, shares.shape[-1])
    indoor = field.indoor_share[block, at]
    places = np.column_stack([1 - indoor, indoor])[:, None, : shares.shape[2]]
    offered_mbps = asked_mbps[:, None] * (shares[block, :, :, at] * places).sum(axis=2)
    slot = field.service.slot[block, :, at]
    served_mbps = offered_mbps / np.maximum(load, 1)[slot]

    asked, offered, served = (
        totals(node, mbps, len(nodes))
        for mbps in (asked_mbps, offered_mbps.sum(axis=1), served_mbps.sum(axis=1))
    )
    links = {"node": node.repeat(slot.shape[1]), "rank": rank[slot.ravel()]}
    by_site = pd.DataFrame(links | {"mbps": served_mbps.ravel()}).query("mbps > 0")
    by_site = by_site.groupby(["node", "rank"], as_index=False).sum()
    main = by_site.sort_values("mbps", kind="stable").groupby("node")["rank"].last()

    no_signal, no_capacity = (asked - offered).clip(min=0), offered - served
    target = scene.settings.dimension.target - 1e-6  # for rounding
    is_short = (served < target * asked) & (served.sum() < target * asked.sum())
    reason = np.where(no_signal > no_capacity, "weak-signal", "congestion")
    return nodes[["node_id", "geometry"]].assign(
        demand_mbps=asked,
        served_mbps=served,
        no_signal_mbps=no_signal,
        no_capacity_mbps=no_capacity,
        rank=main.reindex(nodes.index).astype("Int64"),
        reason=pd.array(np.where(is_short, reason, ""), "str"),
    )


def _parts(scene: Scene, nodes: gpd.GeoDataFrame, demand: Demand) -> tuple[Ints, Ints, Floats]:
    """Return the node, the pixel and the Mbit/s of each part of the demand."""
    if scene.settings.dimension.nodes is not None:
        return np.arange(len(nodes)), nearest_pixels(scene, nodes), nodes["demand_mbps"].to_numpy()
    pixel = np.flatnonzero(demand.users)
    node = KDTree(nodes.get_coordinates()).query(np.column_stack(scene.pixels.points.at(pixel)))[1]
    return node, pixel, demand.rate_mbps * demand.users.ravel()[pixel].astype(float)


def shortfall(nodes: gpd.GeoDataFrame, target: float) -> str | None:
    """Return how far the plan is from its target and why, if it misses it."""
    if not (n_short := int((nodes["reason"] != "").sum())):
        return None
    lost = nodes[list(_CAUSES)].sum().sort_values(ascending=False)
    causes = [
        f"{mbps:,.{0 if mbps > 10 else 2}f} Mbit/s {_CAUSES[str(name)]}"
        for name, mbps in lost[lost > 1e-3 * lost.sum()].items()
    ]
    share = nodes["served_mbps"].sum() / nodes["demand_mbps"].sum()
    return (
        f"The best plan found carries {percent(share)} of the demand, short of the "
        f"{percent(target)} of dimension.target: {'; '.join(causes)}. {n_short:,} of the "
        f"{len(nodes):,} nodes fall short. They are in the layer unserved."
    )
