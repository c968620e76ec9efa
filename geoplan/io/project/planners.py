"""The tables of what could be built, and of each planner."""

from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from geoplan.io.project.demand import Scenario
from geoplan.io.project.sources import Source, Zone
from geoplan.io.project.values import (
    Decibels,
    NotNegative,
    Number,
    OneOrMore,
    Positive,
    Section,
    Share,
)
from geoplan.model.choices import (
    Association,
    DimensionMethod,
    DimensionModel,
    Grouping,
    Mimo,
    ObjectiveName,
    SleepMethod,
    Solver,
    Technology,
)
from geoplan.model.equipment import Tier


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
    technology: Technology | None = None
    mimo: Mimo | None = None
    electrical_tilt_deg: Annotated[Number, Field(ge=-30, le=30)] | None = None


class DeploySettings(Section):
    objective: Literal["auto", ObjectiveName] = "energy-efficiency"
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
    search: Literal["auto", "quick", "thorough"] = "auto"

    @model_validator(mode="after")
    def _samples_only_capacity(self) -> Self:
        if self.capacity == "sampled" and self.objective != "energy-efficiency":
            raise ValueError('capacity = "sampled" needs objective = "energy-efficiency"')
        return self


class DimensionSettings(Section):
    model: DimensionModel = "interference-free"
    target: Annotated[Share, Field(gt=0)] = 0.98
    minimise: Literal["cost", "energy"] = "cost"
    years: Annotated[Positive, Field(le=100)] = 5
    price_per_kwh: NotNegative = 0.25
    method: DimensionMethod = "auto"
    solver: Solver = "columns"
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
    method: SleepMethod = "auto"
    compare: Annotated[list[SleepMethod], OneOrMore] = []
    deployment: Source | None = None
    switch: Literal["sector", "site"] = "sector"
    always_on: Annotated[list[Annotated[str, BeforeValidator(str)]], OneOrMore] = []
    coverage_layer: bool = False
    min_throughput_mbps: NotNegative = 2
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
