"""What all results share, whether or not they come from one scene: to ask, show and save."""

import json
from abc import abstractmethod
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import geopandas as gpd
import pandas as pd

from geoplan._version import __version__
from geoplan.compute import progress
from geoplan.io.export.gis_files import Files, write_layers, write_rasters
from geoplan.io.export.plain import as_plain
from geoplan.io.export.publish import REPORT, SUMMARY, publish
from geoplan.io.export.staging import files_in
from geoplan.io.project.outputs import BasemapSettings, checked_formats
from geoplan.io.rasters.raster import Raster
from geoplan.io.tables.delimited import write_csv
from geoplan.model.errors import InputError, suggest
from geoplan.workflows.drawable import Drawable
from geoplan.workflows.points import Service, as_frame

if TYPE_CHECKING:
    from geoplan.report.notebook.view import View
    from geoplan.report.page import Page
    from geoplan.report.webmap import VectorLayer

RESULT_FORMAT = 1


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Answer(Drawable):
    """A headline with its notes, its files and its report."""

    _command: ClassVar[str]
    #: The layer that says most about the answer, if it is not the report's first.
    _telling_layer: ClassVar[str] = ""
    #: Why the target was not met, or None if it was or there was none.
    shortfall: str | None = None

    @property
    @abstractmethod
    def headline(self) -> str:
        """The answer in a sentence."""

    @property
    @abstractmethod
    def assumptions(self) -> list[str]:
        """Every value that the inputs did not give."""

    @property
    @abstractmethod
    def warnings(self) -> list[str]:
        """What may make the answer mislead."""

    def summary(self) -> dict[str, Any]:
        """Return the content of summary.json, but for its list of files."""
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
            **self._provenance(),
        }

    def save(
        self,
        folder: str | Path,
        *,
        overwrite: bool = False,
        report: bool = True,
        formats: str | Iterable[str] | None = None,
    ) -> Path:
        """Write the layers, the summary and the report to a folder, and return it.

        `formats` stands in for the project's `output.formats`.
        """
        formats = checked_formats(self._formats if formats is None else formats)
        write = partial(self._write, home=Path(folder), report=report, formats=formats)
        publish(Path(folder), write, overwrite=overwrite)
        return Path(folder)

    def at(
        self, points: gpd.GeoDataFrame | gpd.GeoSeries, *, when: str | int | None = None
    ) -> gpd.GeoDataFrame:
        """Return some places with the signal, the throughput and the serving cell at each.

        A plan answers for the network after it. `when` may be "before", a roll-out's year, or a
        step of a schedule. A column whose name is taken gains the suffix "_predicted".
        """
        frame = as_frame(points)
        return self._service(when).at(frame, self._outline.crs)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.headline}>"

    def _repr_html_(self) -> str:
        from geoplan.report.charts import undrawn
        from geoplan.report.notebook.display import display

        with undrawn():
            page = self._page()
        return display(
            f"{page.title} · {self._name}",
            self.headline,
            shortfall=self.shortfall,
            figures=[(own.label, own.value, own.note) for own in page.figures],
            warnings=self.warnings,
            assumptions=self.assumptions,
        )

    def _view(self, layer: str | None) -> "View":
        from geoplan.report.charts import undrawn
        from geoplan.report.notebook.view import View

        with undrawn():
            view = View.of(self._page_in_context(), self._name, self._outline)
        if layer is None and self._telling_layer in [own.name for own in view.rasters]:
            layer = self._telling_layer
        return view if layer is None else view.showing(layer, self._drawn(), self._servers)

    def _drawn(self) -> Mapping[str, Raster]:
        """Return the rasters that a map can show, by name."""
        return self._files().in_memory

    def _servers(self, name: str) -> pd.DataFrame:
        """Return the cells that a best-server raster may hold, by `cell_index`."""
        return self._files().servers("frequency_mhz")

    def _service(self, when: str | int | None) -> Service:
        """Return the network that `at` asks."""
        rasters = self._files().rasters
        folder = f"{self._when(when, 'after', 'before')}/" if "after/sinr_db" in rasters else ""
        if not folder:
            self._when(when)
        return Service(rasters, self._servers(f"{folder}best_server"), folder)

    def _when(self, when: str | int | None, *choices: str | int) -> str | int | None:
        """Return one of some choices: by default, the first."""
        if when is None:
            return choices[0] if choices else None
        if not choices:
            raise InputError(f"when: {self._command} has one network, today's. Leave it out.")
        if when not in choices:
            raise InputError(f'when: "{when}" is unknown. {suggest(when, choices)}')
        return choices[choices.index(when)]  # a year of 2.0 is year 2

    @property
    @abstractmethod
    def _name(self) -> str:
        """What the report calls the project."""

    @property
    @abstractmethod
    def _outline(self) -> gpd.GeoDataFrame:
        """The area, in the working CRS."""

    @property
    def _formats(self) -> Iterable[str]:
        return ()

    @abstractmethod
    def _figures(self) -> dict[str, Any]: ...

    def _provenance(self) -> dict[str, Any]:
        """Return the summary's last keys, which say what the answer was made from."""
        return {"settings": {"crs": self._outline.crs.to_string()}}

    @abstractmethod
    def _files(self) -> Files: ...

    def _saved_files(self) -> Files:
        """Return the files, with any that are worked out only when they are wanted."""
        return self._files()

    @abstractmethod
    def _page(self) -> "Page":
        """Describe the report. It imports the report layer itself, which is slow to load."""

    def _context(self) -> list["VectorLayer"]:
        """Return the layers that help to find one's way."""
        return []

    @property
    def _tiles(self) -> BasemapSettings | None:
        return None

    def _page_in_context(self) -> "Page":
        page = self._page()
        return replace(page, vectors=[*self._context(), *page.vectors])

    def _report(self, page: "Page", summary: dict[str, Any]) -> str:
        from geoplan.report.page import render

        return render(page, self._name, self._outline, summary, self._tiles)

    def _write_own(self, folder: Path) -> None:
        """Write any files that only this kind of result has."""

    def _write_tables(self, files: Files, folder: Path, home: Path) -> None:
        for name, table in files.tables.items():
            write_csv(as_plain(table), folder / f"{name}.csv")

    @progress.task("Writing the results")
    def _write(self, folder: Path, *, home: Path, report: bool, formats: Collection[str]) -> None:
        """Write everything to a folder whose files will then move to `home`."""
        self._write_own(folder)
        files, summary = self._saved_files(), self.summary()
        page = self._page_in_context() if report else None  # its charts may be drawn meanwhile
        write_layers(files, self._outline, folder, formats)
        self._write_tables(files, folder, home)
        write_rasters(files, folder)
        if page:
            (folder / REPORT).write_text(self._report(page, summary), encoding="utf-8")
        summary["files"] = files_in(folder)
        text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
        (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")
