"""Every key of the project file. docs/project-file.md is the reference."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    SerializeAsAny,
    TypeAdapter,
    model_validator,
)
from pyproj import CRS
from pyproj.exceptions import CRSError

from geoplan.model.equipment import Tier
from geoplan.planning.deployment.objectives import ObjectiveName
from geoplan.planning.dimensioning import problem as dimensioning
from geoplan.planning.dimensioning.layout import Grouping
from geoplan.planning.operation.problem import Association, Method
from geoplan.propagation.pathloss import Environment
from geoplan.propagation.tr38901 import Sight, Walls
from geoplan.propagation.validity import ModelName

PROJECT_FORMAT = 1


def _as_list(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else [value]


def _check_crs(text: str) -> str:
    try:
        CRS.from_user_input(text)
    except CRSError:
        raise ValueError(f'"{text}" is not a known CRS. Give a code such as "EPSG:27700"') from None
    return text


def _check_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f'"{name}" is not a known encoding. Give one such as "cp1250"') from None
    return name


def _check_data(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return value
    if isinstance(value, str | Path):
        return Path(value)
    raise ValueError("should be the path of a file or, from Python, a GeoDataFrame")


def _describe_data(value: Any) -> str:
    return value.as_posix() if isinstance(value, Path) else "(table in memory)"


Number = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Decibels = Annotated[Number, Field(ge=-100, le=100)]
Crs = Annotated[str, BeforeValidator(str), AfterValidator(_check_crs)]
#: A Path or a DataFrame.
Data = Annotated[Any, PlainValidator(_check_data), PlainSerializer(_describe_data)]
OneOrMore = BeforeValidator(_as_list)


class Section(BaseModel):
    """A table of the project file."""

    model_config = ConfigDict(extra="forbid", frozen=True, ser_json_inf_nan="strings")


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


class SiteSource(Source):
    #: A second table, of sectors or of sites, that shares the column `on` with the first.
    join: Join | None = None
    skip_invalid: bool = False


class AreaSettings(OptionalSource):
    bounds: tuple[Number, Number, Number, Number] | None = None
    pixel_m: Positive = 25
    margin_m: NotNegative = 3000
    tile_pixels: Annotated[int, Field(ge=16, le=4096)] | None = None

    @model_validator(mode="after")
    def _is_one_shape(self) -> Self:
        if self.bounds and self.file is not None:
            raise ValueError("give file or bounds, not both")
        if self.bounds and (self.bounds[0] >= self.bounds[2] or self.bounds[1] >= self.bounds[3]):
            raise ValueError("bounds enclose nothing. Give them as [xmin, ymin, xmax, ymax]")
        return self


class TileSource(Section):
    """A raster, a zip or a folder of them, or a glob."""

    file: Path
    crs: Crs | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_file_alone(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | Path) else value


ClutterHeight = Annotated[Number, Field(ge=0, le=500)]


class RadioSettings(Section):
    model: ModelName = "3gpp-36.814"
    small_model: ModelName | None = None
    environment: Environment = "urban"
    line_of_sight: Sight = "mixed"
    walls: Walls | None = None
    user_height_m: Positive = 1.5
    bandwidth_mhz: Positive = 10
    noise_figure_db: Decibels = 9
    max_spectral_efficiency: Annotated[float, Field(gt=0)] = 6
    indoor_loss_db: Annotated[Decibels, Field(ge=0)] = 0
    shadowing: bool = False
    shadowing_macro_db: Annotated[Number, Field(ge=0, le=20)] = 8
    shadowing_small_db: Annotated[Number, Field(ge=0, le=20)] = 10
    shadowing_distance_m: Positive = 50
    terrain: Annotated[list[TileSource], OneOrMore] = []
    terrain_step_m: Annotated[Number, Field(ge=1, le=1000)] | None = None
    fill_height_m: Annotated[Number, Field(ge=-500, le=9000)] | None = None
    clutter: Annotated[list[TileSource], OneOrMore] = []
    clutter_classes: dict[int, ClutterHeight] = {}
    clutter_height_m: ClutterHeight | None = None
    delta_n: Annotated[Number, Field(gt=0, lt=157)] = 45
    n0: Annotated[Number, Field(ge=200, le=500)] = 325
    time_percent: Annotated[Number, Field(ge=1, le=50)] = 50
    polarisation: Literal["vertical", "horizontal"] = "vertical"
    cache: bool = True
    rasters: Path | None = None
    rasters_include_antenna: bool = False
    calibration: Path | None = None


class DemandSettings(OptionalSource):
    join: Join | None = None
    column: str | None = None
    users: Positive | None = None
    rate_mbps: Positive = 0.5


class ProfileSource(Source):
    """A table of traffic against time."""

    column: str | None = None
    time_column: str | None = None
    step_minutes: Annotated[int, Field(ge=1)] = 60
    date_order: Literal["day-first", "month-first"] | None = None
    time_zone: str | None = None

    @model_validator(mode="after")
    def _steps_fill_a_day(self) -> Self:
        if 24 * 60 % self.step_minutes:
            raise ValueError("step_minutes must divide a day evenly. Try 15, 30 or 60")
        return self


def _check_profile(value: Any) -> Any:
    if value is None or (isinstance(value, str) and value in ("day", "week")):
        return value
    if not pd.api.types.is_list_like(value) or isinstance(value, dict | pd.DataFrame | Section):
        return ProfileSource.model_validate(value)
    shares = TypeAdapter(list[NotNegative]).validate_python(list(value))
    if not any(shares):
        raise ValueError("it holds no traffic. Give shares of the peak, as in [0.2, 0.6, 1, 0.8]")
    if max(shares) > 1:
        raise ValueError(
            f"{max(shares):g} is above 1, the busy hour. Divide each value by the largest, and "
            "set the busy hour's traffic with demand.users"
        )
    return shares


#: The text is "day" or "week".
ProfileSetting = ProfileSource | str | list[float] | None


class ProjectDemand(DemandSettings):
    """The project's own demand, which also varies over time."""

    profile: Annotated[ProfileSetting, PlainValidator(_check_profile), SerializeAsAny()] = None


class Scenario(DemandSettings):
    """A demand that a deployment must also meet. What it leaves out comes from [demand]."""

    name: str | None = None
    weight: Positive = 1


class BuildingSettings(Source):
    level_m: Annotated[Number, Field(ge=1, le=10)] = 3
    default_height_m: Annotated[Positive, Field(le=1000)] = 10


class CandidateSettings(Section):
    feasible: Annotated[list[Source], OneOrMore] = []
    mount: Annotated[list[Literal["rooftops", "facades"]], OneOrMore] = []
    pole_m: Annotated[Positive, Field(le=100)] = 3
    exclude: Annotated[list[Zone], OneOrMore] = []
    grid_m: Annotated[Number, Field(ge=1)] = 100


class EquipmentSettings(Section):
    """Equipment of the user's own. What it leaves out comes from a preset."""

    preset: str | None = None
    tier: Tier | None = None
    tx_power_dbm: Decibels | None = None
    antenna_gain_dbi: Decibels | None = None
    height_m: Positive | None = None
    max_power_w: Positive | None = None
    cost: Positive | None = None
    opex_per_year: NotNegative | None = None
    sectors: Annotated[int, Field(ge=1, le=6)] | None = None
    static_share: Share | None = None
    bias_db: Decibels | None = None
    frequency_mhz: Positive | None = None
    bandwidth_mhz: Positive | None = None


class DeploySettings(Section):
    objective: ObjectiveName = "energy-efficiency"
    equipment: Annotated[list[str], OneOrMore, Field(min_length=1)] = ["micro-1w"]
    rank_by: Literal["watt", "cost"] = "watt"
    spectrum: Literal["shared", "split"] = "shared"
    frequency_mhz: Positive | None = None
    bias_db: Decibels = 0
    target: Annotated[Number, Field(ge=1)] | None = None
    max_sites: Annotated[int, Field(ge=0)] | None = None
    budget: NotNegative | None = None
    budget_w: NotNegative | None = None
    min_spacing_m: NotNegative = 0
    min_distance_to_existing_m: NotNegative = 0
    forced: Annotated[list[Source], OneOrMore] = []
    forbidden: Annotated[list[Zone], OneOrMore] = []
    scenarios: Annotated[list[Scenario], OneOrMore] = []
    capacity: Literal["expected", "sampled"] = "expected"
    drops: Annotated[int, Field(ge=1, le=100)] = 5
    method: Literal["greedy", "exhaustive"] = "greedy"
    refine: bool = False

    @model_validator(mode="after")
    def _samples_only_capacity(self) -> Self:
        if self.capacity == "sampled" and self.objective != "energy-efficiency":
            raise ValueError('capacity = "sampled" needs objective = "energy-efficiency"')
        return self


class DimensionSettings(Section):
    minimise: Literal["cost", "energy"] = "cost"
    years: Annotated[Positive, Field(le=100)] = 5
    price_per_kwh: NotNegative = 0.25
    method: dimensioning.Method = "auto"
    solver: dimensioning.Solver = "columns"
    time_limit_s: NotNegative = 60
    existing: Literal["candidates", "keep", "ignore"] = "candidates"
    macro_sites: Source | None = None
    small_cells: bool = True
    macro_equipment: str = "macro-20w"
    small_equipment: str = "micro-1w"
    capex_column: str | None = None
    opex_column: str | None = None
    nodes: Source | None = None
    node_m: Positive | None = None
    min_spectral_efficiency: Positive = 1
    snr_gap_db: Annotated[Decibels, Field(ge=0)] = 0
    macro_group_m: NotNegative = 500
    small_group_m: NotNegative = 100
    groups: Grouping = "cliques"
    macro_cover_m: Positive = 800
    spectrum: Literal["shared", "split"] = "split"
    frequency_mhz: Positive | None = None
    bias_db: Decibels = 0

    @model_validator(mode="after")
    def _has_one_kind_of_node(self) -> Self:
        if self.nodes is not None and self.node_m is not None:
            raise ValueError("give nodes or node_m, not both")
        return self


class OperateSettings(Section):
    method: Method = "auto"
    compare: Annotated[list[Method], OneOrMore] = []
    deployment: Source | None = None
    switch: Literal["sector", "site"] = "sector"
    always_on: Annotated[list[Annotated[str, BeforeValidator(str)]], OneOrMore] = []
    coverage: Share = 0.99
    coverage_dbm: Annotated[Number, Field(ge=-150, le=0)] = -80
    max_load: Annotated[Share, Field(gt=0)] = 0.9
    min_sinr_db: Decibels = -10
    sleep_share: Share = 0
    min_on_h: NotNegative = 2
    min_off_h: NotNegative = 2
    association: Association = "least-power"
    penalty_w: Positive | None = None
    penalty_from_load: Annotated[Share, Field(lt=1)] = 0.7
    penalty_exponent: Annotated[Number, Field(ge=1, le=10)] = 2
    node_m: Positive | None = None
    time_limit_s: NotNegative = 60
    price_per_kwh: NotNegative = 0.25
    co2_kg_per_kwh: NotNegative = 0.2


class CoverageSettings(Section):
    cell_rasters: bool = False


class CalibrateSettings(OptionalSource):
    includes_antenna: bool = True
    surface: bool = True
    block_m: Annotated[Number, Field(ge=20)] = 200
    folds: Annotated[int, Field(ge=2, le=20)] = 10
    skip_invalid: bool = False


Format = Literal["shapefile", "kmz", "geoparquet"]


class OutputSettings(Section):
    formats: Annotated[list[Format], OneOrMore] = []


class TileSettings(Section):
    """A basemap, which the reader's browser fetches."""

    url: str
    attribution: str

    @model_validator(mode="after")
    def _is_a_template(self) -> Self:
        fields = set(re.findall(r"\{(.*?)\}", self.url.replace("{-y}", "{y}")))
        if fields - {"s", "r"} != {"x", "y", "z"}:
            raise ValueError(
                "url needs {z}, {x} and {y}, and may have only {s} and {r} besides. Write it as "
                '"https://tiles.example.org/{z}/{x}/{y}.png"'
            )
        return self


class ContextSource(Source):
    name: str | None = None


class ReportSettings(Section):
    tiles: TileSettings | None = None
    context: Annotated[list[ContextSource], OneOrMore] = []


class Settings(Section):
    """A whole project."""

    format: Literal[1] = 1
    crs: Crs | None = None
    seed: Annotated[int, Field(ge=0)] = 0
    area: AreaSettings = AreaSettings()
    sites: SiteSource
    radio: RadioSettings = RadioSettings()
    buildings: BuildingSettings | None = None
    demand: ProjectDemand = ProjectDemand()
    candidates: CandidateSettings = CandidateSettings()
    equipment: dict[str, EquipmentSettings] = {}
    deploy: DeploySettings = DeploySettings()
    dimension: DimensionSettings = DimensionSettings()
    operate: OperateSettings = OperateSettings()
    coverage: CoverageSettings = CoverageSettings()
    calibrate: CalibrateSettings = CalibrateSettings()
    report: ReportSettings = ReportSettings()
    output: OutputSettings = OutputSettings()
