"""Moves single files into position all together, or not at all."""

import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from geoplan.model.errors import InputError


def check_files(paths: Iterable[Path], *, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse to replace a folder, an input or, unless told to, any file."""
    inputs = [file for file in inputs if file.exists()]
    for path in filter(Path.exists, paths):
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Give --out the name of a file.")
        if any(path.samefile(file) for file in inputs):
            raise InputError(f"{path}: this is the file being read. Choose another --out.")
        if not overwrite:
            raise InputError(
                f"{path}: it exists already. Pass --overwrite (in Python, overwrite=True) to "
                "replace it, or choose another --out."
            )


def publish_files(
    writers: Mapping[Path, Callable[[Path], object] | None],
    *,
    overwrite: bool,
    inputs: Iterable[Path] = (),
) -> None:
    """Write files in one folder, in order. One with no writer is stale, and is removed."""
    *_, last = writers
    try:
        check_files(reversed(list(writers)), overwrite=overwrite, inputs=inputs)
        last.parent.mkdir(parents=True, exist_ok=True)
        # On the destination's own file system, so that each move is one atomic rename.
        with tempfile.TemporaryDirectory(prefix=".geoplan-", dir=last.parent) as staging:
            new, old = Path(staging, "new"), Path(staging, "old")
            for folder in (new, old):
                folder.mkdir()
            for path, write in writers.items():
                if write is not None:
                    write(new / path.name)
            _swap(list(writers), new, old)
    except OSError as error:
        raise InputError(
            f"{last}: it cannot be written: {error.strerror or error}. Close it if it is open, "
            "or choose another --out."
        ) from error


def _swap(paths: list[Path], new: Path, old: Path) -> None:
    # Nothing can fail after the last move, so that file needs no copy.
    for path in filter(Path.exists, paths[:-1]):
        shutil.copy2(path, old / path.name)
    moved = []
    try:
        for path in paths:
            if (new / path.name).exists():
                (new / path.name).replace(path)
            else:
                path.unlink(missing_ok=True)
            moved.append(path)
    except BaseException:
        for path in set(moved) - {paths[-1]}:
            if (old / path.name).exists():
                (old / path.name).replace(path)
            else:
                path.unlink(missing_ok=True)
        raise
