"""Site databases, read into the cell table. A new layout is an entry in layouts.toml."""
