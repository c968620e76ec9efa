"""Generates data/example: Wexcombe Market, a town that does not exist.

It stands on real National Grid coordinates, on farmland in Norfolk, far enough east for grid north
to differ from true north. Run `python data/make_example.py` to write it again.
"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Geod, Transformer

from geoplan.io.geometry.crs import NATIONAL_GRID
from geoplan.model.arrays import Floats, Geometries

CENTRE_M = np.array([605_000.0, 308_000.0])
#: The 100 km square that holds the town.
SQUARE = "TG"
#: Each neighbourhood's offset east and north, its spread, and its residents and daytime workers.
NEIGHBOURHOODS = [
    (0, 0, 420, 9_000, 15_000),
    (-1150, 650, 330, 8_000, 1_500),
    (1150, 750, 280, 6_500, 1_000),
    (750, -1050, 360, 7_500, 1_500),
    (-1050, -800, 220, 1_500, 7_000),
]
MASTS_M = [(150, 250), (-1350, 150), (-600, 1300), (1500, 200), (350, -1500), (-750, -500)]
MASTS_M += [(800, 1500), (3300, -1800), (-3400, -1500), (-2800, 2700), (3200, 2600), (0, -3900)]
MICROCELLS_M = [(-180, -120), (260, -210)]
LAMP_SPACING_M = 55
#: Technology, MHz, width, MIMO, EIRP, the tilt added to the mast's, watts, and the masts with it.
CARRIERS = [
    ("LTE", 796, 10, "2x2", 60, -1, 290, range(12)),
    ("LTE", 1842.5, 20, "2x2", 63, 0, 330, range(12)),
    ("LTE", 2662, 20, "4x4", 63, 1, 400, (0, 1, 3, 4)),
    ("NR", 3560, 40, "massive", 70, 1, 700, (0, 5)),
]


def outline() -> shapely.Polygon:
    angle = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    radius_m = 1950 + 160 * np.sin(3 * angle + 1) + 90 * np.sin(5 * angle)
    return shapely.Polygon(CENTRE_M + radius_m[:, None] * np.c_[1.1 * np.cos(angle), np.sin(angle)])


def people(rng: np.random.Generator, column: int) -> Floats:
    """Return where each resident (column 3) or worker (column 4) is."""
    clusters = [rng.normal(row[:2], row[2], (row[column], 2)) for row in NEIGHBOURHOODS]
    scattered = rng.uniform(-2400, 2400, (2_500, 2))
    return np.asarray(CENTRE_M + np.concatenate([*clusters, scattered]))


def census_zones(rng: np.random.Generator, town: shapely.Polygon) -> gpd.GeoDataFrame:
    """Return zones that, like a census's, are small where people are many."""
    residents, workers = people(rng, 3), people(rng, 4)
    seeds = np.concatenate([rng.choice(residents, 110), rng.choice(workers, 50)])
    cells = shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=town, ordered=True)
    shapes = shapely.intersection(shapely.get_parts(cells), town)
    shapes = shapes[shapely.area(shapes) > 1000]
    counts = {
        name: [shapely.contains_xy(shape, *places.T).sum() for shape in shapes]
        for name, places in (("residents", residents), ("workers", workers))
    }
    zone = [f"Z{n:03d}" for n in range(1, len(shapes) + 1)]
    return gpd.GeoDataFrame({"zone": zone, **counts}, geometry=shapes, crs=NATIONAL_GRID)


def no_build_areas(town: shapely.Polygon) -> gpd.GeoDataFrame:
    east_m = np.linspace(-2600, 2600, 40)
    course = CENTRE_M + np.c_[east_m, -430 + 210 * np.sin(east_m / 520) + 0.12 * east_m]
    shapes = {
        "River": shapely.LineString(course).buffer(35) & town,
        "Common": shapely.Point(CENTRE_M + np.array([-450, 620])).buffer(240, quad_segs=4),
        "Playing fields": shapely.box(*(np.tile(CENTRE_M, 2) + np.array([620, 150, 980, 430]))),
    }
    return gpd.GeoDataFrame({"name": list(shapes)}, geometry=[*shapes.values()], crs=NATIONAL_GRID)


def lamp_posts(zones: Geometries, town: shapely.Polygon) -> pd.DataFrame:
    """Return lamps along the streets, which run between the zones."""
    streets = shapely.get_parts(shapely.union_all(shapely.boundary(zones)) & town.buffer(-10))
    rows = [
        (f"Street {n}", *np.round(street.interpolate(along_m).coords[0]).astype(int))
        for n, street in enumerate(streets, start=1)
        for along_m in np.arange(LAMP_SPACING_M / 2, street.length, LAMP_SPACING_M)
    ]
    lamps = pd.DataFrame(rows, columns=["street", "easting", "northing"])
    lamps.insert(0, "lamp_id", [f"L{n:04d}" for n in range(1, len(lamps) + 1)])
    return lamps


def sitefinder(rng: np.random.Generator) -> pd.DataFrame:
    """Return the sites as Ofcom lists them: OSGB36 degrees, EIRP in dBW, a row for each sector."""
    to_osgb36 = Transformer.from_crs(NATIONAL_GRID, "EPSG:4277", always_xy=True)
    rows = []
    for n, offset_m in enumerate([*MASTS_M, *MICROCELLS_M], start=1):
        is_mast = n <= len(MASTS_M)
        east_m, north_m = (CENTRE_M + offset_m).astype(int).tolist()
        lon, lat = to_osgb36.transform(east_m, north_m)
        row = {
            "Operator": "Synthetic Mobile",
            "Opref": f"SYN{n:03d}",
            "Sitengr": f"{SQUARE}{east_m % 100_000:05d}{north_m % 100_000:05d}",
            "Antennaht": rng.integers(18, 33) if is_mast else 6,
            "Transtype": "UMTS",
            "Freqband": 2100,
            "Anttype": "Sectored" if is_mast else "Microcell",
            "Powerdbw": round(rng.uniform(24, 28), 1) if is_mast else 8.0,
            "Maxpwrdbw": None,
            "Maxpwrdbm": 65,
            "Sitelat": round(lat, 6),
            "Sitelng": round(lon, 6),
        }
        rows += [row] * (3 if is_mast else 1)
    return pd.DataFrame(rows)


def cells(rng: np.random.Generator, register: pd.DataFrame) -> pd.DataFrame:
    """Return the same sites as their operator lists them: a row for each sector and carrier."""
    to_wgs84 = Transformer.from_crs(NATIONAL_GRID, "EPSG:4326", always_xy=True)
    rows = []
    for n, site in enumerate(register.drop_duplicates("Opref").itertuples()):
        offset_m = [*MASTS_M, *MICROCELLS_M][n]
        lon, lat = np.round(to_wgs84.transform(*(CENTRE_M + offset_m)), 6)
        place = {"site_id": site.Opref, "lat": lat, "lon": lon, "height_m": site.Antennaht}
        if n >= len(MASTS_M):
            radio = {"technology": "LTE", "frequency_mhz": 2662, "bandwidth_mhz": 20, "mimo": "2x2"}
            micro = {"tier": "small", "antenna": "omni", "eirp_dbm": 38, "max_power_w": 60}
            rows.append({"cell_id": f"{site.Opref}-2662", **place, **radio, **micro})
            continue
        # The masts in the town stand closer, and so look further down.
        first_deg, tilt_deg = 10 * rng.integers(12), 6 if np.hypot(*offset_m) < 2000 else 3
        for technology, mhz, width_mhz, mimo, eirp_dbm, more_deg, power_w, masts in CARRIERS:
            rows += [
                {
                    "cell_id": f"{site.Opref}-{mhz:.0f}{letter}",
                    **place,
                    "technology": technology,
                    "frequency_mhz": mhz,
                    "bandwidth_mhz": width_mhz,
                    "mimo": mimo,
                    "tier": "macro",
                    "antenna": "sector",
                    "eirp_dbm": eirp_dbm,
                    "max_power_w": power_w,
                    "azimuth_deg": first_deg + 120 * sector,
                    "electrical_tilt_deg": tilt_deg + more_deg,
                }
                for sector, letter in enumerate("ABC" if n in masts else "")
            ]
    return pd.DataFrame(rows).convert_dtypes()


def drive_test(rng: np.random.Generator, table: pd.DataFrame, lamps: pd.DataFrame) -> pd.DataFrame:
    """Return the log of a phone that passes these lamp posts, held on 1800 MHz.

    Its path loss is COST-231 Hata's, so the project's TR 38.901 has something to be corrected by.
    """
    own = table[table["frequency_mhz"] == 1842.5]
    lon, lat, height_m, azimuth_deg, tilt_deg, eirp_dbm = (
        own[["lon", "lat", "height_m", "azimuth_deg", "electrical_tilt_deg", "eirp_dbm"]]
        .to_numpy(float)
        .T
    )
    places_m = lamps[["easting", "northing"]].to_numpy(float)
    at = Transformer.from_crs(NATIONAL_GRID, "EPSG:4326", always_xy=True).transform(*places_m.T)
    lon, lat, to_lon, to_lat = np.broadcast_arrays(lon, lat, at[0][:, None], at[1][:, None])
    bearing_deg, _, distance_m = Geod(ellps="WGS84").inv(lon, lat, to_lon, to_lat)
    across = ((bearing_deg - azimuth_deg + 180) % 360 - 180) / 65
    below = (np.degrees(np.arctan2(height_m - 1.5, distance_m)) - tilt_deg) / 10
    antenna_db = np.minimum(12 * across**2 + np.minimum(12 * below**2, 20), 30)
    slope_db = 44.9 - 6.55 * np.log10(height_m)
    loss_db = 157 - 13.82 * np.log10(height_m) + slope_db * np.log10(distance_m / 1000)
    # 5 dB of shadowing, in waves about a kilometre long, and 3 dB that each reading has alone.
    waves = places_m @ rng.normal(0, 0.005, (2, 50)) + rng.uniform(0, 2 * np.pi, 50)
    shadow_db = np.cos(waves).sum(axis=1) + rng.normal(0, 3, len(lamps))
    rsrp_dbm = eirp_dbm - 10 * np.log10(1200) - antenna_db - loss_db - shadow_db[:, None]
    log = {"lon": at[0].round(6), "lat": at[1].round(6)}
    serving = own["cell_id"].to_numpy()[rsrp_dbm.argmax(axis=1)]
    return pd.DataFrame(log | {"cell_id": serving, "rsrp_dbm": rsrp_dbm.max(axis=1).round(1)})


def write_example(folder: Path) -> None:
    rng, town = np.random.default_rng(1), outline()
    zones = census_zones(rng, town)
    layers = {
        "town": gpd.GeoDataFrame({"name": ["Wexcombe Market"]}, geometry=[town], crs=NATIONAL_GRID),
        "zones": zones[["zone", "geometry"]],
        "no_build": no_build_areas(town),
    }
    tables = {
        "population": zones.drop(columns="geometry"),
        "lamp_posts": lamp_posts(zones.geometry.to_numpy(), town),
        "sitefinder": sitefinder(rng),
    }
    tables["cells"] = cells(rng, tables["sitefinder"])
    tables["drive_test"] = drive_test(rng, tables["cells"], tables["lamp_posts"][::2])
    for name, layer in layers.items():
        path = folder / f"synthetic_{name}.geojson"
        layer.to_crs("EPSG:4326").to_file(path, RFC7946="YES", COORDINATE_PRECISION=6)
    for name, table in tables.items():
        table.to_csv(folder / f"synthetic_{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    write_example(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "example")
