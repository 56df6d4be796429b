"""OpenStreetMap: `elements` from XML, Overpass JSON or PBF become a `table` of places."""
