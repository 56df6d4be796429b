"""The formats that GDAL reads for us: `files` makes sure of what it will open, and `table` reads that."""
