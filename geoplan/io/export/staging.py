"""Swaps new files for old all together, or not at all, even if the process is killed.

A run holds a hidden folder at its destination, where each move is one atomic rename. New files are
written to `new`, a journal lists them, the old ones move to `old`, and the new ones move in. The
last of those moves commits. Until then the swap can be undone, by this run or by the next.
"""

import errno
import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from geoplan.compute.termination import clean_exit
from geoplan.io.locks import HeldFolder
from geoplan.model.errors import InputError

_ours: ContextVar[tuple["Staging", ...]] = ContextVar("stagings", default=())
_ATTEMPTS = 5
_REMEDIES: dict[int | None, str] = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO), "Free some space"),
    errno.EACCES: "Check its permissions and close its files",
}


class Staging:
    """Where the files for a folder wait."""

    def __init__(self, held: HeldFolder) -> None:
        self.held, self.folder = held, held.path.parent
        self.new, self._old, self._journal = (held.path / n for n in ("new", "old", "journal"))

    def swap(self, leaving: Sequence[str], arriving: Sequence[str]) -> None:
        """Move files out of the folder and then in, in order. The last may replace a file."""
        for name in arriving:
            _flush(self.new / name)
        draft = self._journal.with_suffix(".draft")
        draft.write_text(json.dumps({n: _stamp(self.new / n) for n in arriving}), "utf-8")
        _flush(draft)
        draft.replace(self._journal)
        for name in leaving:
            _move(self.folder / name, self._old / name)
        for name in arriving:
            _move(self.new / name, self.folder / name)

    def settle(self) -> None:
        """Undo a swap that did not commit, and discard what is then left over."""
        if self._journal.exists():
            stamps, left = json.loads(self._journal.read_bytes()), files_in(self._old)
            if (self.new / list(stamps)[-1]).exists():
                self._undo(stamps, left)
            ups = {self.folder / up for name in (*stamps, *left) for up in Path(name).parents[:-1]}
            _remove_empty(ups)
            self._journal.unlink()
        self.held.clear()

    def _undo(self, stamps: dict[str, list[int]], left: list[str]) -> None:
        for name, stamp in stamps.items():
            # A file that has changed since it arrived is now the user's.
            if not (self.new / name).exists() and _stamp(self.folder / name) == stamp:
                _move(self.folder / name, self.new / name)
        for name in left:
            if os.path.lexists(self.folder / name):
                raise InputError(
                    f"{self.folder / name}: it is in the way of the earlier results, which an "
                    "interrupted run had moved aside. Move it elsewhere, and run again."
                )
            _move(self._old / name, self.folder / name)


@contextmanager
def staged(destination: Path, *, is_folder: bool) -> Iterator[Staging]:
    """Keep other runs from a folder or a file, and first mend what a killed one left there."""
    path = _place(destination, is_folder=is_folder)
    if outer := next((own for own in _ours.get() if own.held.path == path), None):
        yield outer
        return
    with clean_exit(), _held(path, destination) as staging:
        token = _ours.set((*_ours.get(), staging))
        try:
            yield staging
        finally:
            _ours.reset(token)


def mend(file: Path) -> None:
    """Put back whatever a killed run had moved aside to replace a file."""
    if os.path.lexists(_place(file, is_folder=False)):
        with staged(file, is_folder=False):
            pass


@contextmanager
def explained(destination: Path) -> Iterator[None]:
    """Report the block's failure to write as one message about its destination."""
    try:
        yield
    except BlockingIOError:
        raise InputError(
            f"{destination}: another run is writing there. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        remedy = _REMEDIES.get(error.errno, "Check the path")
        raise InputError(
            f"{destination}: it cannot be written: {error.strerror or error}. {remedy}, "
            "or choose another --out."
        ) from error


def files_in(folder: Path) -> list[str]:
    found = (path for path in folder.rglob("*") if path.is_file() or path.is_symlink())
    return sorted(path.relative_to(folder).as_posix() for path in found)


def _place(destination: Path, *, is_folder: bool) -> Path:
    if is_folder:
        return Path(os.path.realpath(destination), ".geoplan-run")
    key = hashlib.sha256(os.fsencode(destination.name)).hexdigest()[:12]
    return Path(os.path.realpath(destination.parent), f".geoplan-{key}")


@contextmanager
def _held(path: Path, destination: Path) -> Iterator[Staging]:
    made = [up for up in path.parents if not os.path.lexists(up)]
    try:
        with explained(destination):
            staging = Staging(_take(path))
        try:
            with explained(destination):
                staging.settle()
            yield staging
        finally:
            try:
                with explained(destination):
                    staging.settle()
            except BaseException:  # it may hold the only copies, which the next run puts back
                staging.held.release()
                raise
            staging.held.remove()
    finally:
        _remove_empty(made)


def _take(path: Path) -> HeldFolder:
    for _ in range(_ATTEMPTS):
        with suppress(FileNotFoundError):  # a run that is ending removes its empty folders
            path.mkdir(parents=True, exist_ok=True)
            if path.is_symlink():
                raise InputError(f"{path}: this is a link, where geoplan needs a folder. Move it.")
            return HeldFolder(path)
    return HeldFolder(path)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _flush(path: Path) -> None:
    """Wait for the disk. A network drive may only now say that it is full."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _stamp(path: Path) -> list[int] | None:
    with suppress(OSError):
        return [(found := path.stat()).st_size, found.st_mtime_ns]
    return None


def _remove_empty(folders: Iterable[Path]) -> None:
    for folder in sorted(folders, reverse=True):  # the deepest first
        with suppress(OSError):
            folder.rmdir()
