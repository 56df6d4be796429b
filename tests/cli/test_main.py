"""What the process makes of its arguments, above all on Windows, where no shell has expanded them."""

import os
import sys
from pathlib import Path

import click
import pytest

import kdeheat.cli
from kdeheat.cli import patterns


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE", "PLACE"):
        monkeypatch.setenv(name, str(tmp_path))
    (tmp_path / "deep").mkdir()
    for name in ("a.csv", "B.csv", "[a].csv", "$PLACE.txt", "deep/c.csv"):
        (tmp_path / name).touch()


def test_main_leaves_values_as_they_were_typed(files, monkeypatch):
    typed, seen = ["price=$$", "%PLACE%", "$PLACE", "~", "*.csv"], []
    command = click.Command(
        "any", params=[click.Argument(["values"], nargs=-1)], callback=lambda values: seen.extend(values)
    )
    monkeypatch.setattr(kdeheat.cli, "cli", command)
    monkeypatch.setattr(sys, "argv", ["kdeheat", *typed])
    for setting in ("signal.signal", "gc.set_threshold", "gc.freeze"):
        monkeypatch.setattr(setting, lambda *_: None)
    with monkeypatch.context() as on_windows:
        on_windows.setattr(os, "name", "nt")
        with pytest.raises(SystemExit):
            kdeheat.cli.main()
    assert seen == typed


@pytest.mark.parametrize(
    ("name", "found"),
    [
        ("?.csv", ["a.csv", "B.csv"]),
        ("**/c.csv", ["deep/c.csv"]),
        ("~/a.csv", ["a.csv"]),
        ("$PLACE/deep/*.csv", ["deep/c.csv"]),
        ("[a].csv", ["[a].csv"]),
        ("~/[a].csv", ["[a].csv"]),
        ("$PLACE.txt", ["$PLACE.txt"]),
        ("*.shp", ["*.shp"]),
        ("-", ["-"]),
    ],
)
def test_patterns_are_expanded_where_the_shell_does_not(files, monkeypatch, name, found):
    monkeypatch.setattr(patterns, "_SHELL_EXPANDS", False)
    assert [Path(each).absolute() for each in patterns.expanded([name])] == [Path.cwd() / f for f in found]


def test_only_windows_needs_that(files):
    names = ("?.csv", "%PLACE%/a.csv")
    on_windows = ("a.csv", "B.csv", f"{Path.cwd()}/a.csv")
    assert patterns.expanded(names) == (on_windows if sys.platform == "win32" else names)


def test_commands_expand_their_input_and_a_home_folder_but_no_other_value(files, run, monkeypatch):
    monkeypatch.setattr(patterns, "_SHELL_EXPANDS", False)
    for name in ("one.tsv", "two.tsv"):
        Path(name).write_text("lon\tlat\tprice\n10\t50\t$$\n10.01\t50\t$\n")
    arguments = ["--where", "price=$$", "--bandwidth", 300, "--res", 50, "--out", "~/deep/d.tif", "--json"]
    assert run("grid", "*.tsv", *arguments).json["points"] == 2
    run("render", "deep/*.tif", "--out", "again.png")
    assert Path("again.png").read_bytes() == Path("deep/d.png").read_bytes()
    assert "fits 2 files" in run("profile", "*.tsv", "--column", "lon", status=2).output


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--bandwidth", "90", "--radius", "200"], "--bandwidth is given 2 times"),
        (["-o", "other.tif"], "--out is given 2 times"),
        (["--palette", "heat", "--no-png", "--no-qml"], "--palette has no effect"),
    ],
)
def test_an_option_that_is_repeated_or_has_no_effect_is_warned_of(run, samples, flags, words):
    where = ["--where", "category!=bar", "--where", "category!=pub"]
    result = run("grid", samples / "pois.csv", "--size", 60, "--out", "d.tif", *where, *flags, "--json")
    (warning,) = result.json["warnings"]
    assert words in warning
    assert warning in result.stderr
