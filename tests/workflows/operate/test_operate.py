import json
import shutil
from itertools import product

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan.model.errors import InputError
from geoplan.planning.operation import partition, schedule
from tests.schedule_checker import ON_ASE, Saved, check_against_linear_programs, check_schedule

METHODS = ("auto", "local-search", "exact", "dcr", "least-used", "all-on", *ON_ASE)
ASSOCIATIONS = ("least-power", "penalised", "iterative", "strongest")
# Far from 2 degrees west, so that grid north is not true north.
WEST_M, SOUTH_M, SIDE_M = 620_000, 305_000, 1200
AREA = {"bounds": [WEST_M, SOUTH_M, WEST_M + SIDE_M, SOUTH_M + SIDE_M], "pixel_m": 50}


def cells_at(rng, site_id, x_m, y_m, *, small=False, two_carriers=False, bias_db=0, static=0.5):
    n = 1 if small else 3
    upper = two_carriers & (rng.random(n) < 0.4)
    columns = {
        "cell_id": [f"{site_id}-{k}" for k in range(n)],
        "site_id": site_id,
        "tier": "small" if small else "macro",
        "antenna": "omni" if small else "sector",
        "azimuth_deg": rng.uniform(0, 120) + 120 * np.arange(n),
        "frequency_mhz": 1800 + 300 * upper,
        "bandwidth_mhz": 10 + 10 * upper,
        "eirp_dbm": (35 if small else 55) + rng.uniform(0, 3, n),
        "bias_db": rng.uniform(0, bias_db) * small,
        "max_power_w": (38 if small else 290) * rng.uniform(0.8, 1.2, n),
        "static_share": static,
        "always_on": False,
    }
    points = gpd.points_from_xy([WEST_M + x_m] * n, [SOUTH_M + y_m] * n)
    return gpd.GeoDataFrame(columns, geometry=points, crs=27700)


def network(rng, n_masts=2, n_small=3, *, margin=False, prefix="", **kinds):
    """Return masts and small cells in the area, and perhaps one mast beside it and one far off."""
    sites = [
        cells_at(rng, f"{prefix}{name}{n}", *rng.uniform(50, SIDE_M - 50, 2), small=small, **kinds)
        for name, count, small in (("mast", n_masts, False), ("lamp", n_small, True))
        for n in range(count)
    ]
    if margin:
        sites += [cells_at(rng, f"out{x}", -x, rng.uniform(0, SIDE_M), **kinds) for x in (60, 2500)]
    return pd.concat(sites, ignore_index=True)


def project(sites, users=40, profile=(1, 0.6, 0.1, 0.3), **operate):
    demand = {"users": users, "profile": list(profile)}
    return {"sites": sites, "area": AREA, "demand": demand, "operate": {"node_m": 150} | operate}


def random_project(rng, n_masts=2, n_small=3, **operate):
    def pick(*options):
        return options[rng.integers(len(options))]

    sites = network(
        rng,
        n_masts,
        n_small,
        margin=pick(False, True),
        two_carriers=pick(False, True),
        bias_db=pick(0, 9),
        static=pick(0, 0.5, 0.8, 1),
    )
    sites["always_on"] = rng.random(len(sites)) < 0.05
    rules = {
        "switch": pick("sector", "sector", "site"),
        "always_on": pick([], [], ["lamp0"], ["mast0-1"]),
        "coverage": pick(0, 0.9, 0.99, 1),
        "coverage_dbm": pick(-90, -75, -65),
        "max_load": pick(0.5, 0.9, 1),
        "min_sinr_db": pick(-15, -10, -3),
        "sleep_share": pick(0, 0.1, 0.6),
        "min_on_h": pick(0, 6, 12),
        "min_off_h": pick(0, 6, 12),
    }
    profile = rng.permutation([1, pick(0, 0.05), *rng.uniform(0.05, 0.7, 4).round(2)]).tolist()
    return project(sites, pick(5, 15, 40, 150) * n_masts, profile, **rules | operate)


def save_with_all_on(tables, folder, path=None):
    for name, changes in (("run", {}), ("all-on", {"method": "all-on", "compare": []})):
        operate = tables.get("operate", {}) | changes
        geoplan.operate(path, **tables | {"operate": operate}).save(folder / name, report=False)
    return folder / "run", folder / "all-on"


def checked(tables, folder):
    saved = check_schedule(*save_with_all_on(tables, folder))
    check_against_linear_programs(saved)
    return saved


CASES = list(product(METHODS, ASSOCIATIONS))
#: Each method with one association, and each association with several methods.
QUICK = [(method, ASSOCIATIONS[n % len(ASSOCIATIONS)]) for n, method in enumerate(METHODS)]


@pytest.mark.parametrize(
    ("method", "association"),
    [pytest.param(*case, marks=[] if case in QUICK else pytest.mark.thorough) for case in CASES],
)
def test_every_method_keeps_every_rule_on_a_random_network(method, association, tmp_path):
    rng = np.random.default_rng(CASES.index((method, association)))
    checked(random_project(rng, method=method, association=association), tmp_path)


@pytest.mark.parametrize("method", ["local-search", "dcr", "least-used", *ON_ASE])
def test_the_schedules_of_several_districts_are_safe_together(method, tmp_path, monkeypatch):
    parts = []

    def recorded(problem):
        parts[:] = partition.partition(problem)
        return list(parts)

    monkeypatch.setattr(partition, "MOST_CELLS", 7)
    monkeypatch.setattr(schedule, "partition", recorded)
    rng = np.random.default_rng(100 + METHODS.index(method))
    tables = random_project(rng, 4, 6, method=method, association=str(rng.choice(ASSOCIATIONS)))
    run, all_on = save_with_all_on(tables, tmp_path)
    ids = gpd.read_file(run / "plan.gpkg", layer="cells")["cell_id"]
    assert len(parts) > 2
    districts = [ids[part.cells] for part in parts]
    check_against_linear_programs(check_schedule(run, all_on, districts=districts))


def test_an_overloaded_network_says_so_and_still_sleeps_at_night(tmp_path):
    saved = checked(project(network(np.random.default_rng(0)), 600, [1, 0.01]), tmp_path)
    busy, night = saved.steps
    assert busy["served_mbps"] < 0.9 * busy["demand_mbps"]
    overloaded = saved.cells["cell_id"].isin(busy["overloaded_cells"])
    assert overloaded.any()
    assert Saved(tmp_path / "all-on").load[0, overloaded] == pytest.approx(1, abs=1e-4)
    assert not night["overloaded_cells"]
    assert night["cells_on"] < busy["cells_on"]
    assert any("traffic is lost at 1 of 2 steps" in text for text in saved.summary["warnings"])


def test_with_no_traffic_and_no_floor_only_pinned_and_outside_cells_stay_on(tmp_path):
    sites = network(np.random.default_rng(0), margin=True)
    saved = checked(project(sites, 10, [1, 0], coverage=0, always_on="mast1"), tmp_path)
    assert set(saved.cells["site_id"][saved.on[1]]) == {"mast1", "out60", "out2500"}
    assert set(saved.cells["site_id"][saved.counted & ~saved.in_area]) == {"out60"}


def test_planned_cells_are_scheduled_with_the_rest(tmp_path):
    rng = np.random.default_rng(0)
    sites, planned = network(rng, 2, 0), network(rng, 0, 4, prefix="new-")
    saved = checked(project(sites, 200, deployment=planned), tmp_path)
    assert saved.cells["cell_id"].tolist() == [*sites["cell_id"], *planned["cell_id"]]
    assert saved.load[:, len(sites) :].any()
    assert not saved.on[:, len(sites) :].all()


@pytest.mark.thorough
def test_camden(real_data, tmp_path):
    tables = {"demand": {"profile": [1, 0.2]}}
    saved = check_schedule(*save_with_all_on(tables, tmp_path, real_data / "camden.toml"))
    assert saved.steps[0]["overloaded_cells"]
    assert saved.summary["saving"] > 0


def test_an_unknown_always_on_name_suggests_the_nearest():
    with pytest.raises(InputError, match=r"operate\.always_on: .* called mats1\. .*mast1"):
        geoplan.operate(**project(network(np.random.default_rng(0)), always_on=["lamp0", "mats1"]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cell_id": "lamp0-0"}, "cell_id.* is already among the sites"),
        ({"operator": "Rival"}, "operator.* is not Ours's"),
    ],
)
def test_a_deployment_that_clashes_with_the_sites_is_refused(changes, message):
    rng = np.random.default_rng(0)
    sites, planned = network(rng).assign(operator="Ours"), network(rng, 0, 1, prefix="new-")
    with pytest.raises(InputError, match=message):
        geoplan.operate(**project(sites, deployment=planned.assign(**changes)))


def test_exact_refuses_a_network_too_large_to_search():
    with pytest.raises(InputError, match=r'"exact" can search \d+ units, and 60 could sleep'):
        geoplan.operate(**project(network(np.random.default_rng(0), 20, 0), method="exact"))


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    sites = network(np.random.default_rng(0), 3, 3)
    tables = project(sites, 200, [1, 0.6, 0.02, 0.3], method="dcr", coverage=0.8, coverage_dbm=-70)
    folders = save_with_all_on(tables, tmp_path_factory.mktemp("honest"))
    check_schedule(*folders)
    return folders


def in_summary(change):
    def tamper(folder):
        summary = json.loads((folder / "summary.json").read_text("utf-8"))
        change(summary)
        (folder / "summary.json").write_text(json.dumps(summary), "utf-8")

    return tamper


def in_rules(**rules):
    return in_summary(lambda summary: summary["settings"]["operate"].update(rules))


def in_table(name, change):
    def tamper(folder):
        change(pd.read_csv(folder / name)).to_csv(folder / name, index=False)

    return tamper


def in_schedule(**columns):
    return in_table("schedule.csv", lambda table: table.assign(**columns))


def scale_traffic(factor):
    """Keep the loads true to the traffic, so that only the traffic is wrong."""

    def tamper(folder):
        in_table("association.csv", lambda t: t.assign(rate_mbps=t["rate_mbps"] * factor))(folder)
        in_schedule(load=lambda table: table["load"] * factor)(folder)

    return tamper


@in_summary
def ask_for_more_efficiency_at_night(summary):
    night = summary["steps"][2]
    summary["method"] = "swes"
    night.update(level=5, demand_mbps=night["demand_mbps"] * 5 / night["level"])


@pytest.mark.parametrize(
    ("rule", "tamper"),
    [
        ("rows", in_table("schedule.csv", lambda table: table[1:])),
        (
            "asleep",
            in_schedule(on=lambda table: table["on"] * (table["load"] < table["load"].max())),
        ),
        ("load|SINR", in_schedule(on=1)),  # the woken cells interfere
        ("load", in_schedule(load=lambda table: table["load"] * 0.99)),
        ("watts", in_schedule(power_w=lambda table: table["power_w"] * 0.999)),
        ("traffic: less", scale_traffic(0.99)),
        ("traffic: more", in_summary(lambda s: s["steps"][1].update(level=0.59))),
        ("capacity", scale_traffic(3)),
        ("ceiling", in_rules(max_load=0.1)),
        ("SINR", in_rules(min_sinr_db=3)),
        ("strongest", in_rules(association="strongest")),
        ("coverage", in_rules(coverage=1)),
        ("watts", in_rules(sleep_share=0.01)),
        ("always on", in_rules(always_on=["mast0", "mast1", "mast2"])),
        ("site", in_rules(switch="site")),
        ("short run", in_rules(min_on_h=24)),
        ("short run", in_rules(min_off_h=24)),
        ("ASE", ask_for_more_efficiency_at_night),
        ("summary: saving", in_summary(lambda s: s.update(saving=s["saving"] + 0.001))),
        ("summary: scheduled_kwh", in_summary(lambda s: s.update(scheduled_kwh=1))),
        ("summary: coverage", in_summary(lambda s: s["steps"][2].update(coverage_kept=1))),
    ],
)
def test_the_checker_catches(rule, tamper, honest, tmp_path):
    run, all_on = honest
    tamper(shutil.copytree(run, tmp_path / "run"))
    with pytest.raises(AssertionError, match=f"^({rule})"):
        check_schedule(tmp_path / "run", all_on)


@pytest.mark.parametrize(
    ("rule", "tamper"), [("most traffic", scale_traffic(0.99)), ("excess", in_rules(max_load=0.5))]
)
def test_the_linear_programs_catch(rule, tamper, honest, tmp_path):
    tamper(shutil.copytree(honest[0], tmp_path / "run"))
    with pytest.raises(AssertionError, match=f"^{rule}"):
        check_against_linear_programs(Saved(tmp_path / "run"))
