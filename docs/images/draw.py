"""Draw the pictures of the docs, from the root of a checkout. The last two need Chromium, QGIS and Xvfb."""

import contextlib
import re
import shlex
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import shapely
from PIL import Image
from playwright.sync_api import sync_playwright

import kdeheat
from kdeheat.cli import cli
from tests.maps.page.browser import Tab, launch
from tests.real_qgis import install_plugin, qgis_environment, qgis_python

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
POINTS = kdeheat.read_points("sample_data/pois.csv")
BOX = "sample_data/helsinki_boundary.geojson"
STREETS = "sample_data/helsinki_streets.geojson"
SALES = "sample_data/seattle_sales.csv"
SEATTLE = (-122.5, 47.3, -121.95, 47.8)


def panels(name, rasters):
    """Side by side, on one scale."""
    figure, axes = plt.subplots(1, len(rasters), figsize=(9, 4.4), layout="compressed")
    top = max(np.nanmax(raster.values) for raster in rasters.values())
    for ax, (title, raster) in zip(axes, rasters.items(), strict=True):
        image = ax.imshow(raster.values, cmap="magma_r", norm=plt.matplotlib.colors.PowerNorm(0.5, 0, top))
        ax.set_title(title, fontsize=11)
        ax.set_axis_off()
    figure.colorbar(image, ax=axes, label="points per km²", format="{x:,.0f}")
    save(figure, name)


def streets(name, radius="150m"):
    """The same points on the plane and along the streets."""
    raster = kdeheat.density(POINTS, bandwidth=radius, boundary=BOX, edge="none", res=3)
    pieces = kdeheat.network(POINTS, STREETS, bandwidth=radius).to_geopandas().sort_values("density")
    figure, axes = plt.subplots(1, 2, figsize=(8, 5.4), layout="compressed", sharex=True, sharey=True)
    west, south, east, north = raster.bounds
    root = partial(plt.matplotlib.colors.PowerNorm, 0.7, 0)
    image = axes[0].imshow(raster.values, extent=(west, east, south, north), cmap="magma_r", norm=root())
    pieces.plot(ax=axes[0], color="#00000040", linewidth=0.4)
    widths = 1 + 4 * (pieces.density / pieces.density.max()) ** 0.7
    pieces.plot(ax=axes[1], color="#b0b0b0", linewidth=widths + 0.6, capstyle="round")
    pieces.plot("density", ax=axes[1], cmap="magma_r", norm=root(), linewidth=widths, capstyle="round")
    drawn = {"grid": (image, "km²"), "network": (axes[1].collections[-1], "km of street")}
    for ax, (command, (colours, unit)) in zip(axes, drawn.items(), strict=True):
        ax.set_title(f"kdeheat {command}", fontsize=11)
        ax.set_axis_off()
        figure.colorbar(colours, ax=ax, label=f"points per {unit}", format="{x:,.0f}", shrink=0.7)
    save(figure, name)


def barriers(name):
    """One place without and with barriers, on one scale."""
    options = {"bandwidth": 200, "res": 2, "bbox": (24.9325, 60.1632, 24.9555, 60.1738)}
    divided = kdeheat.density(POINTS, barriers=STREETS, barriers_where="highway=primary", **options)
    rasters = {"no barriers": kdeheat.density(POINTS, **options), "main roads as --barriers": divided}
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), layout="compressed")
    west, south, east, north = divided.bounds
    for ax, (title, raster) in zip(axes, rasters.items(), strict=True):
        top = divided.values.max()
        image = ax.imshow(raster.values, extent=(west, east, south, north), cmap="magma_r", vmin=0, vmax=top)
        ax.set_title(title, fontsize=11)
        ax.set_axis_off()
    for line in shapely.get_parts(divided.barriers):
        axes[1].plot(*line.xy, color="#1c3d5a", linewidth=1, scalex=False, scaley=False)
    figure.colorbar(image, ax=axes, label="points per km²", format="{x:,.0f}")
    save(figure, name)


def sales(name, maps, **colours):
    """Side by side, each with its own legend. `maps` gives each title's bandwidth and classes."""
    figure, axes = plt.subplots(1, len(maps), figsize=(3.4 * len(maps), 5.6), layout="compressed")
    for ax, (title, (bandwidth, classify)) in zip(axes, maps.items(), strict=True):
        raster = kdeheat.density(SALES, bandwidth=bandwidth, bbox=SEATTLE, res=100)
        legend = raster.plot(ax, classify=classify, **colours).get_legend()
        legend.set_bbox_to_anchor((0, 0))
        legend.set_alignment("left")
        for text in legend.get_texts():
            text.set_text(text.get_text().partition(":")[0])
        ax.set(title=title, xticks=[], yticks=[])
    save(figure, name)


def save(figure, name):
    figure.savefig(HERE / name, dpi=100, bbox_inches="tight")
    keep(HERE / name, name)


def keep(path, name):
    """With few colours, since the project holds every version of it."""
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(HERE / name)


@contextlib.contextmanager
def ran(page, output, *more):
    """A folder in which the example on a page that has the words `output` was run."""
    blocks = re.findall(r"```sh\n(.*?)```", (HERE.parent / page).read_text("utf8"), re.DOTALL)
    commands = next(block for block in blocks if output in block).replace("\\\n", "")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "sample_data", "sample_data")
        for command in commands.splitlines():
            cli([*shlex.split(command)[1:], *more, "-q"], standalone_mode=False)
        yield Path(folder)


def example(name, page, figure):
    with ran(page, f" {figure}"):
        keep(figure, name)


def web_page(name):
    with ran("page.md", "--html shops.html", "--basemap", "none"), sync_playwright() as playwright:
        tab = Tab(launch(playwright), "shops.html", viewport={"width": 1100, "height": 760})
        tab.hover(400, 430)
        tab.page.screenshot(path=name)
        keep(name, name)


def qgis_dialog(name):
    with ran("qgis.md", "--out kdeheat.zip") as folder:
        install_plugin(folder)
        environment = qgis_environment(folder) | {"QT_QPA_PLATFORM": "xcb", "PYTHONPATH": str(ROOT)}
        script = [qgis_python(), HERE / "qgis_dialog.py", "sample_data/pois.geojson", name]
        subprocess.run(
            ["xvfb-run", "-a", "-s", "-screen 0 1280x900x24", *script], env=environment, check=True
        )
        keep(name, name)


example("demo.png", "figures.md", "map.png")
example("figures_overlay.png", "figures.md", "streets.png")
example("maps_categories.png", "maps.md", "kinds.png")
example("zones.png", "zones.md", "hexagons.png")
example("time.png", "time.md", "months.png")
example("ratio.png", "ratios.md", "new_houses.png")
example("mean.png", "means.md", "prices.png")
example("along.png", "streets.md", "along.png")
example("profile.png", "profile.md", "profile.png")
example("bandwidths.png", "bandwidth.md", "bandwidths.png")
example("tutorial.png", "tutorial.md", "tutorial.png")

lengths = ("500 m", "2 km", "8 km")
sales("tutorial_bandwidths.png", {length: (length, "volume") for length in lengths}, palette="heat")
sales("tutorial_classes.png", {"The default": ("2km", None), "--classify volume": ("2km", "volume")})

panels(
    "edges.png",
    {
        f"--edge {edge}": kdeheat.density(POINTS, bandwidth=300, boundary=BOX, edge=edge, res=3)
        for edge in ("none", "renormalize", "linear")
    },
)
streets("streets.png")
barriers("barriers.png")
web_page("page.png")
qgis_dialog("qgis.png")
