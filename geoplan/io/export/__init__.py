"""Everything that is written: layers, rasters, their styles, and safe publishing."""
