"""Values that are well formed, but cannot mean what they say."""

import geopandas as gpd
import pytest

from geoplan import InputError
from geoplan.io.project.radio import RadioSettings
from geoplan.io.project.sources import SiteSource
from geoplan.io.sites.database import load_sites
from geoplan.io.sites.operators import operator_key


def test_altitudes_are_not_taken_for_heights_unless_the_user_insists(mast, warned):
    assert mast("Height", "540", "562").height_m.tolist() == [32, 32]
    assert "look like altitudes" in warned()
    assert mast("Height", "540", columns={"height_m": "Height"}).height_m.tolist() == [540]


def test_high_masts_are_kept_and_questioned(mast, warned):
    assert mast("Rad Center", "150", "180").height_m.tolist() == [150, 180]
    assert 'If they are feet, set sites.columns = { height_ft = "Rad Center" }' in warned()


def test_indoor_systems_are_small_cells(mast, warned):
    cells = mast("Site type,Height", "Macro,8", "IBS,20", ",0", "Microwave,30")
    assert cells.tier.tolist() == ["macro", "small", "small", "macro"]
    assert "rows 3, 4 are indoor" in warned()


def test_a_beam_of_360_degrees_is_omni(mast):
    assert mast("Azimuth,HBW", "0,360", "0,65").antenna.tolist() == ["omni", "sector"]


@pytest.mark.parametrize(
    ("header", "on", "off"),
    [
        ("Status", "On Air", "Dismantled"),
        ("administrativeState", "UNLOCKED", "LOCKED"),
        ("Cell active state", "CELL_ACTIVE", "CELL_DEACTIVE"),
        ("Active", "True", "False"),
        ("Stage", "Live", "Planned"),
        ("小区状态", "激活", "去激活"),
    ],
)
def test_cells_off_the_air_are_left_out_unless_chosen(mast, warned, header, on, off):
    lines = f"Cell,{header}", f"a,{on}", f"b,{off}"
    assert mast(*lines).cell_id.tolist() == ["a"]
    assert f'1 of the rows of sites are left out, as their "{header}" is {off}' in warned()
    assert mast(*lines, where={header: [on, off]}).cell_id.tolist() == ["a", "b"]


def test_the_state_of_a_feature_or_a_country_leaves_nothing_out(mast, warned):
    assert len(mast("RET status,VoLTE,State", "Active,Enabled,OH", "Inactive,Disabled,TX")) == 2
    assert "left out" not in warned()


def test_a_name_that_repeats_is_the_sites_where_another_names_the_cell(cells_of):
    rows = (f"Hill,{7000 + n},48.2,16.4" for n in range(2))
    cells = cells_of("Cell Name,ECI,lat,lon", *rows, "Dale,9000,48.3,16.4")
    assert cells.cell_id.tolist() == ["7000", "7001", "9000"]
    assert cells.site_id.tolist() == ["Hill", "Hill", "Dale"]


def test_a_sectors_name_on_each_of_its_carriers(mast):
    assert mast("Cell,Band", "Hill1,800", "Hill1,1800").cell_id.tolist() == [
        "Hill1-800",
        "Hill1-1800",
    ]


def test_identifiers_that_a_spreadsheet_rounded_merge_nothing(cells_of, warned):
    cells = cells_of(
        "Site,CGI,lat,lon", "1.2E+11,2.34E+14,48.2,16.4", "1.2E+11,2.34E+14,48.201,16.4"
    )
    assert (cells.site_id.nunique(), cells.cell_id.nunique()) == (2, 2)
    assert 'has turned "CGI" into such as "2.34E+14"' in warned()


def test_distant_masts_with_one_name_each_draw_a_sites_power(cells_of, warned):
    rows = "Mill,48.2,16.4", "Mill,48.2003,16.4", "Mill,48.25,16.4"
    cells = cells_of("Site,lat,lon", *rows)
    assert cells.site_id.tolist() == ["Mill", "Mill", "Mill~2"]
    assert cells.max_power_w.tolist() == [432.5, 432.5, 865]
    assert "share a site's name: Mill" in warned()


def test_sites_all_at_one_position_are_warned_of(mast, warned):
    mast("Site", "A", "B", "C")
    assert "3 of the 3 sites share their position" in warned()


@pytest.mark.parametrize("mirrored", ["-5.31,36.82", "5.31,-36.82", "-5.31,-36.82", "36.82,5.31"])
def test_mirrored_groups_are_not_settled_by_a_vote(cells_of, inputs, mirrored):
    lines = "lat,lon", "5.3,36.8", "5.32,36.8", "5.3,36.83", mirrored
    with pytest.raises(InputError, match=r"mirror each other: rows 5 .* rows 2, 3, 4 .*either"):
        cells_of(*lines, skip_invalid=True)
    lat, lon = map(float, mirrored.split(","))
    area = gpd.GeoSeries.from_xy([lon], [lat], crs=4326).to_crs(3857).buffer(5000)
    source = SiteSource(file="table.csv", skip_invalid=True)
    assert load_sites(source, inputs, None, RadioSettings(), near=area).table.frame.index.size == 1


def test_a_town_on_the_meridian_is_no_mirror(cells_of, warned):
    assert len(cells_of("lat,lon", "51.5,0.05", "51.5,-0.05", "51.52,0.1", "51.52,-0.1")) == 4
    assert warned() == ""


def test_an_operator_is_one_with_or_without_its_legal_form(mast):
    assert len(set(map(operator_key, ["Aster", "ASTER Ltd.", "Aster Limited", "Aster S/A"]))) == 1
    assert mast("Company", "Aster", "Birch").operator.tolist() == ["Aster", "Birch"]


def test_a_crowd_export_without_some_columns(cells_of):
    cells = cells_of("mcc,net,cell,lon,lat", "232,1,77,16.4,48.2", "232,1,77,16.5,48.2")
    assert (cells.operator.tolist(), cells.cell_id.tolist()) == (["232-01"] * 2, ["77", "77~2"])


def test_a_slip_in_sitefinders_technology_adds_no_cells(cells_of, warned):
    def rows(*names):
        header = "Operator,Opref,Sitengr,Antennaht,Transtype,Freqband,Powerdbw"
        return cells_of(header, *(f"Aster,7,SP5100006000,20,{name},900,25" for name in names))

    assert len(rows("GSM", "gsm ", "GSM.")) == 3
    rows("GSM", "GMS")
    assert "no Transtype GMS" in warned()
