"""Applies the model file that `radio.calibration` names, if it suits the project."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from geoplan.io.project.settings import Settings
from geoplan.io.project.values import Section
from geoplan.io.propagation.calibration_file import Calibration, read_calibration
from geoplan.model.arrays import Bools, Ints
from geoplan.model.cells import Cells
from geoplan.model.choices import ModelName
from geoplan.model.equipment import Tier
from geoplan.model.errors import InputError, listing
from geoplan.propagation.correction import Correction, Surface, Trend
from geoplan.scene.scene import Scene

TIERS: dict[bool, Tier] = {False: "macro", True: "small"}

#: How those keys of [radio] start that leave the outdoor median loss alone, or are checked by tier.
_IRRELEVANT = (
    "model",
    "small_model",
    "calibration",
    "cache",
    "far_field",
    "bandwidth",
    "noise",
    "max_spectral",
    "shadowing",
    "indoor",
    "walls",
    "building_class",
    "interference",
    "rate",
    "carriers",
    "min_rsrp",
    "idle",
    "outside",
    "mimo",
)
SAME_MAST_M = 25
_SAME_BAND = 0.2


def base_of(settings: Settings) -> dict[str, Any]:
    """Return the keys that shape path loss, with files by name alone so that a project can move."""

    def portable(value: Any) -> Any:
        if isinstance(value, dict | Section):
            return {str(key): portable(item) for key, item in dict(value).items()}
        if isinstance(value, list | tuple):
            return [portable(item) for item in value]
        if isinstance(value, pd.DataFrame):
            return f"{len(value)} rows"
        return value.name if isinstance(value, Path) else value

    keys = {f"radio.{k}": value for k, value in settings.radio if not k.startswith(_IRRELEVANT)}
    return {k: portable(value) for k, value in (keys | {"buildings": settings.buildings}).items()}


def correction_of(
    scene: Scene, cells: Cells, file: Path, models: Mapping[ModelName, Bools]
) -> Correction:
    """Return the correction of the scene's cells and of any proposed ones that follow them."""
    path = scene.inputs.open(file, "radio.calibration")
    model = read_calibration(path)
    _check_base(scene, model, path)
    tiers = dict(model.tiers)
    if model.format > 1:  # a tier that was not measured takes the other's line
        tiers = dict.fromkeys(TIERS.values(), next(iter(tiers.values()))) | tiers
    shared = {tier: Trend(**terms.trend.model_dump()) for tier, terms in tiers.items()}
    # A cell that has no raster follows a stand-in, which the measurements say nothing of.
    applies = np.zeros(len(cells), np.bool_)
    for tier, terms in tiers.items():
        applies |= (cells.is_small == (tier == "small")) & models.get(terms.model, False)
    trends = [
        shared.get(TIERS[is_small], Trend()) if is_corrected else Trend()
        for is_small, is_corrected in zip(cells.is_small.tolist(), applies, strict=True)
    ]
    surfaces, changed, n_own = _shared_surfaces(model, cells), [], 0
    for cell, name in enumerate(scene.cells["cell_id"]):
        if (own := model.cells.get(name)) is None or not applies[cell]:
            continue
        moved_m = math.hypot(own.x_m - cells.x_m[cell], own.y_m - cells.y_m[cell])
        if moved_m > SAME_MAST_M or not _is_near(cells.frequency_mhz[cell], [own.frequency_mhz]):
            changed.append(name)
            continue
        trends[cell], n_own = Trend(**own.trend.model_dump()), n_own + 1
        if own.surface:
            surfaces.append((own.surface.unpacked(), np.array([cell])))
        elif model.smoothing_m and own.residuals:
            surface = Surface.smoothed(np.array(own.residuals), model.smoothing_m, model.damping)
            surfaces.append((surface, np.array([cell])))
    if changed:
        scene.notes.warn(
            f"These cells have moved or changed band since they were calibrated, so they count as "
            f"unmeasured: {listing(changed)}."
        )
    scene.notes.assume(
        f"Path loss is corrected by {file.name}, whose held-out error was "
        f"{model.rmse_held_out_db:.1f} dB RMS. {n_own:,} cells have terms of their own; the others "
        "take their tier's (radio.calibration)."
    )
    _warn_of_gaps(scene, model, cells, applies)
    return Correction(cells, trends, surfaces)


def _shared_surfaces(model: Calibration, cells: Cells) -> list[tuple[Surface, Ints]]:
    """Return the surface of the place, and of each mast, with the cells that take it."""
    surfaces = [(model.surface.unpacked(), np.arange(len(cells)))] if model.surface else []
    is_free = np.ones(len(cells), np.bool_)
    for mast in model.masts:
        apart_m = np.hypot(cells.x_m - mast.x_m, cells.y_m - mast.y_m)
        if len(own := np.flatnonzero(is_free & (apart_m <= SAME_MAST_M))):
            surfaces.append((mast.surface.unpacked(), own))
            is_free[own] = False
    return surfaces


def _check_base(scene: Scene, model: Calibration, path: Path) -> None:
    radio = scene.settings.radio
    if not CRS(model.crs).equals(scene.crs, ignore_axis_order=True):
        raise InputError(
            f"{path}: it was fitted in {model.crs}, and this project works in "
            f'{scene.crs.to_string()}. Set crs = "{model.crs}", or calibrate again.'
        )
    for tier, terms in model.tiers.items():
        own = (radio.small_model if tier == "small" else None) or radio.model
        if terms.model != own and not terms.model == radio.model == "rasters":
            raise InputError(
                f"{path}: it corrects {terms.model}, and this project's {tier} cells follow "
                f"{own}. Use the same model, or calibrate again."
            )
    base = base_of(scene.settings)
    fitted = {"radio.antennas": "flat"} | model.base  # a file of format 1 lacks the key
    if keys := [key for key, value in fitted.items() if base.get(key, value) != value]:
        scene.notes.warn(
            f"The calibration was fitted with other values of {listing(keys)}, so it may not suit "
            "this project. Calibrate again."
        )


def _warn_of_gaps(scene: Scene, model: Calibration, cells: Cells, applies: Bools) -> None:
    for is_small, tier in TIERS.items():
        in_use = np.unique(cells.frequency_mhz[cells.is_small == is_small]).tolist()
        if tier not in model.tiers:
            if applies[cells.is_small == is_small].any():
                scene.notes.warn(
                    f"No {tier} cell was measured, so that tier takes the other's correction."
                )
            elif in_use:
                scene.notes.warn(f"No {tier} cell was measured, so that tier is not calibrated.")
        elif far := [
            f"{f:g}" for f in in_use if not _is_near(f, model.tiers[tier].frequencies_mhz)
        ]:
            scene.notes.warn(
                f"No {tier} cell was measured near {listing(far)} MHz. Cells there take the "
                "correction of another band."
            )


def _is_near(frequency_mhz: float, measured_mhz: list[float]) -> bool:
    return any(math.isclose(frequency_mhz, other, rel_tol=_SAME_BAND) for other in measured_mhz)
