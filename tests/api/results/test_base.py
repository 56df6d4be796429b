"""What every result can do."""

import json
import pickle

import pandas as pd
import pytest

import kdeheat
from tests.plain import town
from tests.surfaces import hills, raster_of

RESULTS = {
    "points": town,
    "density": lambda: kdeheat.density(town(), size=40),
    "evaluate": lambda: kdeheat.evaluate(town(), town(5)),
    "simulate": lambda: kdeheat.simulate(town(), 5, seed=1),
    "bandwidths": lambda: kdeheat.bandwidths(town(40)),
    "hotspots": lambda: kdeheat.hotspots(raster_of(hills()), points=town(5)),
    "contours": lambda: kdeheat.contours(raster_of(hills())),
    "render": lambda: kdeheat.render(raster_of(hills()), "m.png"),
    "profile": lambda: kdeheat.profile(town().x),
}


@pytest.mark.usefixtures("run")
@pytest.mark.parametrize("name", RESULTS)
def test_it_pickles_and_describes_itself(name):
    result = RESULTS[name]()
    copy = pickle.loads(pickle.dumps(result))
    assert json.dumps(copy.summary()) == json.dumps(result.summary())
    assert copy.warnings == result.summary()["warnings"]
    assert repr(copy) == repr(result)
    assert len(repr(result)) < 90


@pytest.mark.parametrize(
    ("name", "rows"), [("points", 300), ("evaluate", 5), ("simulate", 5), ("hotspots", 2), ("contours", 4)]
)
def test_tables_go_to_pandas_and_geopandas(name, rows):
    result = RESULTS[name]()
    frame, shapes = result.to_pandas(), result.to_geopandas()
    assert (type(frame), len(frame), len(shapes)) == (pd.DataFrame, rows, rows)
    assert shapes.crs is not None
    assert shapes.is_valid.all()
