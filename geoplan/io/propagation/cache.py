"""Keeps expensive losses on disk, so that a second plan on the same ground is quick.

An entry is one mast over one block of points. Its key is a hash of everything that it depends on,
so a stale one is never found, and it carries a checksum, so a damaged one is never used.
"""

import hashlib
import os
import sqlite3
import threading
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from geoplan.model.arrays import Floats32, Ints
from geoplan.model.cells import Cells
from geoplan.model.grid import BLOCK, Points
from geoplan.propagation.loss import Loss

#: Past this size the store is emptied.
MOST_BYTES = 4 * 2**30
_KEYS_A_QUERY = 900
_NOT_DAMAGE = {
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_PROTOCOL,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_READONLY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_IOERR,
}


def cache_folder() -> Path:
    if chosen := os.environ.get("GEOPLAN_CACHE"):
        return Path(chosen)
    try:
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "geoplan")
    except RuntimeError:  # a user with no home, for whom nothing is kept
        return Path(os.devnull)


class Store:
    """Bytes by key. A store that cannot be read or written holds nothing, and stops nothing."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        self._database: sqlite3.Connection | None = None

    def __reduce__(self) -> tuple[object, ...]:
        return _local_store, (self._path.name,)  # another process keeps a store of its own

    def get(self, keys: list[bytes]) -> dict[bytes, bytes]:
        rows = []
        for start in range(0, len(keys), _KEYS_A_QUERY):
            some = keys[start : start + _KEYS_A_QUERY]
            marks = ",".join("?" * len(some))
            rows += self._run(f"SELECT key, data, crc FROM entries WHERE key IN ({marks})", some)
        return {key: data for key, data, crc in rows if _is_whole(key, data, crc)}

    def put(self, entries: dict[bytes, bytes]) -> None:
        rows = [(key, data, zlib.crc32(key + data)) for key, data in entries.items()]
        self._run("REPLACE INTO entries VALUES (?, ?, ?)", rows, many=True)

    def _run(self, sql: str, values: list, *, many: bool = False) -> list:  # type: ignore[type-arg]
        with self._lock:
            try:
                with self._open() as database:
                    return (database.executemany if many else database.execute)(
                        sql, values
                    ).fetchall()
            except (sqlite3.Error, OSError, UnicodeError, MemoryError) as error:
                code = getattr(error, "sqlite_errorcode", 0) & 0xFF
                if not isinstance(error, OSError) and code not in _NOT_DAMAGE:
                    self._discard()
                return []

    def _open(self) -> sqlite3.Connection:
        if self._database is None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            if self._path.exists() and self._path.stat().st_size > MOST_BYTES:
                self._discard()
            database = sqlite3.connect(self._path, check_same_thread=False)
            # Kept only once it is set up: with another run in the way, it could lack its table.
            database.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF; PRAGMA cache_size = -65536;"
                "CREATE TABLE IF NOT EXISTS entries (key BLOB PRIMARY KEY, data, crc) WITHOUT ROWID"
            )
            self._database = database
        return self._database

    def _discard(self) -> None:
        if self._database is not None:
            self._database.close()
            self._database = None
        for suffix in ("", "-wal", "-shm"):
            with suppress(OSError):
                Path(f"{self._path}{suffix}").unlink()


class CachedLoss:
    """A loss that depends on a cell's place, height, frequency and tier, and on `inputs`.

    The sectors of a mast share one computation, even if nothing is kept `on_disk`.
    """

    def __init__(
        self,
        loss: Loss,
        cells: Cells,
        inputs: bytes,
        store: Store | None = None,
        *,
        on_disk: bool = True,
    ) -> None:
        self._loss = loss
        self._store = (store or _local_store("links.sqlite")) if on_disk else None
        self._salt = hashlib.blake2b(inputs + _source_hash()).digest()
        masts = [cells.x_m, cells.y_m, cells.height_m, cells.frequency_mhz, cells.is_small]
        self._masts, self._first, self._mast = np.unique(
            np.column_stack(masts), axis=0, return_index=True, return_inverse=True
        )

    def loss_db(self, points: Points, cells: Ints, blocks: Ints) -> Floats32:
        pairs, pair = np.unique(self._mast[cells] * points.n_blocks + blocks, return_inverse=True)
        mast, block = np.divmod(pairs, points.n_blocks)
        if self._store is None:
            return self._loss.loss_db(points, self._first[mast], block)[pair]
        places = {
            b: self._hash(*(v[b] for v in vars(points).values())) for b in set(block.tolist())
        }
        masts = {m: self._hash(self._masts[m]) for m in set(mast.tolist())}
        keys = [places[b] + masts[m] for m, b in zip(mast.tolist(), block.tolist(), strict=True)]

        found = self._store.get(keys)
        if missing := [n for n, key in enumerate(keys) if key not in found]:
            fresh_db = self._loss.loss_db(points, self._first[mast[missing]], block[missing])
            fresh = {keys[n]: row.tobytes() for n, row in zip(missing, fresh_db, strict=True)}
            self._store.put(fresh)
            found |= fresh
        joined = b"".join(found[key] for key in keys)
        return np.frombuffer(joined, np.float32).reshape(-1, BLOCK)[pair]

    def _hash(self, *arrays: Floats32) -> bytes:
        data = b"".join(array.tobytes() for array in arrays)
        return hashlib.blake2b(data, digest_size=12, key=self._salt).digest()


def _is_whole(key: object, data: object, crc: object) -> bool:
    return isinstance(key, bytes) and isinstance(data, bytes) and zlib.crc32(key + data) == crc


def _local_store(name: str) -> Store:
    return Store(cache_folder() / name)


@cache
def _source_hash() -> bytes:
    """Hash the propagation code itself, so that a mended formula outdates its entries."""
    package = Path(__file__).parents[2]
    files = sorted([*package.glob("propagation/**/*.py"), *package.glob("compute/*.py")])
    return hashlib.blake2b(b"".join(file.read_bytes() for file in files)).digest()
