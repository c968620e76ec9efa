"""Turns a project's [rollout] table into a roll-out problem."""

from dataclasses import dataclass
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.io.sites.cell_arrays import to_arrays
from geoplan.model.arrays import Bools, Floats
from geoplan.model.errors import InputError, listing
from geoplan.model.units import HOURS_A_YEAR
from geoplan.planning.deployment.problem import Options
from geoplan.planning.rollout.planner import Problem
from geoplan.planning.rollout.works import Limits, Tariff, Works
from geoplan.planning.tuning.antennas import AZIMUTH, N_PARAMETERS
from geoplan.scene.prices import UK_FIGURE, note_prices
from geoplan.scene.radio import todays_draft
from geoplan.scene.scene import Scene
from geoplan.scene.tuning.knobs import antennas_of, note_limits, why_nothing
from geoplan.workflows.rollout.offer import Offer

_ASSUMED = {
    "years": "The plan runs for {} years",
    "growth": "Traffic grows by {:.0%} a year, everywhere alike",
    "target": "{:.0%} of the demand is to be served",
    "discount_rate": "Costs are discounted by {:.1%} a year",
}
_PRICES = {
    "tune": {
        "tilt_cost": "A remote change to a cell costs {}, which is a guess",
        "turn_cost": "Turning an antenna costs {}, which is a guess",
    },
    "carrier": {
        "carrier_cost": f"Another carrier on a macro costs {{}}: {UK_FIGURE}",
        "carrier_opex_per_year": "Another carrier on a macro costs {} a year",
    },
}


@dataclass(frozen=True)
class Setup:
    """A roll-out problem, and what it was made from."""

    problem: Problem
    offer: Offer
    #: The existing cells and then the offer's, as the links have them.
    cells: gpd.GeoDataFrame
    #: Rent, backhaul and upkeep.
    opex_per_year: Tariff

    @classmethod
    def read(cls, scene: Scene) -> Self:
        settings, offer = scene.settings.rollout, Offer.gather(scene)
        today = todays_draft(scene, to_arrays(offer.cells) if len(offer.cells) else None)
        # New macros and carriers are aimed as they are built.
        proposed = offer.cells.assign(in_area=offer.cells["action"] != "small-cell")
        existing = scene.cells.assign(like=scene.cells.index)
        cells = pd.concat([existing, proposed] if len(proposed) else [existing], ignore_index=True)
        antennas = antennas_of(scene, cells, today.today) if "tune" in settings.actions else []
        if not (antennas or len(offer.cells)):
            raise InputError(_nothing_to_do(scene, why_nothing(scene, today.today)))
        _note(scene, tunes=bool(antennas))

        first, (capex, opex) = offer.options, _tariffs(scene, offer)
        x_m, y_m = first.get_coordinates().to_numpy().T.copy()
        power_w, none = np.array(first["max_power_w"], float), np.zeros(N_PARAMETERS)
        price = Tariff(power_w, 0 * power_w, none)
        if settings.minimise == "cost":
            years = discounts(scene).sum()
            yearly = (
                opex.option + settings.price_per_kwh * HOURS_A_YEAR * _usual_draw_w(first) / 1000
            )
            price = Tariff(
                capex.option + years * yearly, capex.site + years * opex.site, capex.knob
            )
        is_unserved = today.field.service.efficiency[:, :, -1].max(axis=1) == 0
        n_cells = np.array(first["n_cells"], np.int64)
        works = Works(
            Options(
                len(scene.cells) + first.index.to_numpy(), n_cells, x_m, y_m, power_w, capex.option
            ),
            site=pd.factorize(first["site_id"])[0],
            is_small=np.array(first["action"] == "small-cell"),
            may_lead=_leaders(first, has_holes=bool(is_unserved[today.demand.users > 0].any())),
            may_follow="carrier" in settings.actions,
            max_tunings=scene.settings.tune.max_changes or len(antennas),
            spacing_m=scene.settings.deploy.min_spacing_m,
            antennas=antennas,
            n_existing=len(scene.cells),
            price=price,
            capex=capex,
        )
        stated = settings.model_dump(include={"budget", "max_builds"}, exclude_none=True)
        limits = Limits(settings.years, **stated)
        problem = Problem(today, scene.pixels, works, settings.growth, settings.target, limits)
        return cls(problem, offer, cells, opex)


def discounts(scene: Scene) -> Floats:
    """Return what a pound of each year is worth in the first."""
    settings = scene.settings.rollout
    return np.asarray((1 + settings.discount_rate) ** -np.arange(settings.years, dtype=float))


def _leaders(options: pd.DataFrame, *, has_holes: bool) -> Bools:
    """A new mast starts with the widest band or, where coverage has holes, perhaps the lowest."""
    is_macro = options["action"] == "macro"
    mhz, width_mhz = options["frequency_mhz"], options["bandwidth_mhz"]
    is_widest = mhz == mhz[is_macro & (width_mhz == width_mhz[is_macro].max())].min()
    return np.array(~is_macro | is_widest | (has_holes & (mhz == mhz[is_macro].min())), bool)


def _usual_draw_w(options: pd.DataFrame) -> Floats:
    """What is built for traffic runs at about half load over a day."""
    return np.array(options["max_power_w"] * (1 + options["static_share"]) / 2, float)


def _tariffs(scene: Scene, offer: Offer) -> tuple[Tariff, Tariff]:
    """Return the cost to build, and each year's. A new macro's holds its first carrier."""
    settings, first = scene.settings.rollout, offer.options
    is_small, is_macro = first["action"] == "small-cell", first["action"] == "macro"

    def tariff(name: str, carrier: float, knob: Floats) -> Tariff:
        own = (
            first["equipment"]
            .map({k: float(getattr(kit, name)) for k, kit in offer.kits.items()})
            .astype(float)
        )
        option = np.where(is_small, own, np.where(is_macro, np.minimum(carrier, own), carrier))
        return Tariff(option.astype(float), np.where(is_macro, own - option, 0).astype(float), knob)

    knob = np.where(np.arange(N_PARAMETERS) == AZIMUTH, settings.turn_cost, settings.tilt_cost)
    return (
        tariff("cost", settings.carrier_cost, knob),
        tariff("opex_per_year", settings.carrier_opex_per_year, 0 * knob),
    )


def _note(scene: Scene, *, tunes: bool) -> None:
    settings, notes = scene.settings.rollout, scene.notes
    notes.assume_defaults(settings, "rollout", _ASSUMED)
    note_prices(scene, "rollout")
    notes.assume("Cells outside the area stay as they are, and as busy as they are today.")
    if tunes:
        note_limits(scene)
        note_prices(scene, "rollout", _PRICES["tune"])
    if {"carrier", "macro"} & set(settings.actions):
        note_prices(scene, "rollout", _PRICES["carrier"])


def _nothing_to_do(scene: Scene, why_no_tuning: str) -> str:
    why = {
        "tune": f"Nothing can be tuned, as {why_no_tuning}.",
        "carrier": "No macro in the area lacks a band. Name another in rollout.bands.",
        "macro": "No candidate is far enough from the macros. Lower rollout.macro_spacing_m.",
    }
    actions = scene.settings.rollout.actions
    return (
        f"rollout.actions: there is nothing to do by {listing(actions)}. "
        f"{' '.join(why[action] for action in actions)} Or allow other actions."
    )
