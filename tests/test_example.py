import runpy
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

DATA = Path(__file__).parents[1] / "data"


def test_the_script_regenerates_the_example(tmp_path):
    runpy.run_path(DATA / "make_example.py")["write_example"](tmp_path)
    kept = [path for path in (DATA / "example").iterdir() if path.suffix != ".toml"]
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in kept}
    for path in kept:
        read = pd.read_csv if path.suffix == ".csv" else gpd.read_file
        old, new = read(path), read(tmp_path / path.name)
        if "geometry" in old:
            # A few metres: PROJ's datum shift depends on the grids that are installed.
            apart_deg = shapely.hausdorff_distance(old.pop("geometry"), new.pop("geometry"))
            assert apart_deg.max() < 1e-4, path.name
        pd.testing.assert_frame_equal(new, old, rtol=0, atol=1e-5, obj=path.name)
