"""The candidates for a network. Each is one carrier at one site, with all of its sectors."""

from dataclasses import dataclass
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.io.geometry.positions import read_layer, refuse_non_points
from geoplan.io.sites.cell_arrays import to_arrays
from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.model.demand import Demand
from geoplan.model.equipment import Equipment, Tier
from geoplan.model.errors import InputError
from geoplan.radio import loads
from geoplan.radio.field import SignalField
from geoplan.scene.buildings import ANY_HEIGHT_M
from geoplan.scene.equipment import cells_of, resolve_equipment
from geoplan.scene.places import find_places, mounts
from geoplan.scene.radio import counted_cells, note_convergence, serving_cells, todays_field
from geoplan.scene.scene import Scene
from geoplan.workflows.dimension.costs import CostColumns, priced

CARRIER = ["site_id", "frequency_mhz", "tier"]
#: Output columns of this question alone, which a mounting feature's own must not replace.
_OWN_COLUMNS = ("existing", "capex", "opex_per_year", "energy_kwh")


@dataclass(frozen=True)
class Offer:
    """The candidates, and their sectors among the cells of a field's links."""

    #: A row for each candidate, existing ones first.
    sites: gpd.GeoDataFrame
    #: The attributes of what each candidate would stand on.
    mounts: pd.DataFrame
    #: The existing cells and then the new ones, as in `today.links`.
    cells: gpd.GeoDataFrame
    #: For each of `cells`, its row in `sites`, or -1.
    candidate: Ints
    #: For each existing cell: it is in the margin, and stays on whatever the plan.
    distant: Bools
    #: At its loads under the demand that is planned for.
    today: SignalField

    @classmethod
    def gather(cls, scene: Scene, demand: Demand) -> Self:
        settings, costs = scene.settings.dimension, CostColumns(scene)
        kits = {tier: _equipment(scene, tier) for tier in _tiers(scene)}
        places, stated, heights_m = _new_places(scene, costs)
        kit = np.array([list(kits).index(tier) for tier in stated.pop("tier")], np.int64)
        new = cells_of(places.geometry, list(kits.values()), kit, heights_m, scene.settings.radio)
        today = todays_field(scene, to_arrays(new) if len(new) else None)
        if settings.nodes is not None:
            today, converged = loads.under(today, demand)
            note_convergence(scene, converged)

        counted = scene.cells["in_area"]  # the others have users of their own, and must stay
        if settings.model == "interference-free":
            counted = pd.Series(counted_cells(scene, serving_cells(today, scene.pixels)))
        carrier = scene.cells.groupby(CARRIER, sort=False).ngroup()
        near = counted.groupby(carrier).transform("any")
        offered = near & (settings.existing != "ignore")
        offered &= scene.cells["tier"].isin(list(kits))
        old = pd.factorize(carrier.where(offered))[0]
        candidate = np.concatenate([old, old.max() + 1 + new.index.to_numpy(np.int64)])

        stem = scene.cells["site_id"] + "-" + scene.cells["frequency_mhz"].map("{:g}".format)
        new = new.join(stated).assign(candidate_id=places["candidate_id"], existing=False)
        existing = scene.cells.join(costs.of_existing()).assign(candidate_id=stem, existing=True)
        costs.refuse_if_unfound()
        cells = pd.concat([existing, new], ignore_index=True) if len(new) else existing
        sites = _sites(scene, cells[candidate >= 0], candidate[candidate >= 0], kits)
        attributes = pd.DataFrame(places.drop(columns=["candidate_id", "geometry"]))
        attributes = attributes.set_axis(old.max() + 1 + places.index).reindex(sites.index)
        return cls(sites, attributes, cells, candidate, ~near.to_numpy(), today)


def _tiers(scene: Scene) -> list[Tier]:
    settings = scene.settings.dimension
    keeps_small = settings.existing == "keep" and (scene.cells["tier"] == "small").any()
    return ["macro", "small"] if settings.small_cells or keeps_small else ["macro"]


def _equipment(scene: Scene, tier: Tier) -> Equipment:
    key, name = (
        f"dimension.{tier}_equipment",
        getattr(scene.settings.dimension, f"{tier}_equipment"),
    )
    kit = resolve_equipment(scene, name, key, "dimension")
    if kit.tier != tier:
        raise InputError(f'{key}: the tier of "{name}" is {kit.tier}. Name {tier} equipment.')
    return kit


def _new_places(scene: Scene, costs: CostColumns) -> tuple[gpd.GeoDataFrame, pd.DataFrame, Floats]:
    """Return the places for new sites, each one's tier and costs, and its range of heights."""
    settings = scene.settings.dimension
    places = [
        gpd.GeoDataFrame({"candidate_id": pd.Series(dtype="str")}, geometry=[], crs=scene.crs)
    ]
    stated = [pd.DataFrame(columns=["capex", "opex_per_year"], dtype=float).assign(tier="")]
    if settings.macro_sites is not None:
        table = read_layer(settings.macro_sites, "dimension.macro_sites", scene.inputs, scene.crs)
        refuse_non_points(table, "a site")
        near = table.frame.dwithin(scene.area, scene.settings.area.margin_m)
        if not near.all():
            scene.notes.warn(
                f"{(~near).sum():,} of the {len(near):,} dimension.macro_sites are beyond the "
                "area's margin, and are left out."
            )
        table = table.with_frame(table.frame[near & ~table.frame.geometry.duplicated()])
        ids = pd.array([f"M{row}" for row in table.frame.index], "str")
        places.append(mounts(table.frame, _OWN_COLUMNS).assign(candidate_id=ids))
        stated.append(costs.of_rows([table]).assign(tier="macro"))
    heights_m = np.tile(ANY_HEIGHT_M, (sum(map(len, places)), 1))
    if settings.small_cells:
        found = find_places(scene)
        heights_m = np.vstack([heights_m, found.heights_m])
        features = mounts(found.candidates.drop(columns="candidate_id"), _OWN_COLUMNS)
        places.append(features.assign(candidate_id=found.candidates["candidate_id"]))
        rows = costs.of_rows(found.layers) if found.layers else stated[0]
        stated.append(rows.reindex(found.feature).assign(tier="small"))
    return pd.concat(places, ignore_index=True), pd.concat(stated, ignore_index=True), heights_m


def _sites(
    scene: Scene, sectors: gpd.GeoDataFrame, candidate: Ints, kits: dict[Tier, Equipment]
) -> gpd.GeoDataFrame:
    """Merge sectors into candidates. Where they differ, the least power and bandwidth hold."""
    settings = scene.settings.dimension
    merge = dict.fromkeys(["candidate_id", "existing", "tier", "frequency_mhz"], "first")
    merge |= {"bandwidth_mhz": "min", "tx_power_dbm": "min", "max_power_w": "sum"}
    merge |= {"capex": "max", "opex_per_year": "max"}
    sites = pd.DataFrame(sectors[list(merge)]).groupby(candidate).agg(merge)
    sites["kept"] = sites["existing"] & (settings.existing == "keep")
    if settings.model == "network" and sites.empty:
        raise InputError(
            "dimension: there is no candidate in the area. Give dimension.macro_sites, or set "
            "small_cells = true."
        )
    needs_macro = settings.model == "interference-free"
    if needs_macro and not ((sites["tier"] == "macro") | sites["kept"]).any():
        raise InputError(
            "dimension: there is no macro candidate, and a small cell needs a macro over it. Give "
            'dimension.macro_sites, or offer existing macros with existing = "candidates".'
        )
    sites["equipment"] = [getattr(settings, f"{tier}_equipment") for tier in sites["tier"]]
    for column, name in (("capex", "cost"), ("opex_per_year", "opex_per_year")):
        usual = sites["tier"].map({tier: float(getattr(kit, name)) for tier, kit in kits.items()})
        sites[column] = sites[column].fillna(usual)
    points = sectors.geometry.array[np.unique(candidate, return_index=True)[1]]
    return gpd.GeoDataFrame(priced(sites, settings), geometry=points, crs=scene.crs)
