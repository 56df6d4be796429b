"""Files and tables to points, shapes and rasters.

The way of a point:

1. `options` holds what the user said, and `roles` which flags the messages about an input may name.
2. `layers` finds the format of a `local` file, `opening` chooses a layer, and one of `formats` opens it as a
   `table`.
3. `columns` works out from the first rows which columns hold what: a `Layout`.
4. `inputs` cuts the table into parts. In each block of rows, `values` parses the cells, and `extract` makes
   the points, with a `tally` of their `spread` and of all other rows.
5. The tallies may revise a guess, or show duplicates or `strays` to leave out; `source` then reads again.
6. `report` puts the tallies into words, unless `faults` finds that the points must not be used.

`points` is the way in for points, `rows` for a table that is written out again, `boundary` for polygons,
and `raster` for grids.
"""
