"""A network to ask questions of, and to edit."""

import importlib
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

import geopandas as gpd

from geoplan.compute import progress
from geoplan.io.project.file import Project, load_project
from geoplan.scene.whatif import additions, edits
from geoplan.scene.whatif.choice import names_in
from geoplan.scene.whatif.rows import with_paths
from geoplan.scene.whatif.saving import save_project
from geoplan.scene.whatif.variant import Variant
from geoplan.workflows.first_run import compile_ahead

if TYPE_CHECKING:
    import folium
    from matplotlib.axes import Axes

    from geoplan.workflows.calibrate.result import CalibrateResult
    from geoplan.workflows.candidates.result import CandidatesResult
    from geoplan.workflows.coverage.result import CoverageResult
    from geoplan.workflows.deploy.result import DeployResult
    from geoplan.workflows.dimension.result import DimensionResult
    from geoplan.workflows.operate.result import OperateResult
    from geoplan.workflows.result import Result
    from geoplan.workflows.rollout.result import RolloutResult
    from geoplan.workflows.tune.result import TuneResult

#: What takes memory in each question, beside the pixels.
_LESS_MEMORY = {
    "coverage": "Lower area.tile_pixels",
    "candidates": "Raise candidates.grid_m",
    "deploy": "Raise candidates.grid_m, give fewer deploy.scenarios or, under sampled capacity, "
    "lower demand.users and deploy.drops",
    "tune": "Lower area.region_cells, or lock some cells with tune.locked",
    "rollout": "Raise candidates.grid_m",
    "dimension": "Raise candidates.grid_m or dimension.node_m",
    "operate": "Raise operate.node_m, or give demand.profile fewer steps",
    "calibrate": "Give calibrate.file fewer rows",
}
#: The tables that leave the network, its area and its demand as they are.
_PLANNERS_TABLES = {*_LESS_MEMORY, "equipment", "output", "currency"} - {"coverage"}


class Network:
    """A project's network, read and computed once. An edit returns another, and leaves this one.

    The arguments are those of `geoplan.coverage`. A project that states no format is taken as
    format 2. Each question takes further tables, as in `deploy(deploy={"max_sites": 5})`.
    """

    def __init__(self, project: str | Path | None = None, **tables: Any) -> None:
        loaded = load_project(project, tables, question="network")
        self._variant = Variant(replace(loaded, folder=loaded.folder.absolute()))
        with progress.task("Computing the network"):
            self._variant.evaluated()

    @classmethod
    def _of(cls, variant: Variant) -> Self:
        network = cls.__new__(cls)
        network._variant = variant
        return network

    @property
    def name(self) -> str:
        """The project's name, and whether it is edited."""
        return self._variant.name

    @property
    def cells(self) -> gpd.GeoDataFrame:
        """A copy of the cell table, margin included. As `sites`, it gives the same figures."""
        scene = self._variant.table
        return with_paths(scene, scene.cells).copy()

    def change(self, cells: Any, /, **values: Any) -> Self:
        """Give cells other values, as in `change("A-1", electrical_tilt_deg=6)`.

        `cells` is the name of a cell or a site, a list of them, rows of `cells`, or a mask. A value
        is one for all, one for each, or a function of the chosen rows.
        """
        scene = self._variant.table
        names = names_in(cells, scene.cells, "change")
        edit = partial(edits.change, names, edits.by_cell(scene, names, values))
        return self._of(self._variant.edited(edit))

    def remove(self, cells: Any) -> Self:
        """Take cells away. They are chosen as for `change`."""
        names = names_in(cells, self._variant.table.cells, "remove")
        return self._of(self._variant.edited(partial(edits.remove, names)))

    def add(self, cells: Any) -> Self:
        """Add cells: a dict of the cell table's columns, a table, a list of those, or a file."""
        rows = additions.as_rows(self._variant.table, cells)
        return self._of(self._variant.edited(partial(additions.add, rows)))

    def save(self, path: str | Path, *, overwrite: bool = False) -> Path:
        """Write a project file, with its cell table beside it, and return the file's path.

        A path that does not end in .toml is a folder, and takes project.toml.
        """
        path = Path(path)
        path = path if path.suffix.lower() == ".toml" else path / "project.toml"
        save_project(self._variant.table, path, overwrite=overwrite)
        return path

    def coverage(self, **tables: Any) -> "CoverageResult":
        """Give the network's signal and load."""
        return cast("CoverageResult", self._ask("coverage", tables))

    def candidates(self, **tables: Any) -> "CandidatesResult":
        """Choose one feasible location in each grid square."""
        return cast("CandidatesResult", self._ask("candidates", tables))

    def tune(self, **tables: Any) -> "TuneResult":
        """Find better tilts, azimuths, powers and biases."""
        return cast("TuneResult", self._ask("tune", tables))

    def deploy(self, **tables: Any) -> "DeployResult":
        """Choose where new cells go."""
        return cast("DeployResult", self._ask("deploy", tables))

    def rollout(self, **tables: Any) -> "RolloutResult":
        """Plan what to change in which year, as traffic grows."""
        return cast("RolloutResult", self._ask("rollout", tables))

    def dimension(self, **tables: Any) -> "DimensionResult":
        """Choose the sites that carry the demand at least cost."""
        return cast("DimensionResult", self._ask("dimension", tables))

    def operate(self, **tables: Any) -> "OperateResult":
        """Schedule cell sleep over a traffic profile."""
        return cast("OperateResult", self._ask("operate", tables))

    def calibrate(self, **tables: Any) -> "CalibrateResult":
        """Fit a correction to the model from the drive test that `[calibrate]` names."""
        return cast("CalibrateResult", self._ask("calibrate", tables))

    def explore(self, *layer: Any, **options: Any) -> "folium.Map":
        """Return the Folium map of its coverage."""
        return self.coverage().explore(*layer, **options)

    def plot(self, *layer_or_ax: Any, **options: Any) -> "Axes":
        """Draw its coverage on matplotlib axes, and return them."""
        return self.coverage().plot(*layer_or_ax, **options)

    def at(self, points: gpd.GeoDataFrame | gpd.GeoSeries) -> gpd.GeoDataFrame:
        """Return some places with the signal, the throughput and the serving cell at each."""
        return self.coverage().at(points)

    def __repr__(self) -> str:
        cells = self._variant.table.cells
        inside = cells[cells["in_area"]]
        return (
            f"<Network {self.name}: {len(inside):,} cells on {inside['site_id'].nunique():,} sites "
            f"in the area, and {len(cells) - len(inside):,} around it>"
        )

    def _ask(self, question: str, tables: Mapping[str, Any]) -> "Result":
        """Answer the question whose folder has this name."""
        variant = self._variant
        if tables:
            project = variant.project.with_tables(tables)
            variant = (variant.planning if tables.keys() <= _PLANNERS_TABLES else variant.under)(
                project
            )
        compile_ahead(question)
        workflow = importlib.import_module(f"geoplan.workflows.{question}.run")
        with progress.task(f"Running {question}"):
            try:
                return cast("Result", workflow.run(variant))
            except MemoryError as error:
                error.add_note(
                    f"{_LESS_MEMORY[question]}. Or raise area.pixel_m, or plan a smaller area."
                )
                raise


def answer(question: str, project: Project) -> "Result":
    """Ask one question of a project's network, which reads and computes only what that needs."""
    return Network._of(Variant(project))._ask(question, {})
