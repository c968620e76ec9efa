"""What GIS users get beside the data: styles, polygons, and other formats on request."""
