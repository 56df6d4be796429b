import json

import geopandas
import pyproj
import pytest
import shapely

from kdeheat import InputError, Points, density
from kdeheat.readers.boundary import read_boundary

LONLAT, FINLAND = pyproj.CRS(4326), pyproj.CRS(3067)


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "parquet", None])
def test_polygons_are_merged_and_keep_their_holes(suffix, tmp_path):
    ring = shapely.box(1000, 1000, 1400, 1400) - shapely.box(1100, 1100, 1200, 1200)
    source = geopandas.GeoDataFrame(geometry=[ring, shapely.box(1300, 1000, 1500, 1400), None], crs=3067)
    if suffix:
        (source.to_parquet if suffix == "parquet" else source.to_file)(source := tmp_path / f"a.{suffix}")
    area, crs, _ = read_boundary(source, default_crs=LONLAT)
    assert (area.area, crs.to_epsg()) == (190_000, 3067)


def test_bow_tie_with_heights_is_repaired(write):
    bow_tie = {"type": "Polygon", "coordinates": [[[24, 60, 5], [26, 62, 5], [26, 60, 5], [24, 62, 5]]]}
    area, crs, _ = read_boundary(write(json.dumps(bow_tie)), default_crs=FINLAND)
    assert (area.is_valid, area.has_z, area.area, crs) == (True, False, 2, LONLAT)


@pytest.mark.parametrize("form", ['id,WKT\n1,"{}"\n', "id;shape\n1;{}\n", "{}\n"])
def test_wkt_takes_the_crs_of_the_points(form, write):
    square = shapely.box(0, 0, 4000, 4000)
    area, crs, _ = read_boundary(write(form.format(square.wkt)), default_crs=FINLAND)
    assert (area.equals(square), crs) == (True, FINLAND)


def test_what_is_no_boundary_is_refused(data):
    for source in (data / "inputs" / "points.json", data / "inputs" / "clean.csv", shapely.Point(1, 2)):
        with pytest.raises(InputError, match=r"no polygon.*CRS"):
            read_boundary(source, default_crs=LONLAT)
    with pytest.raises(InputError, match="Check its CRS"):
        read_boundary(shapely.box(0, 0, 4000, 4000), default_crs=LONLAT)


def test_a_boundary_that_lacks_some_of_its_area_says_so(write):
    square = shapely.geometry.mapping(shapely.box(24.9, 60.1, 25, 60.2))
    features = [{"type": "Feature", "properties": {}, "geometry": each} for each in (square, None)]
    path = write(json.dumps({"type": "FeatureCollection", "numberMatched": 5, "features": features}))
    raster = density(Points([24.95], [60.15]), boundary=path, bandwidth=500, dry_run=True)
    left_out, cut_short = raster.warnings
    assert "1 with no polygon (feature 2)" in left_out
    assert "is not the whole result" in cut_short
