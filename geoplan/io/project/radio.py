"""The [radio] and [calibrate] tables."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from geoplan.io.project.sources import OptionalSource, RasterSource
from geoplan.io.project.values import (
    Decibels,
    Number,
    OneOrMore,
    Positive,
    Rsrp,
    Section,
    SeveralData,
    Share,
)
from geoplan.model.choices import (
    Antennas,
    BuildingClass,
    CarrierRule,
    Environment,
    FarField,
    Interference,
    Mimo,
    ModelName,
    RateModel,
    Sight,
    Walls,
)

ClutterHeight = Annotated[Number, Field(ge=0, le=500)]
#: TOML has no null, so "none" turns a threshold off.
Threshold = Annotated[Rsrp | None, BeforeValidator(lambda value: None if value in _OFF else value)]
_OFF = ("none", -math.inf)


class RadioSettings(Section):
    model: ModelName = "3gpp-36.814"
    small_model: ModelName | None = None
    environment: Environment = "urban"
    line_of_sight: Sight = "mixed"
    walls: Walls | None = None
    building_class: BuildingClass = "traditional"
    antennas: Antennas = "flat"
    interference: Interference = "full"
    rate: RateModel = "shannon"
    carriers: CarrierRule = "strongest"
    min_rsrp_dbm: Threshold = None
    idle_activity: Share = 0.1
    outside_load: Share | None = None
    mimo: Mimo = "2x2"
    user_height_m: Positive = 1.5
    bandwidth_mhz: Positive = 10
    noise_figure_db: Decibels = 9
    max_spectral_efficiency: Annotated[float, Field(gt=0)] = 6
    indoor_loss_db: Annotated[Decibels, Field(ge=0)] = 0
    shadowing: bool = False
    shadowing_macro_db: Annotated[Number, Field(ge=0, le=20)] = 8
    shadowing_small_db: Annotated[Number, Field(ge=0, le=20)] = 10
    shadowing_distance_m: Positive = 50
    terrain: Annotated[list[RasterSource], OneOrMore] = []
    terrain_step_m: Annotated[Number, Field(ge=1, le=1000)] | None = None
    fill_height_m: Annotated[Number, Field(ge=-500, le=9000)] | None = None
    sea_level_m: Annotated[Number, Field(ge=-500, le=9000)] | None = None
    clutter: Annotated[list[RasterSource], OneOrMore] = []
    clutter_classes: dict[int, ClutterHeight] = {}
    clutter_height_m: ClutterHeight | None = None
    delta_n: Annotated[Number, Field(gt=0, lt=157)] = 45
    n0: Annotated[Number, Field(ge=200, le=500)] = 325
    time_percent: Annotated[Number, Field(ge=1, le=50)] = 50
    polarisation: Literal["vertical", "horizontal"] = "vertical"
    cache: bool = True
    far_field: FarField = "smooth"
    rasters: Path | None = None
    rasters_include_antenna: bool = False
    calibration: Path | None = None

    @property
    def states_walls(self) -> bool:
        """Whether the project gives its own loss into buildings."""
        return self.walls is not None or "indoor_loss_db" in self.model_fields_set

    @property
    def reads_rasters(self) -> bool:
        return "rasters" in (self.model, self.small_model)


class CalibrateSettings(OptionalSource):
    file: SeveralData | None = None
    cell: Annotated[str, BeforeValidator(str)] | None = None
    quantity: Literal["rsrp_dbm", "rx_power_dbm", "path_loss_db"] | None = None
    max_gps_error_m: Positive = 50
    includes_antenna: bool = True
    surface: bool = True
    strongest_only: bool | None = None
    floor_dbm: Annotated[Number, Field(ge=-200, le=0)] | None = None
    block_m: Annotated[Number, Field(ge=20)] = 200
    folds: Annotated[int, Field(ge=2, le=20)] = 10
    skip_invalid: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_files_alone(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, list | tuple) else value
