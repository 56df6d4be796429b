"""Scenes made by hand, and ways to see what a figure made of them."""

import io
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pyproj
from PIL import Image

from kdeheat.maps.figure.map import Sheet
from kdeheat.maps.figure.options import FigureOptions
from kdeheat.maps.legend import legend_of
from kdeheat.maps.png import Picture
from kdeheat.maps.scale import Scale
from kdeheat.maps.scene import Classes, Scene
from tests.surfaces import TEAL

SCALE = Scale((10, 20, 30), tuple(TEAL), 0, 40, 0, 40)
WHITE = (255, 255, 255)


def scene_of(raster, *marks, scale=SCALE, **legend):
    def picture(band):
        whole = Picture(1)
        whole.add(raster.source[band])
        return whole

    classes = Classes("breaks", scale, replace(legend_of(scale, raster), **legend))
    return Scene(raster, range(raster.band_count), picture, [classes], "A caption.", marks)


def texts_in(svg):
    found = ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(text.itertext()) for text in found]


class Drawn:
    """One panel, cut to its frame."""

    def __init__(self, scene, band=0, basemap=None):
        with Sheet.of(scene, 1, FigureOptions(basemap=basemap)) as sheet, io.BytesIO() as file:
            axes = sheet.draw_panel(0, band)
            sheet.figure.savefig(file, format="tiff", dpi=200, bbox_inches=sheet.layout.frame(0))
            self.pixels = np.array(Image.open(file).convert("RGB"))
            self.labels = {text.get_text(): text for text in axes.texts}
            self.boxes = {name: text.get_window_extent() for name, text in self.labels.items()}
        self.view, self.warnings, self.credits = sheet.layout.view, sheet.warnings, sheet.panels.credits

    def around(self, x, y, reach=0):
        """The pixels about a place in map coordinates, as a list."""
        west, south, east, north = self.view.box
        height, width, _ = self.pixels.shape
        row, column = int((north - y) / (north - south) * height), int((x - west) / (east - west) * width)
        return self.pixels[row - reach : row + reach + 1, column - reach : column + reach + 1].reshape(-1, 3)

    def at(self, lon, lat, reach=0):
        x, y = pyproj.Transformer.from_crs(4326, self.view.crs, always_xy=True).transform(lon, lat)
        return self.around(x, y, reach)
