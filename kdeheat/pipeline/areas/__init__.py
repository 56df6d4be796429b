"""Counts that are spread over areas, polygons or a raster's cells, as weighted points."""
