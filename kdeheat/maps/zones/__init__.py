"""A table of zones as a layer, with its QGIS style and its maps."""
