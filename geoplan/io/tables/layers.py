"""Chooses one of the tables that a file holds."""

from collections.abc import Sequence

from geoplan.io.tables.table import plain_name
from geoplan.model.errors import InputError, listing, suggest


class LayersError(InputError):
    """A file holds several tables, and none is named."""

    def __init__(self, message: str, names: Sequence[str]) -> None:
        super().__init__(message)
        self.names = names


def choose_layer(
    names: Sequence[str], layer: str | None, label: object, key: str, word: str = "layer"
) -> str:
    """Return the sheet, folder or layer that the `layer` setting names, or the only one."""
    if not names:
        raise InputError(f"{label}: it has no {word}s. Check {key}.file and {key}.layer.")
    if layer is None:
        if len(names) > 1:
            message = f"{label}: set {key}.layer to one of its {word}s: {listing(names)}."
            raise LayersError(message, names)
        return names[0]
    alike = [layer] if layer in names else [n for n in names if plain_name(n) == plain_name(layer)]
    if len(alike) != 1:
        raise InputError(f'{label}: it has no {word} "{layer}". {suggest(layer, names)}')
    return alike[0]
