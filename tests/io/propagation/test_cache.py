import pickle
import sqlite3
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from geoplan.io.propagation import cache
from geoplan.io.propagation.cache import CachedLoss, Store
from tests.scenes import disc, masts

CELLS, POINTS = masts(np.random.default_rng(0), 3, 800), disc(800).points


class Counted:
    """A loss in which every input shows, and which counts the pairs that it is asked for."""

    def __init__(self, cells=CELLS, offset_db=0):
        self.cells, self.offset_db, self.pairs = cells, offset_db, 0

    def loss_db(self, points, cells, blocks):
        self.pairs += len(cells)
        (x_m, y_m), own = points.take(blocks).positions_m(), self.cells.take(cells)
        apart_m = np.hypot(x_m - own.x_m[:, None], y_m - own.y_m[:, None])
        fixed = own.height_m + own.frequency_mhz + own.is_small + self.offset_db
        return (apart_m + fixed[:, None]).astype(np.float32)


def computed(cells=CELLS, points=POINTS, offset_db=0, **options):
    """Check a whole run's values, and return how many pairs it had to compute."""
    pairs = np.indices((len(cells), points.n_blocks)).reshape(2, -1)
    loss = Counted(cells, offset_db)
    found_db = CachedLoss(loss, cells, bytes([offset_db]), **options).loss_db(points, *pairs)
    np.testing.assert_array_equal(found_db, Counted(cells, offset_db).loss_db(points, *pairs))
    return loss.pairs


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("GEOPLAN_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def stored(folder):
    """The bytes of a full store."""
    store = Store(folder / "full.sqlite")
    computed(store=store)
    store._database.close()
    return (folder / "full.sqlite").read_bytes()


def test_sectors_share_and_a_second_run_computes_nothing():
    assert [computed(), computed()] == [3 * POINTS.n_blocks, 0]


def test_off_the_disk_sectors_still_share(folder):
    assert [computed(on_disk=False), computed(on_disk=False)] == [3 * POINTS.n_blocks] * 2
    assert not folder.exists()


@pytest.mark.parametrize("field", ["x_m", "y_m", "height_m", "frequency_mhz", "is_small"])
def test_a_changed_mast_is_computed_afresh(field):
    first = computed()
    old = getattr(CELLS, field)
    assert computed(replace(CELLS, **{field: ~old if old.dtype == bool else old + 1})) == first


def test_changed_inputs_points_or_code_are_computed_afresh(monkeypatch):
    first = computed()
    assert computed(offset_db=1) == first
    assert computed(points=replace(POINTS, offset_x_m=POINTS.offset_x_m + 1)) == first
    monkeypatch.setattr(cache, "_source_hash", lambda: b"mended")
    assert computed() == first


def test_a_flipped_byte_in_a_value_costs_that_entry_alone(stored, folder):
    damaged = bytearray(stored)
    value = Counted().loss_db(POINTS, np.array([0]), np.array([2])).tobytes()
    damaged = damaged.replace(value, value[:9] + bytes([value[9] ^ 1]) + value[10:])
    (folder / "links.sqlite").write_bytes(damaged)
    assert computed() == 1
    assert computed() == 0


def test_a_flipped_byte_anywhere_gives_no_wrong_value(stored, folder):
    schema = stored.index(b"CREATE TABLE")
    places = [*range(0, 110, 3), *range(schema - 30, schema + 70, 2), *range(4096, 4120)]
    for at in [*places, *np.random.default_rng(0).integers(0, len(stored), 60)]:
        damaged = bytearray(stored)
        damaged[at] ^= 1 << at % 8
        (path := folder / f"{at}.sqlite").write_bytes(damaged)
        computed(store=Store(path))


@pytest.mark.parametrize("kept", [0, 50, 5000, -3000, None])
def test_a_truncated_or_junk_store_mends_itself(stored, folder, kept):
    (folder / "links.sqlite").write_bytes(b"junk" * 999 if kept is None else stored[:kept])
    assert computed() > 0
    computed()
    assert computed() == 0


def test_an_unwritable_folder_stops_nothing(folder):
    folder.write_text("a file, where the folder should be")
    assert computed() == computed() > 0


def test_a_store_past_its_limit_is_emptied(stored, folder, monkeypatch):
    (folder / "links.sqlite").write_bytes(stored)
    monkeypatch.setattr(cache, "MOST_BYTES", len(stored) - 1)
    assert computed() == 3 * POINTS.n_blocks


def test_a_store_can_go_to_another_process(folder):
    store = Store(folder / "links.sqlite")
    computed(store=store)
    assert computed(store=pickle.loads(pickle.dumps(store))) == 0


def test_a_user_with_no_home_goes_without(monkeypatch):
    def homeless():
        raise RuntimeError("Could not determine home directory.")

    for name in ("GEOPLAN_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(Path, "home", homeless)
    assert computed() == computed() > 0


def test_a_store_that_another_run_is_creating_is_not_taken_for_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "connect", partial(sqlite3.connect, timeout=0))
    other, store = sqlite3.connect(tmp_path / "s"), Store(tmp_path / "s")
    other.execute("BEGIN EXCLUSIVE")
    assert store.get([b"key"]) == {}
    other.commit()
    other.close()
    store.put({b"key": b"value"})
    assert Store(tmp_path / "s").get([b"key"]) == {b"key": b"value"}
