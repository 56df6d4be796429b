"""Files and tables in, points and rasters out."""
