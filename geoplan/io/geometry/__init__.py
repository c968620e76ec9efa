"""Where things are: positions, coordinate systems, GIS layers, the area and buildings."""
