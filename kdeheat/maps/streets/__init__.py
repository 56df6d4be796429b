"""A density along streets as a layer, with its QGIS style and its maps."""
