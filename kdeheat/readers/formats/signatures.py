"""Formats that kdeheat knows but does not read, and how to convert each."""

from __future__ import annotations

import re

from kdeheat.errors import InputError
from kdeheat.readers.table import shown

_PANDAS = "Save it as CSV there, or convert it with pandas.{}."
_GPSBABEL = "Convert it to GPX, as with gpsbabel -i {} -f FILE -o gpx -F track.gpx."
_QGIS = "Open it in QGIS, and export its points as GeoPackage."
_UNPACK = "Unpack it first."
_TABLE = "Save its table as CSV or xlsx."
_DATA = "Give the file that holds the data itself."

_BY_FIRST_BYTES = [
    (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00", "a Stata file", _PANDAS.format("read_stata")),
    (rb"\$FL[23]|.{40}ASCII SPSS PORT FILE", "an SPSS file", _PANDAS.format("read_spss")),
    (rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", _PANDAS.format("read_sas")),
    (rb"RD[ABX][23]\n|X\n\x00\x00\x00[\x02\x03]", "an R data file", "Save it in R with write.csv."),
    (rb"MATLAB \d\.\d MAT", "a MATLAB file", "Save it in MATLAB with writetable."),
    (rb"\x93NUMPY", "a NumPy array", "Save it with numpy.savetxt, or give it to kdeheat.Points in Python."),
    (rb"\x80[\x04\x05]\x95.{4}\x00{4}", "a Python pickle", "Load it in Python, and save it as CSV."),
    (rb"[\x0c\x0e].{7}\.FIT", "a FIT file of a sports device", _GPSBABEL.format("garmin_fit")),
    (rb"\$G[ABLNP][A-Z]{3},", "an NMEA log of a GPS receiver", _GPSBABEL.format("nmea")),
    (rb"\x00\x01\x00\x00Standard (?:Jet|ACE) DB", "an Access database", _TABLE),
    (rb".{8}DUCK.\x00", "a DuckDB database", "Export its table with COPY name TO 'points.parquet'."),
    (rb"ORC[\x00-\x1f]", "an ORC file", "Convert it to Parquet, as with pandas.read_orc."),
    (rb"Obj\x01", "an Avro file", "Convert it to Parquet or CSV."),
    (rb"\x89HDF\r\n|CDF[\x01\x02\x05]", "an HDF or NetCDF file", "Save its points as CSV, as with xarray."),
    (rb"\xff\xe0\x04o5[mc]", "OpenStreetMap's o5m", "Convert it with osmium cat FILE -o extract.osm.pbf."),
    (rb"LASF.{20}\x01", "a LAS point cloud", "Convert it to CSV, as with pdal translate."),
    (rb"AC10\d\d\x00|\s*0\r?\nSECTION\r?\n", "a CAD drawing", _QGIS),
    (rb"PMTiles\x03", "a PMTiles archive of map tiles", _QGIS),
    (rb"II[*+]\x00|MM\x00[*+]", "a TIFF raster", "Give a table or a layer of places."),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", _DATA),
    (rb"%PDF-", "a PDF document", _TABLE),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"version https://git-lfs", "a pointer of Git LFS", "Fetch the data with git lfs pull."),
]
_BY_XML_ROOT = [
    ("TrainingCenterDatabase", "a TCX file of a sports device", _GPSBABEL.format("gtrnctr")),
    ("(?i:html|table)", "a web page", "Download the data itself, or save the page's table as CSV."),
    ("Workbook", "a spreadsheet in Excel's XML of 2003", _TABLE),
    ("rss|feed", "an RSS or Atom feed", _QGIS),
    ("osmChange", "a list of changes to OpenStreetMap", "Use an extract of one date."),
    (r"\w*ExceptionReport", "a map server's error message", "Check the request, and download it again."),
    (r"qgis|qlr", "a QGIS project or layer file", _DATA),
    (r"VRTDataset|OGR\w+|GDAL\w+|\w*Capabilities", "a link to other data", _DATA),
]
_BY_MEMBER = [
    ("word/document.xml", "a Word document", _TABLE),
    ("Index/Document.iwa", "a document of Apple's Numbers", _TABLE),
]


def refuse_by_first_bytes(name: str, start: bytes) -> None:
    for signature, what, remedy in _BY_FIRST_BYTES:
        if re.match(signature, start, re.DOTALL):
            raise _unread(name, what, remedy)


def refuse_by_members(name: str, members: list[str]) -> None:
    """For the formats that are zips."""
    for member, what, remedy in _BY_MEMBER:
        if member in members:
            raise _unread(name, what, remedy)


def unread_xml(name: str, root: str) -> InputError:
    for signature, what, remedy in _BY_XML_ROOT:
        if re.fullmatch(signature, root):
            return _unread(name, what, remedy)
    return InputError(
        f"{name} is XML (<{shown(root)}>) but not KML, GPX, GML or OpenStreetMap. "
        "Convert it to CSV, as with pandas.read_xml."
    )


def _unread(name: str, what: str, remedy: str) -> InputError:
    return InputError(f"{name} is {what}, which kdeheat does not read. {remedy}")
