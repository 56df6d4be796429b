"""Files to points.

`formats` opens an input as a `Table`; `detect` works out from its first rows which columns hold what (a
`Layout`); `extract` turns its blocks of rows into points and keeps a `Tally`; `source` adds up the tallies.
"""
