"""What licence registers hold beside cells: other services, repeats and several spellings."""

from itertools import permutations

import pytest

from geoplan import InputError
from geoplan.io.project.file import load_project
from geoplan.io.project.formats import FORMAT_2
from geoplan.io.project.radio import RadioSettings
from geoplan.io.project.sources import SiteSource
from geoplan.io.sites.database import load_sites
from geoplan.scene.scene import Scene
from geoplan.workflows.operate.setup import with_deployment

FIRST, SECOND = RadioSettings(), RadioSettings(**FORMAT_2["radio"])
LICENCE = {
    "NomeEntidade": "REDE SUL S.A.",
    "NumServico": "010",
    "NumEstacao": "7",
    "DesignacaoEmissao": "20M0G7W",
    "Tecnologia": "LTE",
    "FreqTxMHz": "2660",
    "Azimute": "0",
    "GanhoAntena": "16",
    "AnguloMeiaPotenciaAntena": "62.5",
    "AnguloElevacao": "3",
    "AlturaAntena": "28",
    "PotenciaTransmissorWatts": "20",
    "Latitude": "-25.43",
    "Longitude": "-49.27",
    "DataLicenciamento": "2021-05-04",
}
TAXI = {"NomeEntidade": "RADIO TAXI", "NumServico": "019", "NumEstacao": "9", "FreqTxMHz": "160"}


@pytest.fixture
def sheet(cells_of):
    """Read these lines as cells that all stand at one place."""
    return lambda header, *rows, **keys: cells_of(
        f"Lat,Lon,{header}", *(f"51.5,-0.1,{row}" for row in rows), **keys
    )


@pytest.fixture
def anatel(cells_of):
    """Read one row for each set of changes to a licence."""
    return lambda *changes, **keys: cells_of(
        ",".join(LICENCE), *(",".join((LICENCE | row).values()) for row in changes), **keys
    )


def said(inputs):
    return " ".join(inputs.notes.assumptions + inputs.notes.warnings)


def test_only_the_mobile_service_is_read(anatel, inputs):
    others = [{"NumServico": code, "Azimute": deg} for code, deg in (("10", "90"), ("", "180"))]
    assert anatel({}, *others, TAXI, TAXI | {"Latitude": "0"}).index.tolist() == [2, 3, 4]
    assert "2 rows of sites are not of the mobile service" in said(inputs)


@pytest.mark.parametrize("where", [{"NumServico": 19}, {"operator": "Radio Taxi"}])
def test_another_service_can_be_asked_for(anatel, where):
    assert anatel({}, TAXI, where=where).frequency_mhz.tolist() == [160]


def test_a_designator_gives_the_bandwidth_that_a_row_lacks(sheet, inputs):
    rows = ",100MG7W", ",1M40D7W", ",200kg7w", "15,5M00G7W", ",wide", ",2K70J3E", ","
    cells = sheet("BW,Emission Designator", *rows)
    assert cells.bandwidth_mhz.tolist() == [100, 1.4, 0.2, 15, 10, 10, 10]
    assert cells.assumed.str.contains("bandwidth_mhz").tolist() == [False] * 4 + [True] * 3
    assert 'row 6: Emission Designator "wide"' in inputs.notes.warnings[0]


def test_a_designator_is_a_channel_or_a_licence_that_holds_one(sheet):
    cells = sheet("Tech,Emission code", "LTE,17M9G7W", "LTE,7M50G7W", radio=SECOND)
    assert cells.bandwidth_mhz.tolist() == [20, 5]


@pytest.mark.parametrize("radio", [FIRST, SECOND])
def test_anatels_angles(anatel, inputs, radio):
    rows = [
        {"Azimute": "0", "AnguloElevacao": "-4"},
        {"Azimute": "120", "AnguloMeiaPotenciaAntena": "0"},
        {"Azimute": "240", "AnguloElevacao": "2/2"},
    ]
    cells = anatel(*rows, radio=radio)
    assert cells.tilt_deg.tolist() == [4, 3, 0]
    assert cells.beamwidth_deg.fillna(-1).tolist() == [62.5, -1, 62.5]
    assert "whatever its sign" in said(inputs)
    [warning] = inputs.notes.warnings
    assert 'row 4: AnguloElevacao "2/2"' in warning


def test_a_tilt_that_the_user_maps_keeps_its_sign(anatel):
    cells = anatel({"AnguloElevacao": "-4"}, columns={"tilt_deg": "AnguloElevacao"})
    assert cells.tilt_deg.tolist() == [-4]


def test_a_repeated_licence_is_one_cell(anatel, inputs):
    repeats = {}, {"Azimute": "360.0"}, {"NomeEntidade": "Rede Sul S/A"}
    others = {"Azimute": "120"}, {"Tecnologia": "NR"}, {"FreqTxMHz": "2680"}, {"NumEstacao": "8"}
    assert len(anatel(*repeats, *others)) == 5
    assert "2 rows of sites repeat another row's cell" in said(inputs)
    assert "differ" not in said(inputs)


@pytest.mark.parametrize(
    ("better", "worse"),
    [
        ({"DataLicenciamento": "01/02/2022"}, {"PotenciaTransmissorWatts": "80"}),
        ({}, {"AnguloMeiaPotenciaAntena": "", "PotenciaTransmissorWatts": "80"}),
        ({"GanhoAntena": "18"}, {"AlturaAntena": "50"}),
        ({"AlturaAntena": "50"}, {}),
    ],
)
def test_the_repeat_that_is_kept_does_not_depend_on_the_order(anatel, better, worse):
    for rows in permutations([better, worse]):
        assert anatel(*rows).index.tolist() == [2 + rows.index(better)]


def test_a_repeat_far_from_its_cell_is_pointed_out(anatel, inputs):
    assert len(anatel({}, {"Latitude": "-25.45", "GanhoAntena": "10"})) == 1
    assert "rows 3 are left out as repeats, but lie up to 2.2 km" in inputs.notes.warnings[0]


@pytest.mark.parametrize(
    ("header", "rows", "n_cells"),
    [
        ("Site,Band,Azimuth", ["A,1800,10", "A,1800,10", "A,1800,130"], 2),
        ("Cell,Band,Azimuth", ["A1,1800,10", "A1,1800,10"], 1),
        ("Cell,Band,Azimuth", ["A1,1800,10", "A2,1800,10"], 2),
        ("Our ref,Band,Azimuth", ["A1,1800,10", "A2,1800,10"], 2),
        ("Site,Band,Azimuth,Tilt", ["A,1800,10,2", "A,1800,10,9"], 2),
        ("Site,Band,Azimuth", ["A,1800,", "A,1800,"], 2),
        ("Site,Azimuth", ["A,10", "A,10"], 2),
    ],
)
def test_a_sheets_rows_are_one_cell_only_if_nothing_tells_them_apart(sheet, header, rows, n_cells):
    assert len(sheet(header, *rows)) == n_cells


@pytest.mark.parametrize("column", ["operator", "Licensee"])
@pytest.mark.parametrize("wanted", ["Rede Útil S.A.", "REDE UTIL S A", "rede util sa"])
def test_any_spelling_selects_all_of_an_operator(sheet, column, wanted):
    names = "REDE UTIL S A", "REDE UTIL S A", "Rede  Util S/A", "Rede Útil S.A.", "Rede Sul"
    cells = sheet("Licensee", *names, where={column: wanted})
    assert cells.operator.tolist() == ["Rede Útil S.A."] * 4


def test_operators_that_share_a_field_are_respelt_too(cells_of):
    rows = '1;52.5, 13.4;"Süd, Nord"', "2;52.6, 13.4;SUD"
    cells = cells_of("site_id;coordinates;operators", *rows, where={"operator": "sud"})
    assert cells.operator.tolist() == ["Süd", "Süd"]


def test_different_operators_stay_apart(sheet):
    assert sheet("Operator", "234-15", "23-415", "Go", "Go+", "?", "-").operator.nunique() == 6


def test_an_unknown_operator_is_refused_with_the_nearest(sheet):
    with pytest.raises(InputError, match='Did you mean "Rede Sul"'):
        sheet("Operator", "Rede Sul", where={"operator": "Rede Sol"})


def test_one_id_under_two_spellings_still_loads(sheet, inputs):
    cells = sheet("Operator,Cell", "Sul,A1", "SUL,A1", "Sul,A2", "Sul,")
    assert cells.cell_id.tolist()[:3] == ["A1~2", "A1", "A2"]
    assert "A1" in inputs.notes.warnings[0]


def test_a_stored_deployment_may_spell_its_operator_otherwise(write):
    write("cell_id,operator,lat,lon\nA,Sul S.A.,51.5,-0.1\nB,Sul S.A.,51.51,-0.11", "sites.csv")
    write("cell_id,operator,lat,lon\nC,SUL S/A,51.505,-0.1", "new.csv")
    path = write('sites = "sites.csv"\n[operate]\ndeployment = "new.csv"', "project.toml")
    cells = with_deployment(Scene.read(load_project(path, {}))).cells
    assert cells.operator.tolist() == ["Sul S.A."] * 3


@pytest.mark.parametrize("operator", ["TELEFÔNICA BRASIL S.A.", "TELEFONICA BRASIL S.A."])
def test_rio_branco(real_data, inputs, operator):
    where = {"operator": operator, "technology": ["LTE", "NR"]}
    source = SiteSource(file=real_data / "sites/anatel_rio_branco.csv", where=where)
    cells = load_sites(source, inputs, None, SECOND).table.frame
    assert (len(cells), cells.site_id.nunique()) == (713, 60)
    assert set(cells.bandwidth_mhz) == {5, 10, 20, 100}
    assert "175 rows of sites repeat" in said(inputs)
