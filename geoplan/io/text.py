"""Reads text files however they were saved."""

import codecs
from pathlib import Path
from typing import NamedTuple

from geoplan.model.errors import InputError, nearest

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Text(NamedTuple):
    text: str
    #: Whether the bytes were not Unicode, and were read as Windows-1252.
    guessed: bool


def require_file(path: Path, key: str | None = None) -> None:
    """Refuse a path that does not exist. `key` is the setting that named it."""
    if path.exists():
        return
    remedy = f"Correct {key}.file; paths start at the project file." if key else "Check the path."
    if alike := nearest(path.name, (sibling.name for sibling in path.parent.glob("*"))):
        remedy = f'Did you mean "{alike}"? {remedy}'
    raise InputError(f"{path}: no such file. {remedy}")


def read_text(path: Path) -> Text:
    """Decode a file by its byte-order mark, else as UTF-8, else as Windows-1252."""
    require_file(path)
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    for attempt in (encoding, "cp1252"):
        try:
            text = raw.decode(attempt)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
            return Text(text, guessed=attempt == "cp1252")
    raise InputError(f"{path}: this is not text in a known encoding. Save it as UTF-8.")
