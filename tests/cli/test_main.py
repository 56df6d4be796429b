"""What the process makes of its arguments, above all on Windows, where no shell has expanded them."""

import json
import os
import re
import shutil
import subprocess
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


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        ("grid pois.csv -o d.tif --kernel square", "usage", "Unknown kernel"),
        ("grid pois.csv -o d.tif --size many", "usage", "not a valid integer"),
        ("grid pois.csv", "usage", "Missing option"),
        ("gird pois.csv", "usage", "No such command"),
        ("grid none.csv -o d.tif", "input", "none.csv"),
        ("grid pois.csv -o d.tif --where category=zoo", "no-rows", "No row"),
        ("grid pois.csv -o taken.tif --no-clobber", "output", "taken.tif"),
    ],
)
def test_with_json_a_failure_is_json_too(run, samples, arguments, kind, words):
    shutil.copy(samples / "pois.csv", "pois.csv")
    Path("taken.tif").touch()
    status = 2 if kind == "usage" else 1
    result = run(*arguments.split(), "--json", status=status)
    failure = json.loads(result.stdout)
    assert failure == {"error": failure["error"], "kind": kind}
    assert words in failure["error"]
    assert f"Error: {failure['error']}" in result.stderr
    assert not run(*arguments.split(), status=status).stdout


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize(
    ("redirection", "status"), [("--json >/dev/full", 1), ("--json >&-", 1), ("2>&-", 0), ("2>/dev/full", 0)]
)
def test_a_stream_that_cannot_be_written_gives_no_traceback(tmp_path, redirection, status):
    script = f'"$0" -m kdeheat plugin --out "$1" {redirection}'
    done = subprocess.run(
        ["sh", "-c", script, sys.executable, tmp_path / "a.zip"], capture_output=True, text=True
    )
    assert done.returncode == status
    assert re.fullmatch("Error: Cannot write to stdout: .*\n" if status else "", done.stderr)
    assert (tmp_path / "a.zip").exists()


def test_the_help_leads_with_the_usual_commands_and_groups_the_rest(run):
    text = run("--help").stdout
    assert re.findall(r"^  ([a-z]+)  ", text, re.MULTILINE) == kdeheat.cli.COMMANDS
    first = text.split("Start here:\n")[1].split("\n\n")[0]
    assert re.findall(r"^  ([a-z]+)  ", first, re.MULTILINE) == ["map", "grid"]
