"""Builds the source of links that a project's [radio] table describes."""

import numpy as np

from geoplan.io.settings import RadioSettings
from geoplan.model.cells import Cells
from geoplan.propagation import pathloss
from geoplan.propagation.patterns import PatternGain
from geoplan.propagation.shadowing import Shadowing
from geoplan.radio.links import FormulaLinks, Links
from geoplan.workflows.scene import Scene


def links_of(scene: Scene, cells: Cells) -> Links:
    radio = scene.settings.radio
    if radio.model == "cost231-hata":
        law = pathloss.cost231_hata(
            cells, user_height_m=radio.user_height_m, environment=radio.environment
        )
    else:
        law = pathloss.tr36814(cells)
    for warning in pathloss.misuses(radio.model, cells):
        scene.notes.warn(warning)
    effects = [_shadowing(radio, cells, scene.settings.seed)] if radio.shadowing else []
    patterns = None
    if (cells.pattern != "").any():
        patterns = PatternGain(cells, scene.inputs.antennas, user_height_m=radio.user_height_m)
    return FormulaLinks(
        cells, law, extra_loss_db=radio.indoor_loss_db, patterns=patterns, effects=effects
    )


def _shadowing(radio: RadioSettings, cells: Cells, seed: int) -> Shadowing:
    sigma_db = np.where(cells.is_small, radio.shadowing_small_db, radio.shadowing_macro_db)
    return Shadowing(
        cells,
        sigma_db=sigma_db.astype(float),
        decorrelation_m=radio.shadowing_distance_m,
        seed=seed,
    )
