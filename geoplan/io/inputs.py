"""Keeps account of the files that a run reads."""

import copy
import glob
import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path

from geoplan.io.tables.table import Table
from geoplan.io.tables.text import require_file
from geoplan.model.antenna import AntennaPattern
from geoplan.model.errors import InputError
from geoplan.model.notes import Notes

_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")
#: A Path keeps only one slash of the two, and may have been anchored at a folder.
_URL = re.compile(r"(?i)(^|/)((https?|ftp|s3|gs|az):/|vsi(curl|s3|gs|az)\w*[/?])")


def refuse_url(file: Path, key: str) -> None:
    if found := _URL.search(file.as_posix()):
        address = file.as_posix()[found.start(2) :].replace(":/", "://")
        raise InputError(f"{key}: {address} is a URL. Download the file, and give its path.")


@dataclass
class Inputs:
    """Where a run's paths start, what it has read, and what it noted on the way."""

    folder: Path = field(default_factory=Path)
    notes: Notes = field(default_factory=Notes)
    #: The SHA-256 of each file, by its path as the project gives it.
    hashes: dict[str, str] = field(default_factory=dict)
    #: The antenna patterns that have been read, by the name that a site table gives them.
    antennas: dict[str, AntennaPattern] = field(default_factory=dict)
    antenna_files: dict[str, Path] = field(default_factory=dict)
    #: The feasible layers, if this run has read them. A copy starts without: its run may differ.
    feasible: list[Table] | None = None

    def copy(self) -> "Inputs":
        """Return an account that can grow without changing this one."""
        read = dict(self.hashes), dict(self.antennas), dict(self.antenna_files)
        return Inputs(self.folder, copy.deepcopy(self.notes), *read)

    def open(self, file: Path, key: str) -> Path:
        """Return where the file named by the setting `key` is, and record its hash."""
        if not (self.folder / file).exists():
            refuse_url(file, key)
            file = Path(str(file).replace("\\", "/"))  # the project may come from Windows
        require_file(self.folder / file, key)
        suffixes: tuple[str, ...] = _SHAPEFILE_PARTS if file.suffix.lower() == ".shp" else ()
        suffixes += tuple(
            suffix.upper()
            for suffix in suffixes
            if not (self.folder / file).with_suffix(suffix).exists()
        )
        for part in (file, *(file.with_suffix(suffix) for suffix in suffixes)):
            if (self.folder / part).is_file():
                with (self.folder / part).open("rb") as stream:
                    self.hashes[part.as_posix()] = hashlib.file_digest(stream, "sha256").hexdigest()
        return self.folder / file

    def matching(self, given: Path, key: str) -> list[Path]:
        """Return the files in a folder, at any depth, or those that a glob stands for."""
        refuse_url(given, key)
        named = Path(str(given).replace("\\", "/"))
        # A folder that exists is meant as it is written, even if it is called "tiles [1]".
        real = next((p for p in (named, *named.parents) if (self.folder / p).exists()), Path())
        pattern = str(glob.escape(str(real)) / named.relative_to(real))
        if (self.folder / named).is_dir():
            pattern += "/**/*"
        return sorted(map(Path, glob.glob(pattern, root_dir=self.folder, recursive=True)))  # noqa: PTH207
