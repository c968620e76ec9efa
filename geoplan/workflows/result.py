"""What the results of all questions take from their scene: notes, settings and context."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from geoplan.io.export.gis_files import Files
from geoplan.io.project.assumptions import by_weight
from geoplan.io.project.outputs import BasemapSettings
from geoplan.io.rasters.raster import Raster
from geoplan.io.tables.delimited import write_csv
from geoplan.scene.network_table import as_written
from geoplan.scene.scene import Scene
from geoplan.workflows.answer import Answer

if TYPE_CHECKING:
    from geoplan.report.webmap import VectorLayer


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(Answer):
    """The answer to one question."""

    _scene: Scene
    #: Coarser rasters for the report, where the real ones are too large to hold.
    _overview: Mapping[str, Raster] | None = None

    @property
    def assumptions(self) -> list[str]:
        """Every value that the inputs did not give, those that matter most first."""
        return by_weight(self._scene.notes.assumptions)

    @property
    def warnings(self) -> list[str]:
        """What may make the answer mislead."""
        return list(self._scene.notes.warnings)

    @property
    def set_aside(self) -> pd.DataFrame:
        """The sites' bad rows that `skip_invalid` left out, each with its reason."""
        return self._scene.set_aside

    @property
    def _currency(self) -> str:
        return self._scene.settings.cost_unit

    @property
    def _name(self) -> str:
        return self._scene.name

    @property
    def _outline(self) -> gpd.GeoDataFrame:
        return self._scene.outline

    @property
    def _formats(self) -> Iterable[str]:
        return self._scene.settings.output.formats

    def _provenance(self) -> dict[str, Any]:
        scene = self._scene
        settings = json.loads(scene.settings.model_dump_json())
        return {
            **scene.notes.figures,
            "settings": settings | {"crs": scene.crs.to_string()},
            "inputs": dict(scene.inputs.hashes),
        }

    def _context(self) -> list["VectorLayer"]:
        from geoplan.report.layers import building_layers, context_layers

        scene = self._scene
        return building_layers(scene.footprints, scene.area) + context_layers(scene.context)

    @property
    def _tiles(self) -> BasemapSettings | None:
        return self._scene.settings.report.tiles

    def _write_tables(self, files: Files, folder: Path, home: Path) -> None:
        super()._write_tables(files, folder, home)
        for name, network in files.networks.items():
            write_csv(as_written(self._scene, network, home), folder / f"{name}.csv")
        if len(self.set_aside):
            write_csv(self.set_aside, folder / "set_aside.csv")


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a table as summary.json holds it."""
    rows: list[dict[str, Any]] = json.loads(table.to_json(orient="records", double_precision=12))
    return rows
