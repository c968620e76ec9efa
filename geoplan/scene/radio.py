"""Sets the radio engine up from a project, and brings the existing network to its loads."""

from functools import partial

import numpy as np

from geoplan.io.sites.cell_arrays import to_arrays
from geoplan.model.arrays import Bools, Floats32
from geoplan.model.cells import Cells
from geoplan.model.choices import ModelName
from geoplan.model.grid import BLOCK, Pixels, Points
from geoplan.planning.tuning.draft import Draft
from geoplan.propagation.building_entry import entry_loss_db
from geoplan.propagation.buildings import Buildings
from geoplan.propagation.loss import Curves
from geoplan.radio import loads
from geoplan.radio.field import SignalField
from geoplan.radio.links import FormulaLinks
from geoplan.radio.model import Indoors, RadioModel
from geoplan.radio.signals import Signals
from geoplan.scene.cell_loss import MOST_LOSS_DB
from geoplan.scene.links import links_of, wall_loss_db
from geoplan.scene.radio_notes import note_radio
from geoplan.scene.scene import Scene


def todays_field(
    scene: Scene, proposed: Cells | None = None, curves: dict[ModelName, Curves] | None = None
) -> SignalField:
    """Return the existing cells' field, at its loads under the project's demand.

    Proposed cells follow the existing ones in its links, switched off.
    """
    cells = to_arrays(scene.cells)
    links = links_of(scene, cells if proposed is None else cells.followed_by(proposed), curves)
    field = SignalField(links, scene.pixels.points, model_of(scene), np.arange(len(cells)))
    if field.is_coupled:
        note_convergence(scene, loads.balance(field, scene.demand))
    note_radio(scene, field)
    return field


def todays_draft(scene: Scene, proposed: Cells | None = None) -> Draft:
    """Return the same, as a network whose antennas can be set otherwise."""
    field = todays_field(scene, proposed)
    assert isinstance(field.links, FormulaLinks)
    return Draft.of(field.links, field, scene.demand)


def note_convergence(scene: Scene, converged: bool) -> None:
    if not converged:
        scene.notes.warn(
            "The cells' loads did not converge, so loads, SINR and traffic may be wrong. Look for "
            'cells that are listed twice, or set radio.interference = "full" for a worst case.'
        )


def counted_cells(scene: Scene, serving: Bools) -> Bools:
    """Return which existing cells' power is the area's: those in it, and those that serve it."""
    cells = scene.cells
    always, never = cells.reindex(columns=["always_counted", "never_counted"]).eq(True).to_numpy().T
    return np.asarray(cells["in_area"] | always | (serving & ~never))


def serving_cells(field: SignalField, pixels: Pixels) -> Bools:
    """Return which slots serve a pixel of the area, on any layer."""
    serving = np.zeros(len(field.cell_at) + 1, np.bool_)  # the last stands for none
    serving[Signals(field).server.swapaxes(0, 1)[:, pixels.pack(pixels.inside)]] = True
    return serving[:-1]


def model_of(scene: Scene) -> RadioModel:
    radio, indoors = scene.settings.radio, None
    if scene.splits_users:
        loss_db = partial(entry_loss_db, building=radio.building_class)
        indoors = Indoors(
            partial(_indoor_share, scene.settings.demand.indoor_share, scene.buildings),
            partial(wall_loss_db, radio) if radio.states_walls else loss_db,
        )
    return RadioModel(
        noise_figure_db=radio.noise_figure_db,
        max_spectral_efficiency=radio.max_spectral_efficiency,
        rate=radio.rate,
        interference=radio.interference,
        carriers=radio.carriers,
        min_rsrp_dbm=-np.inf if radio.min_rsrp_dbm is None else radio.min_rsrp_dbm,
        max_loss_db=MOST_LOSS_DB if radio.reads_rasters else np.inf,
        idle_activity=radio.idle_activity,
        outside_load=radio.outside_load,
        indoors=indoors,
        # Imported rasters are read, not computed, and end where their tool stopped.
        far_field="none" if radio.reads_rasters else radio.far_field,
    )


def _indoor_share(usual: float, buildings: Buildings | None, points: Points) -> Floats32:
    if buildings is None:
        return np.full((points.n_blocks, BLOCK), usual, np.float32)
    building, is_mapped = buildings.locate(points)
    return np.where(is_mapped, building >= 0, usual).astype(np.float32)
