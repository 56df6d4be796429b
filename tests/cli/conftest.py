import csv
from pathlib import Path

import numpy as np
import pytest

from tests.plain import UTM, plain_sum, town


def read(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@pytest.fixture
def shops(run):
    points = town()
    np.savetxt(
        "shops.csv",
        np.transpose([points.x, points.y, points.weights]),
        "%.17g",
        ",",
        header="x,y,weight",
        comments="",
    )
    return "shops.csv", "--src-crs", UTM


def at_town(x, y, bandwidth=500, kernel="quartic"):
    return plain_sum(x, y, town().x, town().y, town().weights, bandwidth, kernel)
