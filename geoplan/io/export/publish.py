"""Moves a run's files into position all together, or not at all."""

import json
import shutil
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from geoplan.model.errors import InputError, listing

SUMMARY, REPORT = "summary.json", "report.html"


def check_destination(folder: Path, *, overwrite: bool) -> None:
    """Refuse, before any work is done, a folder that cannot take new results."""
    nearest = _nearest_existing(folder)
    if not nearest.is_dir():
        raise InputError(f"{nearest}: this is a file, not a folder. Choose another --out.")
    if _own_files(folder) and not overwrite:
        raise InputError(
            f"{folder}: it holds earlier results. Pass --overwrite (in Python, overwrite=True) to "
            "replace them, or choose another --out."
        )


def publish(folder: Path, write: Callable[[Path], None], *, overwrite: bool) -> None:
    """Have `write` fill a temporary folder, then swap its files for the earlier results.

    Only files that the earlier summary lists are ever replaced or removed. On any failure,
    Ctrl-C included, they are put back.
    """
    check_destination(folder, overwrite=overwrite)
    try:
        # On the destination's own file system, so that each move is one atomic rename.
        staging = Path(tempfile.mkdtemp(prefix=".geoplan-", dir=_nearest_existing(folder)))
        new, old = staging / "new", staging / "old"
        try:
            new.mkdir()
            write(new)
            _swap(folder, new, old)
            shutil.rmtree(old, ignore_errors=True)
        finally:
            if not files_in(old):  # else even putting back failed, and these are the only copies
                shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"{folder}: the results cannot be written: {error.strerror or error}. Close any of its "
            "files that are open, or choose another --out."
        ) from error


def files_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def _swap(folder: Path, new: Path, old: Path) -> None:
    earlier, names = _own_files(folder), files_in(new)
    if foreign := [n for n in names if n not in earlier and (folder / n).exists()]:
        raise InputError(
            f"{folder}: {listing(foreign)} would be replaced, and geoplan did not write "
            f"{'it' if len(foreign) == 1 else 'them'}. Choose another --out."
        )
    # The summary leaves last and arrives last: it vouches for the rest.
    moves = [(folder / name, old / name) for name in _summary_last(earlier)]
    moves += [(new / name, folder / name) for name in _summary_last(names)]
    new_folders = {up for name in names for up in (folder / name).parents if not up.exists()}
    begun = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, target))
            source.rename(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.rename(source)
        _remove_empty(new_folders)
        raise
    _remove_empty({(folder / name).parent for name in earlier})


def _remove_empty(folders: set[Path]) -> None:
    for folder in sorted(folders, reverse=True):  # the deepest first
        with suppress(OSError):
            folder.rmdir()


def _summary_last(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: name == SUMMARY)


def _own_files(folder: Path) -> set[str]:
    """Return the files in a folder that its summary says geoplan wrote."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        names = {SUMMARY, *summary["files"]} if summary["generator"] == "geoplan" else set()
        root = folder.resolve()
        return {n for n in names if (root / n).is_file() and root in (root / n).resolve().parents}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _nearest_existing(folder: Path) -> Path:
    return next(path for path in (folder, *folder.absolute().parents) if path.exists())
