"""Reads text files however they were saved."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from geoplan.io.tables.words import count_known
from geoplan.model.errors import InputError, nearest
from geoplan.model.notes import Notes

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: What Windows saves text in, by region. The first is taken unless another spells more known words.
_CODE_PAGES = {"cp1252": "Windows-1252", "cp1250": "Windows-1250", "cp1251": "Windows-1251"}
_CODE_PAGES |= {"cp1254": "Windows-1254", "cp1256": "Windows-1256", "gb18030": "GBK"}
_CODE_PAGES |= {"cp950": "Big5", "cp932": "Shift JIS", "cp949": "Windows-949"}
_BYTES_SNIFFED = 2000


class Text(NamedTuple):
    text: str
    #: The code page that the bytes were read in, if they were not Unicode and none was stated.
    guessed: str


def require_file(path: Path, key: str | None = None) -> None:
    """Refuse a path that does not exist. `key` is the setting that named it."""
    if path.exists():
        return
    remedy = f"Correct {key}.file; paths start at the project file." if key else "Check the path."
    if alike := nearest(path.name, (sibling.name for sibling in path.parent.glob("*"))):
        remedy = f'Did you mean "{alike}"? {remedy}'
    raise InputError(f"{path}: no such file. {remedy}")


def read_text(path: Path) -> Text:
    """Decode a file by its byte-order mark, else as UTF-8, else in its likeliest code page."""
    require_file(path)
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    pieces = list(decode([raw], path))
    return Text("".join(piece.text for piece in pieces), pieces[-1].guessed)


def decode(blocks: Iterable[bytes], label: object, stated: str | None = None) -> Iterator[Text]:
    """Decode a file block by block, with every line ending as a line feed.

    A byte-order mark overrules the `stated` encoding.
    """
    decoder, guessed, may_guess, held = None, "", stated is None, ""
    for block in chain(blocks, [b""]):
        if decoder is None:
            encoding = _marked_encoding(block) or stated or "utf-8"
            decoder = codecs.getincrementaldecoder(encoding)()
            may_guess &= encoding == "utf-8"
        pending = decoder.getstate()[0]
        try:
            text = decoder.decode(block, final=not block)
            may_guess &= text.isascii()
        except UnicodeError:
            if not may_guess:
                raise _not_text(label, stated) from None
            code_page = _likeliest_code_page((pending + block)[:_BYTES_SNIFFED])
            decoder = codecs.getincrementaldecoder(code_page)("replace")
            guessed = _CODE_PAGES[code_page]
            text = decoder.decode(pending + block)
        if "\0" in text or (guessed and "\N{REPLACEMENT CHARACTER}" in text):
            raise _not_text(label, stated)
        text = held + text
        held = "\r" if block and text.endswith("\r") else ""  # its line feed may come next
        text = text.removesuffix(held).replace("\r\n", "\n").replace("\r", "\n")
        yield Text(text.rstrip("\x1a"), guessed)


def noting_guesses(pieces: Iterable[Text], name: str, key: str, notes: Notes) -> Iterator[str]:
    """Yield decoded text, and warn if its encoding was a guess."""
    for text, guessed in pieces:
        if guessed:
            notes.warn(
                f"{name} is not UTF-8, and was read as {guessed}. If its names look wrong, "
                f'set {key}.encoding, as in "cp1250", or save it as UTF-8.'
            )
        yield text


def _likeliest_code_page(start: bytes) -> str:
    def n_known(code_page: str) -> int:
        fields = set(re.split(r"[,;|\t\r\n]", start.decode(code_page, "replace")))
        return count_known(field for field in fields if "\N{REPLACEMENT CHARACTER}" not in field)

    return max(_CODE_PAGES, key=n_known)


def _marked_encoding(start: bytes) -> str | None:
    if b"\0" in start[:2] and not start.startswith(codecs.BOM_UTF32_BE):
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)


def _not_text(label: object, stated: str | None) -> InputError:
    return InputError(
        f"{label}: this is not text in {stated or 'a known encoding'}. Save it as UTF-8 or, for a "
        'table, name its code page, as in encoding = "cp1250".'
    )
