"""Whole geometries from any vector format."""

import geopandas
import pyproj
import pytest
import shapely

from kdeheat import InputError
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.shapes import read_shapes

ROAD = shapely.LineString([(385000, 6672000), (385300, 6672400)])
PARK = shapely.box(385000, 6672000, 385100, 6672100)


@pytest.fixture(params=["geojson", "gpkg", "fgb", "parquet", None])
def town(request, tmp_path):
    shapes = [ROAD, PARK, shapely.GeometryCollection([ROAD.reverse(), PARK.centroid])]
    frame = geopandas.GeoDataFrame({"name": ["road", "park", "lane"]}, geometry=shapes, crs=3067)
    if request.param is None:
        return frame
    (frame.to_parquet if request.param == "parquet" else frame.to_file)(
        path := tmp_path / f"a.{request.param}"
    )
    return path


def test_only_the_kind_is_kept_and_the_rest_is_mentioned(town):
    lines = read_shapes(town, kind="lines", with_attributes=True)
    assert (shapely.length(lines.geometries).tolist(), lines.crs.to_epsg()) == ([500, 500], 3067)
    assert sorted(lines.attributes["name"].to_pylist()) == ["lane", "road"]
    assert "1 with no line" in lines.warnings[0]
    assert read_shapes(town, kind="polygons").geometries[0].equals(PARK)
    assert len(read_shapes(town).geometries) == 3


def test_where_chooses_features(town):
    assert read_shapes(town, ReadOptions.parse(where="name=road"), "lines").geometries.tolist() == [ROAD]
    with pytest.raises(InputError, match="--where"):
        read_shapes(town, ReadOptions.parse(where="name=park"), "lines")


def test_shapely_geometries_take_the_default_crs_unless_they_are_degrees():
    finland = pyproj.CRS(3067)
    assert read_shapes([ROAD, ROAD], kind="lines", default_crs=finland).crs == finland
    assert read_shapes(shapely.box(24, 60, 25, 61), default_crs=finland).crs.to_epsg() == 4326
    assert read_shapes(ROAD, ReadOptions.parse(src_crs=3067)).crs == finland
    with pytest.raises(InputError, match="no line"):
        read_shapes(PARK, kind="lines")


def test_each_row_has_its_own_srid(write):
    x, y = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(11, 51)
    rows = f"geom\nSRID=4326;LINESTRING(10 50, 11 51)\nSRID=3857;LINESTRING(0 0, {x} {y})\n"
    shapes = read_shapes(write(rows), kind="lines")
    assert shapely.get_coordinates(shapes.geometries)[[1, 3]].ravel() == pytest.approx([11, 51, 11, 51])


def test_plain_columns_give_points(write):
    shapes = read_shapes(write("name,lon,lat\na,,\nb,1.5,2.5\n"), with_attributes=True)
    assert shapes.geometries.tolist() == [shapely.Point(1.5, 2.5)]
    assert shapes.attributes["name"].to_pylist() == ["b"]
