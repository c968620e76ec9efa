"""Refuses the files that would make GDAL reach the network.

GDAL has no switch for that, and knows a file by its content, whatever it is called. So each file is
looked at first, and so is every file that it names.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import pyogrio

from geoplan.io.gdal.files import REMOTE, File
from geoplan.io.gdal.permission import allows_network, refusal
from geoplan.io.tables.archives import open_zip
from geoplan.model.errors import InputError

#: GML's schemas, and SQLite's tables that stand for other sources.
_LINK_OPTIONS = ["GML_DOWNLOAD_SCHEMA", "OGR_SQLITE_STATIC_VIRTUAL_OGR"]
if pyogrio.__gdal_version__ < (3, 12):  # a later one warns of the option's old name
    _LINK_OPTIONS.append("GML_DOWNLOAD_WFS_SCHEMA")
_HEAD_BYTES = 1 << 16
_MOST_NESTED = 32
_MARKUP = re.compile(rb"<[A-Za-z][\w:]{3,}[\s>/]|^\s*\{\s*\"")
_SOURCES = {"sourcefilename", "sourcedataset", "srcdatasource"}
#: Parts of a VRT that open files by names that are not followed here.
_UNFOLLOWED = re.compile(
    r"(?i)(rpc|geoloc)transformer|verticalshiftgrids|vrtprocesseddataset|root_path|pixelfunctioncode"
)
_FREE_TEXT = {"mdi", "description", "category", "f"}
_SERVICE = re.compile(rb"(?i)<OGRWFSDataSource|<(\w+:)?WFS_Capabilities|gdal_streamed_alg")
_JSON = re.compile(rb"(\xef\xbb\xbf)?[\s\x1e]*((\w+\()?[{\[]|$)")
_JSON_LINK = re.compile(rb"(?i)[\"'](href|url)\b|\\u00[4-7]")
_REMOTE_SCHEMA = re.compile(rb"(?i)<(\w+:)?include\b[^>]*(://|/vsi|&#)")


def raster_parts(file: File) -> list[File]:
    """Return the plain rasters that GDAL may open for this one, and refuse any other source."""
    parts, seen, left = [], set(), [(file, 0)]
    listings: dict[File, dict[str, str]] = {}
    while left:
        part, depth = left.pop()
        if part in seen or not (head := _head(part)):
            continue
        seen.add(part)
        if b"<VRTDataset" in head[:1024]:
            named = _sources(part, part.read(), depth)
        elif _MARKUP.search(head[:1024]) or ".gti." in part.name.lower():
            raise refusal(part, "it is no raster, but may describe a service or an index of them")
        else:
            named = []
            parts.append(part)
        if (folder := part.beside("")) not in listings:
            listings[folder] = {name.lower(): name for name in _names_beside(part)}
        # GDAL opens a file of overviews, or a mask, with any of its drivers.
        sidecars = (listings[folder].get(part.name.lower() + end) for end in (".ovr", ".msk"))
        left += [(each, depth + 1) for each in (*named, *map(part.beside, filter(None, sidecars)))]
    return parts


def check_layer(file: Path | bytes, label: str) -> None:
    """Refuse a GIS layer, or the text of one, that has its features or its schema elsewhere."""
    if allows_network():
        return
    if isinstance(file, Path):
        _check_layer(File(file), label, 0, set())
    elif _SERVICE.search(head := file[:_HEAD_BYTES]) or b"<OGRVRTDataSource" in head:
        raise refusal(label, "it describes another source")


@contextmanager
def without_links() -> Iterator[None]:
    """For the length of a block, have pyogrio's GDAL pass over the links that it can do without."""
    names = () if allows_network() else _LINK_OPTIONS
    before = {name: pyogrio.get_gdal_config_option(name) for name in names}
    pyogrio.set_gdal_config_options(dict.fromkeys(names, False))
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(before)


def _check_layer(file: File, label: str, depth: int, seen: set[File]) -> None:
    if file in seen:
        return
    seen.add(file)
    head, named = _head(file), []
    if _SERVICE.search(head) or file.name.lower().endswith(".moaw"):
        raise refusal(label, "it describes a service")
    if b"<OGRVRTDataSource" in head:
        named = _sources(file, file.read(), depth)
    elif head.startswith(b"PK\x03\x04") and not file.member:
        named = [File(file.path, member) for member in _members(file.path)]
    elif head.startswith(b"\x1f\x8b") and not (file.member or file.is_gzipped):
        named = [File(file.path, is_gzipped=True)]
    elif head and _JSON.match(head) and _JSON_LINK.search(file.read()):
        raise refusal(label, "it may link to its CRS")
    elif b"opengis.net/gml" in head:
        for name in _names_beside(file):
            if name.lower().endswith(".xsd") and _REMOTE_SCHEMA.search(file.beside(name).read()):
                raise refusal(label, f"{name} includes a schema from a server")
    for each in named:
        _check_layer(each, label, depth + 1, seen)


def _head(file: File) -> bytes:
    """Return what GDAL's drivers search for their marks: the start, as far as it is text."""
    head = file.read(_HEAD_BYTES)
    return head.partition(b"\0")[0] or head[:1]


def _members(path: Path) -> list[PurePosixPath]:
    with open_zip(path) as archive:
        return [PurePosixPath(name.replace("\\", "/")) for name in archive.namelist()]


def _names_beside(file: File) -> list[str]:
    if file.member:
        members = _members(file.path)
        return [member.name for member in members if member.parent == file.member.parent]
    try:
        return [each.name for each in file.path.parent.iterdir()]
    except OSError:
        return []


def _sources(vrt: File, content: bytes, depth: int) -> list[File]:
    """Return the files that a VRT names."""
    if depth > _MOST_NESTED:
        raise InputError(f"{vrt}: it is a source of itself. Build the VRT again.")
    try:
        # GDAL passes a name's bytes on as they are, and expands no entities of the file's own.
        if b"<!DOCTYPE" in content:
            raise ValueError("it has a DOCTYPE")
        root = ElementTree.fromstring(content.decode("utf-8-sig").lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{vrt}: cannot be read as a VRT ({error}). Build it again.") from None
    found = []
    for name, text in _entries(root):
        is_join = name == "srcsql" and re.search(r"(?i)\bjoin\b|\bfrom\s*['\"]\S+['\"]\.", text)
        if is_join or _UNFOLLOWED.fullmatch(name) or _UNFOLLOWED.fullmatch(text):
            raise refusal(vrt, "it may open sources that cannot be checked")
        if name == "key" and text.lower() == "overview_file":
            raise refusal(vrt, "it names a file of overviews")
        files = vrt.named(text) if name in _SOURCES else []
        is_free = name in _FREE_TEXT | _SOURCES or name.endswith("schemalocation")
        if files is None or (not is_free and REMOTE.search(text)):
            raise refusal(vrt, f'it names "{text[:200]}", which is not a file on this machine')
        found += files
    return found


def _entries(root: Element) -> Iterator[tuple[str, str]]:
    """Yield elements and attributes alike, with their names in lower case, as GDAL takes them."""
    for element in root.iter():
        for name, text in ((element.tag, element.text or ""), *element.attrib.items()):
            yield name.rpartition("}")[2].lower(), text.lstrip()
