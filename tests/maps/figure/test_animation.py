import numpy as np
import pytest
from PIL import Image, ImageSequence

from kdeheat import render
from kdeheat.errors import UsageError
from kdeheat.maps.figure import map as figure
from kdeheat.maps.figure.layout import PanelLayout
from tests.maps.figure.drawing import texts_in
from tests.surfaces import TEAL, hills, raster_of

MONTHS = ["2024-01", "2024-02", "2024-03", "2024-04"]


@pytest.mark.parametrize("name", ["animation.gif", "animation.WEBP"])
def test_each_band_is_a_frame_with_its_own_name_and_the_one_legend(tmp_path, name):
    bands = [np.full((6, 8), value) for value in (5.0, 35, 35, 15)]
    result = render(raster_of(bands, names=MONTHS, every="month"), animate=tmp_path / name, breaks="10,20,30")
    assert (result.paths, result.warnings) == ([tmp_path / name], [])
    with Image.open(tmp_path / name) as animation:
        frames = [np.array(frame.convert("RGB")) for frame in ImageSequence.Iterator(animation)]
        assert (animation.info["loop"], animation.info["duration"] >= 1000) == (0, True)
    assert [tuple(frame[250, 300]) for frame in frames] == [TEAL[0], TEAL[3], TEAL[3], TEAL[1]]
    assert all((frame == colour).all(axis=2).sum() > 200 for frame in frames for colour in TEAL)
    assert (frames[1][:35] != frames[2][:35]).any()  # above the map


def test_an_animation_of_one_band_is_refused_before_the_work(run, tmp_path):
    assert "--every" in run("grid", "none.csv", "-o", "d.tif", "--animate", "f.gif", status=2).stderr
    with pytest.raises(UsageError, match="only one"):
        render(raster_of([hills()] * 4, names=MONTHS), band=2, animate=tmp_path / "f.gif")
    with pytest.raises(UsageError, match=r"\.gif or \.webp"):
        render(raster_of(hills()), animate=tmp_path / "f.mp4")


@pytest.mark.parametrize(
    ("every", "panels", "cycle"), [("month", 120, 12), ("day", 365, 7), ("quarter", 10, 4), ("week", 400, 1)]
)
@pytest.mark.parametrize("shape", [(60, 80), (80, 30), (3, 900)])
def test_many_periods_stay_legible_and_keep_their_seasons_in_columns(every, panels, cycle, shape):
    layout = PanelLayout.of(raster_of(np.ones(shape)).grid, panels, every)
    assert layout.columns % cycle == 0 or cycle % layout.columns == 0
    assert layout.view.width >= 0.5
    assert layout.frame(layout.columns - 1).x1 < 7.7


def test_a_figure_says_when_it_leaves_periods_out(tmp_path, monkeypatch):
    monkeypatch.setattr(figure, "MOST_PANELS", 3)
    (warning,) = render(raster_of([hills()] * 4, names=MONTHS), figure=tmp_path / "f.svg").warnings
    texts = texts_in(tmp_path / "f.svg")
    assert [text for text in texts if text in MONTHS] == MONTHS[::2]
    assert "one in 2" in warning
    assert "one in 2" in " ".join(texts)
