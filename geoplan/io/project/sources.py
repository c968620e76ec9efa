"""The tables that name a file of rows or shapes: [sites], [area], [buildings] and their like."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    field_serializer,
    model_validator,
)
from pyproj import CRS

from geoplan.io.project.values import (
    Crs,
    Data,
    NotNegative,
    Number,
    OneOrMore,
    Positive,
    Section,
)


def _check_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f'"{name}" is not a known encoding. Give one such as "cp1250"') from None
    return name


def _none_as_empty(value: Any) -> Any:
    return [] if value is None else value


class OptionalSource(Section):
    """Where a table of data is, and how to read it."""

    file: Data | None = None
    layer: str | None = None
    encoding: Annotated[str, BeforeValidator(str), AfterValidator(_check_encoding)] | None = None
    crs: Crs | None = None
    where: dict[str, Annotated[list[bool | int | float | str], OneOrMore]] = {}
    columns: dict[str, str] = {}

    @model_validator(mode="before")
    @classmethod
    def _from_file_alone(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | Path | pd.DataFrame) else value

    @model_validator(mode="after")
    def _has_file_to_read(self) -> Self:
        if self.file is None and (self.layer or self.where or self.columns):
            raise ValueError("layer, where and columns need a file. Add file = ...")
        return self


class Source(OptionalSource):
    file: Data


class Zone(Source):
    """Places to keep out of."""

    buffer_m: NotNegative = 0


class Join(Source):
    on: str


class SiteJoin(Source):
    #: A column that two tables share, or one of each, as in "Name=Site". By default it is found.
    on: str | None = None


class SiteSource(Source):
    #: The other tables of one database: its sites, its transmitters or its cells.
    join: Annotated[list[SiteJoin], OneOrMore, BeforeValidator(_none_as_empty)] = []
    skip_invalid: bool = False

    @field_serializer("join", mode="wrap")
    def _lone_join_as_a_table(self, joins: Any, dump: SerializerFunctionWrapHandler) -> Any:
        return dump(joins) if len(joins) > 1 else next(iter(dump(joins)), None)


class AreaSettings(OptionalSource):
    bounds: tuple[Number, Number, Number, Number] | None = None
    pixel_m: Positive = 25
    margin_m: NotNegative = 3000
    tile_pixels: Annotated[int, Field(ge=16, le=4096)] | None = None
    region_cells: Annotated[int, Field(ge=3)] | None = None

    @property
    def box(self) -> tuple[float, float, float, float] | None:
        """The bounds. Where they cross the antimeridian, the east is beyond 180."""
        if self.bounds is None:
            return None
        west, south, east, north = self.bounds
        crosses = west - east > 180 and self.crs and CRS.from_user_input(self.crs).is_geographic
        return west, south, east + (360 if crosses else 0), north

    @model_validator(mode="after")
    def _is_one_shape(self) -> Self:
        if self.bounds and self.file is not None:
            raise ValueError("give file or bounds, not both")
        if (box := self.box) and (box[0] >= box[2] or box[1] >= box[3]):
            raise ValueError("bounds enclose nothing. Give them as [xmin, ymin, xmax, ymax]")
        return self


class RasterSource(Section):
    """A raster, a zip or a folder of them, or a glob."""

    file: Path
    crs: Crs | None = None
    #: Of its heights. It overrules the file's own.
    unit: Literal["m", "dm", "cm", "ft", "us-ft"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_file_alone(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | Path) else value


class BuildingSettings(Source):
    level_m: Annotated[Number, Field(ge=1, le=10)] = 3
    default_height_m: Annotated[Positive, Field(le=1000)] = 10
