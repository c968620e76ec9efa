"""One module per question. `geoplan` exports their functions as its Python API."""
