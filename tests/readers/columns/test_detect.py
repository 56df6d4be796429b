import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from kdeheat import InputError, Points, UsageError, read_points
from kdeheat.geo.china import from_wgs84

NAMES = """
    Latitude,Longitude  LAT,LONG  decimalLatitude,decimalLongitude  stop_lat,stop_lon  POINT_Y,POINT_X  Y,X
    @lat,@lon  ::lat,::lon  INTPTLAT,INTPTLON  reclat,reclong  ycoord,xcoord  location.lat,location.lng
    Lat(°N),Lon(°E)  latitud,longitud  Latitudine,Longitudine  Breite,Länge  geo_breite,geo_laenge
    纬度(WGS84),经度(WGS84)  Y坐标,X坐标  緯度,経度  위도,경도  Широта,Долгота  lintang,bujur  Vĩ_độ,Kinh_độ
    LATITUDE_DD,LONGITUDE_DD  Ylat,Xlong  lat_y,lon_x  coordenada_y,coordenada_x  site_y,site_x  gpsLat,gpsLng
    Enlem,Boylam
"""


@pytest.mark.parametrize("header", NAMES.split())
def test_usual_names(header, read, triples):
    points = read(f"id,plate,max,may,{header}\n7,1.5,3.5,4.5,52.5123,13.4123\n")
    assert triples(points) == [(13.4123, 52.5123, 1)]
    assert points.report.coordinate_columns == tuple(header.split(",")[::-1])


@pytest.mark.parametrize(
    "content",
    [
        "X,Y,lon,lat\n390000,5820000,13.5,52.5",
        "lon,lat,X,Y\n,,13.5,52.5",
        "county_lon,county_lat,lon,lat\n13.1,52.1,13.5,52.5",
        "pickup_lon,dropoff_lon,pickup_lat,dropoff_lat\n13.5,13.1,52.5,52.1",
        "start_lat,start_lng,end_lat,end_lng\n52.5,13.5,52.1,13.1",
        "lng,lat,lng84,lat84\n13.1,52.1,13.5,52.5",
        "Name,Position,,Sales\n,Lat,Lon,\na,52.5,13.5,7",
        "lon_deg,lat_deg,lon_decimal,lat_decimal\n13,52,13.5,52.5",
        "verbatimLatitude,verbatimLongitude,decimalLatitude,decimalLongitude\n52.1,13.1,52.5,13.5",
        "x,y,wkt\n390000,5820000,POINT (13.5 52.5)",
        "Länge,Breite,lon,lat\n30.5,2.5,13.5,52.5",
        "east,north,wkt\n1,2,POINT (13.5 52.5)",
        "location,lon,lat\nBerlin,13.5,52.5",
        "lon,lat,lon,lat\n13.5,52.5,13.5,52.5",
        "lat,lon\n13.5E,52.5N",
        "shape\nPOINT Z (13.5 52.5 30)",
        "a\n" + shapely.Point(13.5, 52.5).wkb_hex,
        'geo\n"{""type"":""Point"",""coordinates"":[13.5,52.5]}"',
        'Lat/Long\n"52.5, 13.5"',
        '经纬度\n"13.5,52.5"',
        "name;geo_point_2d\na;52.5, 13.5",
        'name,Location 1\na,"1 Main St\nBerlin\n(52.5, 13.5)"',
        "name,where\na,52°30'N 13°30'E",
        "52°30'N,13°30'E",
    ],
)
def test_best_place_among_candidates(content, read, triples):
    assert triples(read(content)) == [(13.5, 52.5, 1)]


def test_other_candidates_are_mentioned(read):
    assert (
        "end_lon and end_lat" in read("start_lat,start_lon,end_lat,end_lon\n1.5,2.5,3.5,4.5").report.notes[0]
    )


def test_hemispheres_in_columns_of_their_own(read, triples):
    assert triples(read("lat,NS,lon,EW\n33.5,S,70.5,W\n1.5,N,2.5,E")) == [(-70.5, -33.5, 1), (2.5, 1.5, 1)]


@pytest.mark.parametrize(
    "content",
    [
        "GPSLatitude,GPSLatitudeRef,GPSLongitude,GPSLongitudeRef\n23.5,South,46.5,West",
        "GPSLatitudeRef,GPSLatitude,GPSLongitudeRef,GPSLongitude\nS,23.5,W,46.5",
        "lat,lon,lat_dir,lon_dir\n23.5,46.5,S,W",
        "lat,lon,N/S,E/W\n23.5,46.5,s,w",
        "lat,lon,lon_hemisphere\n-23.5,46.5,W",
        "Latitude (°S),Longitude (°W)\n23.5,46.5",
        "lat_S,long_W\n23.5,46.5",
        "Latitude,Longitude West\n-23.5,46.5",
        "南纬,西经\n23.5,46.5",
    ],
)
def test_hemisphere_given_apart_is_applied_and_mentioned(content, read, triples):
    points = read(content)
    assert triples(points) == [(-46.5, -23.5, 1)]
    assert points.report.notes[-1].startswith("Took")


@pytest.mark.parametrize(
    "content",
    [
        "lat_s,lon_s\n23.5,46.5",
        "lat_w,lon_w\n23.5,46.5",
        "south_lat,west_lon\n23.5,46.5",
        "lat,lon,size,wind\n23.5,46.5,S,W",
        "Latitude (°N),Longitude (°E)\n23.5,46.5",
    ],
)
def test_other_letters_are_not_hemispheres(content, read, triples):
    assert triples(read(content)) == [(46.5, 23.5, 1)]


def test_west_in_the_header_leaves_signed_values_alone(read):
    assert read("lat,Longitude (W)\n41.5,-87.5").x.tolist() == [-87.5]
    assert "both signs" in read("lat,Longitude (W)\n51.5,-0.5\n51.5,0.5").report.warnings[0]
    assert read("x,EW,y,NS\n500000,W,6000000,S", src_crs=32719).y.tolist() == [6_000_000]


def test_order_by_convention_is_mentioned(read):
    assert "--xy 2:lonlat" in read('name,Location\na,"(52.5, 13.5)"').report.notes[0]


def test_complete_pair_wins_over_a_sparse_one(read):
    assert len(read("X,Y,lat,lon\n13.5,52.5,52.5,13.5\n13.6,52.6,,\n13.7,52.7,,")) == 3


def test_pair_that_could_be_either_way_is_asked_about(read, triples):
    content = 'name,location\na,"52.5,13.5"'
    with pytest.raises(InputError, match="--xy location:lonlat or --xy location:latlon"):
        read(content)
    assert triples(read(content, xy="location:latlon")) == [(13.5, 52.5, 1)]
    assert triples(read(content, xy="2:lonlat")) == [(52.5, 13.5, 1)]
    assert triples(read('name,location\na,"34.5,113.5"')) == [(113.5, 34.5, 1)]


@pytest.mark.parametrize(
    ("content", "keywords", "message"),
    [
        ("price_x,price_y\n1.5,2.5", {}, "Its columns are price_x, price_y"),
        ("lat_deg,lat_min,lon_deg,lon_min\n52,30,13,30", {}, "separate columns"),
        ("lon,lat\n390000,5820000", {}, "--src-crs"),
        ("x,y\n" + "".join(f"{i * 7},{i * 5}\n" for i in range(40)), {}, "--src-crs"),
        ("lon,lat\n13.5,52.5", {"src_crs": 3857}, "--dst-crs"),
        ("1.2345,113.2345,34.2345\n", {}, "--x"),
        ("lon,lat,visits\n1,2,3", {"weight": "vists"}, 'no column "vists". Its columns are lon, lat, visits'),
        ("lon,lat,weight,weight\n1,2,3,4", {}, "by its number: 3 or 4"),
        ("lon,lat,lon,lat\n1.5,2.5,3.5,4.5", {"x": "lon", "y": "lat"}, "by its number: 1 or 3"),
    ],
)
def test_what_cannot_be_known_is_refused(content, keywords, message, read):
    with pytest.raises(InputError, match=message):
        read(content, **keywords)


@pytest.mark.parametrize(
    "keywords",
    [
        {"x": "lon"},
        {"x": "lon", "y": "lat", "xy": "lon"},
        {"weight": "lon", "no_weight": True},
        {"where": "lon"},
        {"delimiter": "ab"},
        {"src_crs": "EPSG:0"},
        {"layer": "shops"},
    ],
)
def test_bad_options_are_usage_errors(keywords, read):
    with pytest.raises(UsageError):
        read("lon,lat\n1,2", **keywords)


def test_column_is_a_name_before_it_is_a_number(read):
    content = "lon,lat,2020,3\n1.5,2.5,7,8"
    assert read(content, weight=2020).weights[0] == 7
    assert read(content, weight="4").weights[0] == 8
    assert "name of column 4" in read(content, weight="3").report.warnings[0]
    assert read("1.5,2.5,3\n1.6,2.6,4", x=1, y=2, weight=3).weights.tolist() == [3, 4]


def test_odd_cell_does_not_make_the_first_row_a_header(read):
    assert read("a,#REF!,34.5\nb,113.5,34.5\nc,113.6,34.6").report.skipped == {"non-numeric coordinates": 1}


def test_familiar_word_in_the_data_is_not_a_header(read):
    points = read("a,113.5,34.5\nGeo Cafe,n/a,n/a\nb,113.6,34.6")
    assert (len(points), points.report.skipped) == (2, {"no coordinates": 1})


def test_unknown_names_are_still_a_header(read, triples):
    assert triples(read("Shops\nfoo,bar\n1.5,2.5\n3.5,4.5", x=2, y=1)) == [(2.5, 1.5, 1), (4.5, 3.5, 1)]


def test_projected_crs_picks_the_projected_pair(read):
    points = read("lon;lat;Easting;Northing\n13,4;52,5;390.000,5;5.820.000", src_crs="EPSG:25833")
    assert (points.x[0], points.y[0], points.crs.to_epsg()) == (390000.5, 5820000, 25833)


def test_crs_from_the_header_the_cell_or_a_prj_file(read, write):
    assert read("x (EPSG:3067),y (EPSG:3067)\n385000,6672000").crs.to_epsg() == 3067
    assert read("id,geom\n1,SRID=3067;POINT(385000 6672000)").crs.to_epsg() == 3067
    write(pyproj.CRS(3067).to_wkt("WKT1_ESRI"), "points.prj")
    assert read("X,Y\n385000,6672000").crs.to_epsg() == 3067
    write("", "points.shp")  # whose .prj it then is
    assert read("X,Y\n25,60").crs.to_epsg() == 4326


@pytest.mark.parametrize("rows", [2, 6000])
def test_dates_periods_and_ranges_name_categories_as_they_print(rows):
    days = pd.to_datetime(["2020-01-02 00:00", "2020-02-03 10:30"] * (rows // 2))
    columns = {"day": days, "month": days.to_period("M"), "range": pd.cut([5, 15] * (rows // 2), [0, 10, 20])}
    frame = pd.DataFrame({"lon": 13.5, "lat": 52.5, **columns})
    assert [read_points(frame, by=name).categories.names for name in columns] == [
        ("2020-01-02", "2020-02-03 10:30:00"),
        ("2020-01", "2020-02"),
        ("(0, 10]", "(10, 20]"),
    ]


def test_degrees_under_a_projected_crs_are_noticed(read):
    assert "look like degrees" in read("x,y\n13.41,52.51\n13.42,52.52", src_crs=3857).report.warnings[0]


def test_degrees_under_a_projected_crs_are_noticed_in_any_form(read):
    assert (
        "look like degrees"
        in read("wkt\nPOINT (13.41 52.5)\nPOINT (13.42 52.6)", src_crs=3857).report.warnings[0]
    )
    assert "look like degrees" in Points([13.41, 13.42], [52.5, 52.6], crs=3857).report.warnings[0]
    with pytest.raises(InputError, match="--dst-crs"):
        read("wkt\nSRID=4326;POINT (13.41 52.5)", src_crs=3857)


def test_name_above_a_blank_in_a_header_of_two_rows(read):
    assert read("Name,Position,,Sales\n,Lat,Lon,\na,52.5,13.5,7", weight="Sales").weights.tolist() == [7]


def test_tabs_win_over_ragged_commas_with_a_familiar_word(read):
    names = [",".join(["a", "Point Hope", "b"] + ["c"] * count) for count in range(20)]
    assert len(read("".join(f"{i}\t{name}\t38.7328\t-97.0580\n" for i, name in enumerate(names)))) == 20


@pytest.mark.parametrize("orient", ["columns", "index", "records"])
def test_json_as_pandas_writes_it(orient, read, triples):
    frame = pd.DataFrame({"lon": [13.5, 13.6], "lat": [52.5, 52.6], "weight": [2, 3]})
    assert triples(read(frame.to_json(orient=orient))) == [(13.5, 52.5, 2), (13.6, 52.6, 3)]


def test_json_with_a_list_for_each_column(read, triples):
    assert triples(read('{"lon": [13.5, 13.6], "lat": [52.5, 52.6]}')) == [(13.5, 52.5, 1), (13.6, 52.6, 1)]


def test_baidu_response_gets_a_warning(read):
    content = '{"status": 0, "results": [{"uid": "a", "location": {"lat": 34.5, "lng": 113.5}}]}'
    assert "--src-crs bd09" in read(content).report.warnings[0]
    assert read(content, src_crs="bd09").report.warnings == ()


def test_datum_that_overrules_one_of_several_inputs_gets_a_warning(write):
    paths = [write("lng,lat\n113.5,34.5", "a.csv"), write("wkt\nSRID=4326;POINT (113.5 34.5)", "b.csv")]
    (warning,) = read_points(paths, src_crs="gcj02").report.warnings
    assert "b.csv says that it is in WGS 84" in warning


def test_northing_called_x_is_noticed(read):
    assert "exchanged" in read("x,y\n6672000,385000", src_crs=3067).report.warnings[0]


@pytest.mark.parametrize(
    ("header", "datum", "keywords"),
    [
        ("bd09_lng,bd09_lat", "bd09", {}),
        ("百度经度,百度纬度", "bd09", {}),
        ("lngGCJ02,latGCJ02", "gcj02", {}),
        ("gcj02_lng,gcj02_lat", "gcj02", {"src_crs": "bd09"}),
        ("lng,lat", "gcj02", {"src_crs": "GCJ-02"}),
    ],
)
def test_chinese_datum_is_undone(header, datum, keywords, read):
    lon, lat = from_wgs84(116.3975, 39.9087, datum)
    points = read(f"{header}\n{lon},{lat}\n,\n", **keywords)
    np.testing.assert_allclose([points.x[0], points.y[0]], [116.3975, 39.9087], atol=1e-7, rtol=0)


def test_several_inputs_in_different_crss(write):
    x, y = pyproj.Transformer.from_crs(4326, 3067, always_xy=True).transform(25, 60)
    paths = [write(f"x,y,weight\n{x},{y},2", "a.csv"), write("lon,lat\n24,61", "b.csv")]
    points = read_points(paths, src_crs=3067)
    np.testing.assert_allclose([points.x, points.y, points.weights], [[25, 24], [60, 61], [2, 1]])
    assert "no weight column in" in points.report.warnings[0]
    assert points.report.paths == tuple(paths)
    with pytest.raises(UsageError, match="twice"):
        read_points([paths[1], str(paths[1])])
