"""A project's network with any edits, as the scene and the field that a question starts from."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from geoplan.io.project.file import Project
from geoplan.io.project.settings import Settings
from geoplan.io.sites.cell_arrays import to_arrays
from geoplan.model.arrays import Ints
from geoplan.model.cells import Cells
from geoplan.model.choices import ModelName
from geoplan.propagation.loss import Curves
from geoplan.radio import loads
from geoplan.radio.field import SignalField
from geoplan.radio.loading import Loading
from geoplan.scene.large.overview import is_tiled, overview
from geoplan.scene.links import links_of
from geoplan.scene.radio import counted_cells, note_convergence, serving_cells, todays_field
from geoplan.scene.radio_notes import note_radio
from geoplan.scene.scene import Scene
from geoplan.scene.tuning.knobs import stated_limits
from geoplan.scene.whatif.notes import note_edits

#: It returns the scene with other cells, and may make notes on it.
Edit = Callable[[Scene], Scene]


class Variant:
    """Nothing is read or computed before it is needed, and then only once.

    An edited variant always starts from the *original's* field, so that its figures do not depend
    on the order of its edits, or on which of the variants between were evaluated.
    """

    def __init__(self, project: Project) -> None:
        self.project = project
        self.edits: Sequence[Edit] = ()
        self._parent: Variant | None = None
        self._curves: dict[ModelName, Curves] = {}

    @property
    def settings(self) -> Settings:
        return self.project.settings

    @property
    def name(self) -> str:
        return self.project.name + ", edited" * bool(self.edits)

    @property
    def original(self) -> "Variant":
        return self._parent or self

    @property
    def is_tiled(self) -> bool:
        return is_tiled(self.original._read)

    def edited(self, edit: Edit) -> "Variant":
        twin = Variant(self.project)
        twin.edits, twin._parent = (*self.edits, edit), self.original
        twin._draft = edit(self._draft.forked())
        return twin

    def under(self, project: Project) -> "Variant":
        """Read another project, and make the same edits."""
        variant = Variant(project)
        for edit in self.edits:
            variant = variant.edited(edit)
        return variant

    def planning(self, project: Project) -> Self:
        """Return the same network in a project that differs only in what the planners read."""
        twin = copy.copy(self)
        twin.project = project
        return twin

    def scene(self) -> Scene:
        """Return a scene for one run."""
        scene = (self._edited if self.edits else self._read).forked()
        return scene.keeping(settings=self.settings)

    def evaluated(self) -> tuple[Scene, SignalField]:
        """Return a scene for one run, and its field at its loads, which is only to be read.

        If the area is tiled, they are the overview's.
        """
        scene, field = self._evaluated
        settings = self.settings.model_copy(update={"area": scene.settings.area})
        return scene.forked().keeping(settings=settings), field

    @cached_property
    def table(self) -> Scene:
        """The scene whose cell table, as a project's sites, gives this network's figures.

        As after a plan, the cells outside the area keep the original's floors, and whether their
        power counts: an edit inside the area makes them no busier with users of their own.
        """
        cells, held = self._draft.cells, self.original._outside
        held = held.reindex(cells["cell_id"].mask(cells["in_area"])).set_axis(cells.index)
        flags = cells.reindex(columns=["always_counted", "never_counted"]).eq(True)
        is_free = ~flags.any(axis=1)
        cells = cells.assign(**cells.filter(["locked"]).eq(True))  # it is blank on new cells
        return self._draft.keeping(
            cells=cells.assign(
                min_activity=cells["min_activity"].fillna(held["floor"]),
                always_counted=flags["always_counted"] | (is_free & held["counted"].eq(True)),
                never_counted=flags["never_counted"] | (is_free & held["counted"].eq(False)),
            )
        )

    @cached_property
    def _read(self) -> Scene:
        return Scene.read(self.project)

    @cached_property
    def _draft(self) -> Scene:
        """The scene that the next edit is made to."""
        self.evaluated()  # which reads the demand, for all variants to share
        return self._read.keeping(cells=self._read.cells.join(stated_limits(self._read)))

    @cached_property
    def _edited(self) -> Scene:
        scene = self.table.forked().keeping(name=self.name)
        note_edits(scene, self.original.table.cells)
        return scene

    @cached_property
    def _evaluated(self) -> tuple[Scene, SignalField]:
        if not self.is_tiled:
            _ = self.original._read.demand, self.original._read.buildings
        scene = overview(self.scene()) if self.is_tiled else self.scene()
        if not self.edits:
            return scene, todays_field(scene, curves=self._curves)
        was, old = self.original._evaluated
        # A copy, or the original would keep every variant's curves alive.
        curves = {model: dict(own) for model, own in self.original._curves.items()}
        links = links_of(scene, to_arrays(scene.cells), curves)
        slot = pd.Index(was.cells["cell_id"]).get_indexer(scene.cells["cell_id"])
        load = np.where(slot < 0, 1, old.loading.load[slot])
        loading = Loading(load, 0 * load, np.nan_to_num(old.model.min_activity(links.cells)))
        field = old.edited(links, _unchanged(old.links.cells, links.cells, slot), loading)
        note_convergence(scene, loads.balance(field, scene.demand, is_local=True))
        note_radio(scene, field)
        return scene, field

    @cached_property
    def _outside(self) -> pd.DataFrame:
        """The `floor` of each cell outside the area, and whether it is `counted`, by name."""
        scene, field = self._evaluated
        floor = field.loading.floor if field.is_coupled else np.nan
        # An overview misses the cells that serve only a few pixels.
        counted = (
            None if self.is_tiled else counted_cells(scene, serving_cells(field, scene.pixels))
        )
        held = scene.cells.assign(floor=floor, counted=counted).set_index("cell_id")
        return held.loc[~held["in_area"], ["floor", "counted"]]


def _unchanged(old: Cells, new: Cells, slot: Ints) -> Ints:
    """Return each cell's old slot, or -1 if it is new or its signal may differ."""
    is_same = slot >= 0
    for name in {own.name for own in fields(Cells)} - {"min_activity"}:
        was, now = getattr(old, name)[slot], getattr(new, name)
        is_same &= (was == now) | (pd.isna(was) & pd.isna(now))
    return np.where(is_same, slot, -1)
