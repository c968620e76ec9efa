"""`model = "rasters"`: which cells take their loss from files, and what the others follow."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from geoplan.io.project.radio import RadioSettings
from geoplan.io.rasters.path_loss import file_names, find_rasters, read_losses
from geoplan.io.sites.cell_table import is_assumed
from geoplan.model.arrays import Bools
from geoplan.model.cells import Cells
from geoplan.model.choices import ModelName
from geoplan.model.errors import InputError, listing
from geoplan.propagation.tabulated import TabulatedLoss
from geoplan.scene.scene import Scene

#: How an exported raster's description starts. What it holds besides follows.
EXPORTED = "Path loss from one cell"
ANTENNA = "the antenna pattern"


def extras(scene: Scene) -> list[str]:
    """Name what a project adds to a model's loss."""
    radio = scene.settings.radio
    has_usual_walls = scene.settings.buildings and "indoor_loss_db" not in radio.model_fields_set
    has_walls = radio.indoor_loss_db or radio.walls or has_usual_walls
    is_added = {
        "indoor loss": has_walls and not scene.splits_users,
        "shadowing": radio.shadowing,
        "calibration": radio.calibration,
    }
    return [name for name, added in is_added.items() if added]


def with_stand_ins(scene: Scene, models: dict[ModelName, Bools]) -> dict[ModelName, Bools]:
    """Return each model's cells, once those that can have no raster are given another model."""
    radio, names = scene.settings.radio, scene.cells["cell_id"]
    if not radio.reads_rasters:
        return models
    nobody = np.zeros(len(next(iter(models.values()))), np.bool_)
    wanted, is_built, has_file = models.get("rasters", nobody), nobody.copy(), nobody.copy()
    is_built[: len(names)] = names.isin(scene.sites.table.frame["cell_id"])
    is_built[: len(names)] &= ~is_assumed(scene.cells, "path_loss")  # from a plan's network.csv
    has_file[: len(names)] = names.isin(_files(scene))
    if len(missing := names[(wanted & is_built & ~has_file)[: len(names)]]):
        raise InputError(
            f"{_folder(scene)}: it has no raster for these cells: {listing(missing)}. Add "
            f"{file_names(names)[missing.iloc[0]]} and so on, or leave the cells out with "
            "sites.where or area.margin_m."
        )
    # With a small_model beside it, "rasters" still serves any small cell that has a file.
    reads = has_file & (wanted | (radio.model == "rasters"))
    laws = [model for model in (radio.small_model, radio.model) if model and model != "rasters"]
    usual: ModelName = "3gpp-36.814" if scene.settings.format == 1 else "3gpp-38.901"
    stand_in = laws[0] if laws else usual
    chosen = {model: applies & ~reads for model, applies in models.items()}
    chosen["rasters"] = reads
    chosen[stand_in] = chosen.get(stand_in, nobody) | (wanted & ~reads)
    if chosen[stand_in].any() and (radio.model == "rasters" or (wanted & ~reads).any()):
        say = scene.notes.assume if laws else scene.notes.warn
        say(
            f"Cells with no raster, such as proposed ones, follow {stand_in} (radio.small_model). "
            "Their signal may not be comparable with the rasters'."
        )
    return {model: applies for model, applies in chosen.items() if applies.any()}


def imported_loss(scene: Scene, applies: Bools) -> TabulatedLoss:
    """Read the rasters of these cells onto the scene's pixels."""
    radio, files, names = scene.settings.radio, _files(scene), scene.cells["cell_id"]
    paths = {
        cell: scene.inputs.open(_setting(radio) / files[names.iloc[cell]].name, "radio.rasters")
        for cell in np.flatnonzero(applies).tolist()
    }
    loss, descriptions = read_losses(paths, len(applies), scene.pixels.grid, scene.crs, scene.notes)
    sentence = "The rasters hold the loss between isotropic antennas; the pattern is added"
    scene.notes.assume_defaults(radio, "radio", {"rasters_include_antenna": sentence})
    for text in sorted(text for text in descriptions if text.startswith(EXPORTED)):
        if twice := [name for name in extras(scene) if name in text]:
            scene.notes.warn(
                f"The rasters already hold {listing(twice)}, which the project adds again. "
                "Turn it off."
            )
        if (ANTENNA in text) != radio.rasters_include_antenna:
            scene.notes.warn(
                f"The rasters say that they {'hold' if ANTENNA in text else 'lack'} {ANTENNA}. Set "
                f"radio.rasters_include_antenna = {str(ANTENNA in text).lower()}."
            )
    if len(empty := names[(applies & (loss.windows[:, -1] == 0))[: len(names)]]):
        scene.notes.warn(f"The rasters of these cells have no value in the area: {listing(empty)}.")
    return loss


def without_antennas(radio: RadioSettings, cells: Cells, models: dict[ModelName, Bools]) -> Cells:
    """Make omni the cells whose rasters already hold their pattern."""
    if not radio.rasters_include_antenna or (applies := models.get("rasters")) is None:
        return cells
    return replace(
        cells,
        grid_azimuth_deg=np.where(applies, np.nan, cells.grid_azimuth_deg),
        antenna_file=np.where(applies, "", cells.antenna_file),
    )


def _setting(radio: RadioSettings) -> Path:
    if radio.rasters is None:
        raise InputError(
            'radio.rasters is missing, and the model "rasters" needs it. Set it to a folder that '
            "holds a GeoTIFF of path loss for each cell_id."
        )
    return Path(str(radio.rasters).replace("\\", "/"))


def _folder(scene: Scene) -> Path:
    return scene.inputs.folder / _setting(scene.settings.radio)


def _files(scene: Scene) -> dict[str, Path]:
    return find_rasters(_folder(scene), scene.cells["cell_id"])
