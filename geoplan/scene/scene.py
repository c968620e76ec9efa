"""What every question starts from: a project's area, pixels, network and demand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import geopandas as gpd
import pandas as pd
import shapely
from pyproj import CRS

from geoplan.compute import progress
from geoplan.io.geometry.area import area_around, bounded_area, merged_area, pixels_of, read_area
from geoplan.io.geometry.buildings import Footprints, read_buildings
from geoplan.io.geometry.context import Context, read_context
from geoplan.io.geometry.crs import working_crs
from geoplan.io.geometry.positions import reproject
from geoplan.io.inputs import Inputs
from geoplan.io.project.demand import DemandSettings
from geoplan.io.project.file import Project
from geoplan.io.project.settings import Settings
from geoplan.io.project.sources import SiteSource
from geoplan.io.sites.cell_table import TUNING_LIMITS
from geoplan.io.sites.database import SiteImport, load_sites, network_near
from geoplan.io.tables.table import Table
from geoplan.io.traffic.demand import read_demand
from geoplan.io.traffic.profile import read_traffic_profile
from geoplan.model.demand import Demand
from geoplan.model.grid import Pixels
from geoplan.model.notes import Notes
from geoplan.model.traffic import TrafficProfile
from geoplan.propagation.buildings import Buildings
from geoplan.scene.cells import as_modelled, note_cells, outlining

if TYPE_CHECKING:
    from geoplan.propagation.terrain import Terrain
    from geoplan.scene.counters import Measured


@dataclass(frozen=True)
class Scene:
    """A project's inputs, in its working CRS."""

    name: str
    settings: Settings
    inputs: Inputs
    crs: CRS
    area: shapely.Geometry
    #: The cell table of the existing network, with `in_area`.
    cells: gpd.GeoDataFrame
    #: The site database that they came from.
    sites: SiteImport
    #: The layers of report.context, read early so that a bad file does not waste a long run.
    context: Sequence[Context] = ()
    #: What a headline must add, if the question sets the project's radio model aside.
    caveat: str = ""
    #: The cells as they were read, which counters measured, whatever a question makes of `cells`.
    existing: gpd.GeoDataFrame | None = None
    #: An overview keeps here any coarse ground that its tiles share. A tile or a region is a part.
    coarse_ground: list["Terrain"] | None = None
    is_part: bool = False

    @classmethod
    @progress.task("Reading the inputs")
    def read(cls, project: Project) -> Self:
        settings, inputs = project.settings, Inputs(project.folder)
        if project.assumes_format_2:
            inputs.notes.warn(
                "The project states no format, so this run takes format 2, where coverage would "
                "take 1 and give other figures. Put format = 2 on its first line."
            )
        stated = None if settings.crs is None else CRS.from_user_input(settings.crs)
        crs, area = stated, None
        if settings.area.file is not None:
            outline = read_area(settings.area, inputs, stated)
            crs = working_crs(settings.crs, outline.frame.geometry)
            area = merged_area(outline, crs)
        elif (bounds := settings.area.box) and (own := settings.area.crs or stated):
            crs = working_crs(settings.crs, gpd.GeoSeries([shapely.box(*bounds)], crs=own))
            area = bounded_area(bounds, settings.area.crs, crs)
        near = None if area is None else _surroundings(area, crs, settings)
        found = load_sites(settings.sites, inputs, crs, settings.radio, near=near)
        if crs is None or area is None:
            crs = working_crs(settings.crs, found.table.frame.geometry)
        sites = reproject(found.table, crs)
        if area is None and settings.area.box:
            area = bounded_area(settings.area.box, settings.area.crs, crs)
        elif area is None:
            area = area_around(outlining(sites.frame, settings.radio), inputs.notes)
        cells = network_near(sites, area, settings.area.margin_m)
        cells = as_modelled(cells, sites.frame, settings.radio, inputs.notes)
        note_cells(cells, settings.radio, inputs.notes)
        context = read_context(settings.report.context, inputs, crs, area)
        return cls(project.name, settings, inputs, crs, area, cells, found, context, existing=cells)

    def with_sites(self, source: SiteSource, key: str) -> Self:
        """Return the same area with another network. Only its warnings are noted."""
        settings, inputs = self.settings, replace(self.inputs, notes=Notes())
        near = _surroundings(self.area, self.crs, settings)
        found = load_sites(source, inputs, self.crs, settings.radio, key=key, near=near)
        sites = reproject(found.table, self.crs)
        cells = network_near(sites, self.area, settings.area.margin_m)
        cells = as_modelled(cells, sites.frame, settings.radio, inputs.notes)
        note_cells(cells, settings.radio, inputs.notes)
        for sentence in inputs.notes.warnings:
            self.notes.warn(sentence)
        return replace(self, cells=cells, sites=found, existing=cells)

    def keeping(self, **changes: Any) -> Self:
        """Return the scene with changes that leave its pixels and demand as they were read."""
        twin = replace(self, **changes)
        vars(twin).update(vars(self) | vars(twin))
        return twin

    def forked(self) -> Self:
        """Return a scene on which a run can read more, and make notes of its own."""
        return self.keeping(inputs=self.inputs.copy())

    def unnoted(self) -> Self:
        """Return a scene whose notes reach no result."""
        return self.keeping(inputs=replace(self.inputs, notes=Notes()))

    def on(self, pixels: Pixels) -> Self:
        """Return the scene on some other pixels, only to build links for them."""
        twin = self.unnoted().keeping(is_part=True)
        vars(twin)["pixels"] = pixels
        return twin

    @property
    def set_aside(self) -> pd.DataFrame:
        """The rows that sites.skip_invalid passed over, each with its reason."""
        return self.sites.set_aside

    @property
    def own_rows(self) -> Table:
        """The site file's row for each cell, with the columns that the cell table does not keep.

        It is blank for a cell that was added, and holds any limits that were edited.
        """
        cells, table = self.sites.table.frame, self.sites.rows
        cells = cells[cells["operator"] == self.cells["operator"].iloc[0]]
        row_of = dict(zip(cells["cell_id"], cells.index, strict=True))
        rows = table.frame.reindex(
            [row_of.get(name, f"of {name}") for name in self.cells["cell_id"]]
        )
        edited = self.cells.filter([*TUNING_LIMITS, "locked"]).items()
        return table.with_frame(rows.assign(**{name: own.array for name, own in edited}))

    @property
    def notes(self) -> Notes:
        return self.inputs.notes

    @cached_property
    def pixels(self) -> Pixels:
        return pixels_of(self.area, self.settings.area.pixel_m)

    @cached_property
    def measured(self) -> "Measured | None":
        """What demand.counters give."""
        if (source := self.settings.demand.counters) is None:
            return None
        from geoplan.scene.counters import measure  # it needs the radio, which needs a scene

        return measure(self, source)

    @cached_property
    def demand(self) -> Demand:
        """The project's own [demand], at the busy hour."""
        if self.measured:
            return self.measured.demand
        return self.demand_of(self.settings.demand, "demand")

    @cached_property
    def profile(self) -> TrafficProfile:
        """How that demand varies through a day or a week."""
        if self.measured and self.measured.profile:
            return self.measured.profile
        return read_traffic_profile(self.settings.demand.profile, self.inputs)

    @cached_property
    def footprints(self) -> Footprints | None:
        """The project's [buildings], with their attributes."""
        if (source := self.settings.buildings) is None:
            return None
        return read_buildings(source, self.inputs, self.crs, self.area, self.settings.area.margin_m)

    @cached_property
    def buildings(self) -> Buildings | None:
        """The same, as the engine sees them."""
        if (found := self.footprints) is None:
            return None
        return Buildings(found.table.frame.geometry.to_numpy(), found.height_m, found.extent)

    @property
    def splits_users(self) -> bool:
        """Whether users are outdoors or indoors. Links then hold the loss outdoors alone."""
        radio = self.settings.radio
        has_walls = radio.states_walls or self.settings.buildings is not None
        return self.settings.demand.indoor_share > 0 or (radio.rate == "3gpp" and has_walls)

    @property
    def outline(self) -> gpd.GeoDataFrame:
        return gpd.GeoDataFrame(geometry=[self.area], crs=self.crs)

    def demand_of(self, settings: DemandSettings, key: str) -> Demand:
        return read_demand(settings, key, self.inputs, self.area, self.pixels, self.crs)


def _surroundings(area: shapely.Geometry, crs: CRS | None, settings: Settings) -> gpd.GeoSeries:
    return gpd.GeoSeries([area.envelope.buffer(settings.area.margin_m)], crs=crs)
