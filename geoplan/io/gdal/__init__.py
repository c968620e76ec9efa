"""The one way in to GDAL: names that it cannot mistake, and no network unless it is allowed."""
