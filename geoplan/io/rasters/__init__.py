"""Rasters: our own, and those of terrain, counts and path loss that a project brings."""
