"""Planning a large network region by region, under limits that hold over the whole."""
