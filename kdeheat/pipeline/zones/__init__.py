"""Points counted by zone: districts from a file, or hexagons or squares."""
