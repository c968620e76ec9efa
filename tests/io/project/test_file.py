import re
from pathlib import Path

import pytest

from geoplan import InputError
from geoplan.io.project.file import load_project

SITES = '[sites]\nfile = "sites.csv"\n'


@pytest.fixture
def load(write):
    return lambda text, *assignments, **tables: load_project(
        write(text, "town.toml"), tables, assignments
    )


def test_sites_alone_make_a_project_whose_paths_start_at_its_file(load, tmp_path):
    project = load(SITES)
    assert project.name == "town"
    assert project.folder / project.settings.sites.file == tmp_path / "sites.csv"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SITES + "[area]\npixels_m = 5", 'unknown key area.pixels_m. Did you mean "pixel_m"?'),
        ('[site]\nfile = "a.csv"', 'unknown key site. Did you mean "sites"?'),
        ('[sites]\nfiel = "a.csv"', 'Did you mean "file"?'),
        (SITES + "[equipment.mine]\nheight = 5", 'Did you mean "height_m"?'),
        (SITES + "[equipment.cost]\nheight = 5", 'Did you mean "height_m"?'),
        (SITES + '[demand]\njoin = { file = "a", onn = "b" }', 'Did you mean "on"?'),
        (SITES + '[candidates]\nexclude = [{ file = "a", buffer = 1 }]', "exclude[1].buffer. Did"),
        (SITES + "[radio]\nzzz = 1", "Choose from: model, "),
        ("", "there is no [sites] table"),
        ("format = 3\nnew_key = 1\n" + SITES, "format 3 is newer than this geoplan reads (2). Up"),
        ("[sites]\nfile = sites.csv", "not valid TOML: Invalid value (at line 2"),
        ('crs = "EPSG:0"\n' + SITES, '"EPSG:0" is not a known CRS'),
        (SITES + "[area]\npixel_m = 0", "area.pixel_m is 0, but should be greater than 0"),
        (SITES + "[area]\npixel_m = nan", "should be a finite number"),
        (SITES + "[area]\nbounds = [9, 0, 1, 5]", "bounds enclose nothing"),
        (SITES + '[area]\nfile = "a"\nbounds = [0, 0, 1, 1]', "file or bounds, not both"),
        (SITES + '[radio]\nmodel = "hata"', "'cost231-hata'"),
    ],
)
def test_a_fault_is_explained_with_its_file_and_key(load, text, message):
    with pytest.raises(InputError, match=r"town\.toml: .*" + re.escape(message)):
        load(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_project_saved_on_windows_reads_the_same(load, encoding):
    text = '[sites]\r\nfile = "café.csv"\r\n'
    assert load(text.encode(encoding)).settings.sites.file == Path("café.csv")


def test_set_takes_toml_or_bare_text_and_an_empty_value_removes_the_key(load):
    settings = load(
        SITES + "[deploy]\nmax_sites = 5\ntarget = 1.2",
        *("deploy.max_sites=30", "deploy.target=", 'deploy.equipment=["a", "b"]'),
        *("radio.model=cost231-hata", "radio.shadowing = true", "sites.where.operator=O2"),
    ).settings
    assert (settings.deploy.max_sites, settings.deploy.target) == (30, None)
    assert settings.deploy.equipment == ["a", "b"]
    assert (settings.radio.model, settings.radio.shadowing) == ("cost231-hata", True)
    assert settings.sites.where == {"operator": ["O2"]}


def test_removing_a_key_that_the_file_leaves_out_changes_nothing(load):
    assert load(SITES, "deploy.target=").settings.deploy.target is None


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("seed", "write KEY=VALUE"),
        ("sites.file.name=a", "file is not a table"),
        ("deploy.max_site=3", 'Did you mean "max_sites"'),
        ("deploy.max_site=", 'Did you mean "max_sites"'),
        ("deploy.max_sites=many", "deploy.max_sites is 'many'"),
    ],
)
def test_a_faulty_set_is_refused(load, assignment, message):
    with pytest.raises(InputError, match=message):
        load(SITES, assignment)


def test_a_python_path_starts_here_and_drops_how_the_old_file_was_read(load):
    text = SITES + '[area]\nfile = "a.gpkg"\nlayer = "boroughs"\npixel_m = 10'
    area = load(text, area="b.geojson").settings.area
    assert (area.file, area.layer, area.pixel_m) == (Path.cwd() / "b.geojson", None, 10)


@pytest.mark.parametrize(
    "text",
    [
        *('[sites]\nfile = "new/towns.csv"'.encode(name) for name in ("utf-8-sig", "utf-16")),
        *(f"[sites]\nfile = {path}" for path in ("“new/towns.csv”", "\u2018new/towns.csv\u2019")),
        *(f"[sites]\nfile = {path}" for path in (r'"new\towns.csv"', r'"new\\towns.csv"')),
        r"sites = 'new\towns.csv'",
        '[Sites]\nFILE\u00a0= "new/towns.csv"',
    ],
)
def test_a_project_reads_the_same_however_it_was_typed(load, write, inputs, tmp_path, text):
    (tmp_path / "new").mkdir()
    path = write("", "new/towns.csv")
    assert inputs.open(load(text).settings.sites.file, "sites") == path


def test_the_users_own_names_keep_their_case_and_quotes(load):
    text = SITES + 'Where = { File = "The “Mill”" }\n[Demand]\nProfile = { File = "a.csv" }'
    settings = load(text).settings
    assert settings.sites.where == {"File": ["The “Mill”"]}
    assert settings.demand.profile.file == Path("a.csv")


def test_a_key_given_in_two_cases_is_refused(load):
    with pytest.raises(InputError, match="file is given twice"):
        load(SITES + 'File = "other.csv"')
