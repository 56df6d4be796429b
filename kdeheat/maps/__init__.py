"""From values to colours: classes, legends, and the PNG, the QGIS style and the figure that show them."""
