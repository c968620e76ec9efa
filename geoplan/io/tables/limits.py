"""The largest files that are read. docs/project-file.md lists them."""

from geoplan.model.errors import InputError

MOST_ROWS = 10_000_000
#: Rows that stream past a filter take time, but no memory.
MOST_ROWS_STREAMED = 50_000_000
MOST_UNPACKED_BYTES = 2_000_000_000


def check_rows(n_rows: int, label: object, *, streamed: bool = False) -> None:
    most = MOST_ROWS_STREAMED if streamed else MOST_ROWS
    if n_rows > most:
        raise InputError(
            f"{label}: it has over {most:,} rows, which is the limit. Cut it to the region planned."
        )


def check_unpacked(n_bytes: int, label: object) -> None:
    if n_bytes > MOST_UNPACKED_BYTES:
        raise InputError(
            f"{label}: it unpacks to over {MOST_UNPACKED_BYTES / 1e9:g} GB, which is the limit. "
            "Unpack it yourself, and cut it to the region planned."
        )
