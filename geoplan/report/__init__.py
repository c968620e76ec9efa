"""The HTML report: one self-contained page with a Folium map, charts and tables."""
