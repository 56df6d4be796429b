import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

SHOPS = "name;prix\ncafé;1,5\n=cmd;2,5\nbar;\nshop;21\nmall;22,5\n"


def test_curve_has_the_steps_asked_for_and_matches_r(run, data):
    options = "--kernel epanechnikov --bandwidth 0.377888277787 --min 0 --max 10 --steps 101"
    result = run(
        "profile",
        data / "reference/exponential.csv",
        "--column",
        "value",
        *options.split(),
        "-o",
        "c.csv",
        "--json",
    )
    curve = np.genfromtxt("c.csv", delimiter=",", names=True)
    assert curve.dtype.names == ("value", "density")
    np.testing.assert_allclose(curve["value"], np.arange(101) / 10)
    np.testing.assert_allclose(
        curve["density"][[0, 1, 2, 10]], [1.016200027, 0.883373451, 0.785860189, 0.381300362], atol=5e-10
    )
    assert result.json["bandwidth"] == 0.377888277787
    assert result.json["area"] == pytest.approx(np.trapezoid(curve["density"], curve["value"]))
    assert [(c["from"], c["to"], c["count"]) for c in result.json["clusters"]] == [(0, 10, 1000)]


def test_labels_keep_every_row_in_its_own_dialect(run):
    result = run(
        "profile", "-", "--column", "prix", "--bandwidth", 2, "--labels", "l.csv", stdin=SHOPS.encode()
    )
    rows = list(csv.reader(Path("l.csv").read_text("utf-8-sig").splitlines(), delimiter=";"))
    assert rows == [
        ["name", "prix", "cluster"],
        ["café", "1,5", "1"],
        ["'=cmd", "2,5", "1"],
        ["bar", "", ""],
        ["shop", "21", "2"],
        ["mall", "22,5", "2"],
    ]
    assert [line.split()[0] for line in result.stdout.splitlines()] == ["cluster", "1", "2"]


def test_figure_shows_the_histogram_the_curve_and_the_cut(run):
    Path("shops.csv").write_text(SHOPS, "utf-8")
    arguments = ["profile", "shops.csv", "--column", 2, "--bandwidth", 2, "--title", "$1 to $25", "--figure"]
    run(*arguments, "f.png")
    pixels = np.asarray(Image.open("f.png").convert("RGB"))
    below_legend = {tuple(colour) for colour in pixels[len(pixels) // 3 :: 3].reshape(-1, 3).tolist()}
    assert {(0xBF, 0xE9, 0xE4), (0x0B, 0x6E, 0x72), (0xC4, 0x28, 0x1C)} <= below_legend
    run(*arguments, "f.svg")
    assert "$1 to $25" in Path("f.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("--column cost", 1, "price"),
        ("--column name", 1, "name"),
        ("--column same", 1, "constant"),
        ("--column price --title T", 2, "--figure"),
        ("--column price --figure f.gif", 2, ".svg"),
        ("--column price --labels t.csv", 2, "is an input"),
        ("--column price --labels c.csv", 2, "Two outputs"),
        ("--column price --no-clobber", 1, "exists"),
    ],
)
def test_a_failure_is_explained_and_leaves_the_files_alone(run, arguments, status, message):
    Path("t.csv").write_text("name,price,same\na,1,7\nb,2,7\n")
    Path("c.csv").write_text("earlier")
    assert message in run("profile", "t.csv", "-o", "c.csv", *arguments.split(), status=status).stderr
    assert sorted(path.name for path in Path().iterdir()) == ["c.csv", "t.csv"]
    assert Path("c.csv").read_text() == "earlier"


def test_a_small_job_does_not_load_numba(data):
    code = "import kdeheat, sys; kdeheat.profile(sys.argv[1], column=1); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, data / "reference/heights.csv"]).returncode == 0


def test_the_figure_says_which_rows_it_is_of(run):
    Path("shops.csv").write_text(SHOPS, "utf-8")
    run("profile", "shops.csv", "--column", 2, "--bandwidth", 2, "--where", "name!=mall", "--figure", "f.svg")
    assert "3 values, from the rows where name!=mall. 1 row was skipped." in Path("f.svg").read_text("utf-8")
