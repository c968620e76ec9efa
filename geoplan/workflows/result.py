"""What all results share: their notes, their summary and how they are saved."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import geopandas as gpd
import pandas as pd

from geoplan._version import __version__
from geoplan.compute.threads import parallel_map
from geoplan.io.delimited import write_csv
from geoplan.io.publish import SUMMARY, files_in, publish
from geoplan.io.raster import Raster, write_raster
from geoplan.io.vector import write_geojson, write_geopackage
from geoplan.workflows.scene import Scene

if TYPE_CHECKING:
    from geoplan.report.page import Page

RESULT_FORMAT = 1
REPORT = "report.html"


@dataclass(frozen=True)
class Files:
    """A result's data, by file name without the suffix."""

    layers: dict[str, gpd.GeoDataFrame]
    rasters: Mapping[str, Raster] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(ABC):
    """The answer to one question."""

    _command: ClassVar[str]
    _scene: Scene
    #: Why the target was not met, or None if it was or there was none.
    shortfall: str | None = None

    @property
    @abstractmethod
    def headline(self) -> str:
        """The answer in a sentence."""

    @property
    def assumptions(self) -> list[str]:
        """Every value that the inputs did not give."""
        return list(self._scene.notes.assumptions)

    @property
    def warnings(self) -> list[str]:
        """What may make the answer mislead."""
        return list(self._scene.notes.warnings)

    @property
    def set_aside(self) -> pd.DataFrame:
        """The sites' bad rows that `skip_invalid` left out, each with its reason."""
        return self._scene.set_aside

    def summary(self) -> dict[str, Any]:
        """Return the content of summary.json, but for its list of files."""
        scene = self._scene
        settings = json.loads(scene.settings.model_dump_json())
        return {
            "format": RESULT_FORMAT,
            "generator": "geoplan",
            "version": __version__,
            "command": self._command,
            "headline": self.headline,
            "shortfall": self.shortfall,
            **self._figures(),
            "assumptions": self.assumptions,
            "warnings": self.warnings,
            "settings": settings | {"crs": scene.crs.to_string()},
            "inputs": dict(scene.inputs.hashes),
        }

    def save(self, folder: str | Path, *, overwrite: bool = False, report: bool = True) -> Path:
        """Write the layers, the summary and the report to a folder, and return it."""
        publish(Path(folder), partial(self._write, report=report), overwrite=overwrite)
        return Path(folder)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.headline}>"

    @abstractmethod
    def _figures(self) -> dict[str, Any]: ...

    @abstractmethod
    def _files(self) -> Files: ...

    @abstractmethod
    def _page(self) -> "Page":
        """Describe the report. It imports the report layer itself, which is slow to load."""

    def _write(self, folder: Path, *, report: bool) -> None:
        files, summary = self._files(), self.summary()
        for name, layer in files.layers.items():
            write_geojson(layer, folder / f"{name}.geojson")
        write_geopackage({"area": self._scene.outline, **files.layers}, folder / "plan.gpkg")
        for name, table in files.tables.items():
            write_csv(table, folder / f"{name}.csv")
        if len(self.set_aside):
            write_csv(self.set_aside, folder / "set_aside.csv")
        parallel_map(
            lambda name: write_raster(files.rasters[name], folder / f"{name}.tif"),
            list(files.rasters),
            "Writing rasters",
        )
        if report:
            from geoplan.report.layers import building_layers
            from geoplan.report.page import render

            content = self._page()
            context = building_layers(self._scene.footprints, self._scene.area)
            content = replace(content, vectors=[*context, *content.vectors])
            page = render(content, self._scene.name, self._scene.outline, summary)
            (folder / REPORT).write_text(page, encoding="utf-8")
        summary["files"] = files_in(folder)
        text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
        (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")
