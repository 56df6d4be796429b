"""Opening a page from disk in Chromium, with every request answered here."""

import io
import json
import os
import shutil
from pathlib import Path

import numpy as np
from PIL import Image

from kdeheat.maps.page.streets import MAPLIBRE, POSITRON

ROOT = Path(__file__).parents[3]
LIBRARY = ROOT / "node_modules" / "maplibre-gl" / "dist" / "maplibre-gl.js"
LAND = (240, 236, 220)
"""Of the test's own style, and unlike the page's."""

_BROWSERS = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
)


def find_chromium():
    named = os.environ.get("KDEHEAT_CHROMIUM")
    return named or next(filter(None, map(shutil.which, _BROWSERS)), None)


def launch(playwright, *, webgl=True):
    # No name resolves, so nothing can leave the machine even if the browser asks by itself.
    flags = ["--host-resolver-rules=MAP * ~NOTFOUND", "--disable-quic"]
    flags += ["--disable-gpu", "--enable-unsafe-swiftshader" if webgl else "--disable-3d-apis"]
    return playwright.chromium.launch(executable_path=find_chromium(), args=flags)


def style(*layers, **sources):
    """Plain land with these layers on it. Each source is a list of GeoJSON features."""
    land = {"id": "land", "type": "background", "paint": {"background-color": f"rgb{LAND}"}}
    collections = {name: {"type": "FeatureCollection", "features": each} for name, each in sources.items()}
    return {
        "version": 8,
        "sources": {
            name: {"type": "geojson", "data": data, "attribution": "© OpenStreetMap contributors"}
            for name, data in collections.items()
        },
        "layers": [land, *layers],
    }


class Tab:
    """`answers` maps the start of an address to bytes, JSON or an HTTP status. Other requests fail."""

    def __init__(self, browser, path, answers=None, **settings):
        self.requests, self.errors = [], []
        self._answers = {MAPLIBRE: LIBRARY.read_bytes(), POSITRON: style()} | (answers or {})
        self._is_offline = settings.get("offline", False)
        defaults = {"viewport": {"width": 940, "height": 600}, "reduced_motion": "reduce"}
        self.context = browser.new_context(**defaults | settings)
        self.context.route(lambda url: url.startswith("http"), self._answer)
        self.page = self.context.new_page()
        self.page.set_default_timeout(90_000)
        self.page.on("pageerror", lambda error: self.errors.append(error.stack))
        self.page.goto(Path(path).absolute().as_uri())
        self.settle()

    def _answer(self, route):
        self.requests.append(url := route.request.url)
        answer = next((each for start, each in self._answers.items() if url.startswith(start)), None)
        if answer is None or self._is_offline:
            return route.abort()
        status, body = (answer, b"") if isinstance(answer, int) else (200, answer)
        body = body if isinstance(body, bytes) else json.dumps(body)
        return route.fulfill(status=status, body=body, headers={"Access-Control-Allow-Origin": "*"})

    def settle(self):
        """Wait until the surface is painted, and the streets are there or have failed."""
        self.page.wait_for_selector("#stage[aria-busy=false]")
        self.page.wait_for_selector("#streets:not([aria-busy=true])", state="attached")
        assert not self.errors

    def pixels(self):
        """The map as it is on the screen, without what floats over it."""
        self.settle()
        bare = "#pins, #readout, #cross, #notice, #zoom, #save, #foot { visibility: hidden }"
        box = self.page.locator("#stage").bounding_box()
        shot = self.page.screenshot(clip=box, style=bare + "#panel { box-shadow: none } #map { outline: 0 }")
        return np.array(Image.open(io.BytesIO(shot)).convert("RGB"))

    def hover(self, left, top):
        """The lines shown with the mouse at this pixel of the map."""
        box = self.page.locator("#stage").bounding_box()
        self.page.mouse.move(box["x"] + left, box["y"] + top)
        return self.readout()

    def readout(self):
        box = self.page.locator("#readout")
        return box.inner_text().splitlines() if box.is_visible() else []

    def texts(self, selector):
        return self.page.locator(selector).all_inner_texts()
