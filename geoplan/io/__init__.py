"""Files to GeoDataFrames and back: the project file, the readers and the GIS writers."""
