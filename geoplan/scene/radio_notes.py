"""What a run assumes of the radio model, and where it strays from that model's range."""

import numpy as np

from geoplan.model.errors import listing
from geoplan.propagation.validity import misuse
from geoplan.radio.field import SignalField
from geoplan.scene.imported_loss import with_stand_ins
from geoplan.scene.links import models_in_use
from geoplan.scene.scene import Scene
from geoplan.scene.terrain import warn_of_unused_terrain

_ASSUMED = {
    "model": "Path loss follows {}",
    "noise_figure_db": "The users' noise figure is {:g} dB",
    "max_spectral_efficiency": "Spectral efficiency is Shannon's, up to {:g} bit/s/Hz",
    "indoor_loss_db": "Indoor loss is {:g} dB",
}
_MOST_SAMPLED = 100_000


def note_radio(scene: Scene, field: SignalField) -> None:
    radio, sentences = scene.settings.radio, dict(_ASSUMED)
    models = set(with_stand_ins(scene, models_in_use(radio, field.links.cells)))
    if models - {"3gpp-36.814", "rasters"}:
        sentences |= {"environment": "The land is {}", "user_height_m": "Users are {:g} m high"}
    if "3gpp-38.901" in models:
        sentences |= {"line_of_sight": "Line of sight is {}"}
    if scene.buildings:
        del sentences["indoor_loss_db"]
    if radio.shadowing:
        sentences |= {
            "shadowing_macro_db": "A macro's shadowing has a deviation of {:g} dB",
            "shadowing_small_db": "A small cell's shadowing has a deviation of {:g} dB",
            "shadowing_distance_m": "Shadowing decorrelates over {:g} m",
        }
    scene.notes.assume_defaults(radio, "radio", sentences)
    scene.notes.assume("A cell that is on interferes at full power, whatever its load.")
    _warn_of_misuse(scene, field)
    _warn_of_twins(scene)
    warn_of_unused_terrain(scene, models)


def _warn_of_misuse(scene: Scene, field: SignalField) -> None:
    """Judge each model on the links that serve pixels, since those are the ones that matter."""
    radio, cells = scene.settings.radio, field.links.cells
    pixels = np.flatnonzero(scene.pixels.pack(scene.pixels.inside))
    pixels = pixels[:: len(pixels) // _MOST_SAMPLED * 2 + 1]
    server = field.cell_at[field.service.slot.ravel()[pixels]]
    x_m, y_m = field.points.at(pixels)
    distance_m = np.hypot(x_m - cells.x_m[server], y_m - cells.y_m[server])
    proposed = np.arange(len(field.cell_at), len(cells))
    for model, applies in with_stand_ins(scene, models_in_use(radio, cells)).items():
        serves, new, is_rural = (
            applies[server],
            proposed[applies[proposed]],
            radio.environment == "rural",
        )
        share, broken = misuse(model, cells, server[serves], distance_m[serves], is_rural=is_rural)
        new_share, more = misuse(model, cells, new, np.full(len(new), np.nan), is_rural=is_rural)
        where = [f"{share:.1%} of its serving links"] * bool(broken)
        where += [f"{new_share:.1%} of its candidate cells"] * bool(more)
        if where:
            scene.notes.warn(
                f"{model} is outside its range on {' and '.join(where)}. It suits "
                f"{listing(dict.fromkeys(broken + more))}. Treat that path loss as rough."
            )


def _warn_of_twins(scene: Scene) -> None:
    cells = scene.cells
    twins = cells.duplicated(["geometry", "frequency_mhz", "azimuth_deg", "antenna"], keep=False)
    if (twins := twins & cells["in_area"]).any():
        scene.notes.warn(
            f"These cells share a position, a frequency and a direction with another, so they "
            f"jam each other: {listing(cells['cell_id'][twins])}. Remove any that are duplicates."
        )
