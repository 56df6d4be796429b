import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from kdeheat.cli import COMMANDS, cli

ROOT = Path(__file__).parent.parent
PAGES = {path: path.read_text("utf8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[ROOT / page], re.DOTALL)


@pytest.fixture
def checkout(run, samples):
    shutil.copytree(samples, "sample_data")


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
@pytest.mark.usefixtures("checkout")
@pytest.mark.parametrize(
    "recipe",
    [
        *blocks("docs/recipes.md", "sh")[:-2],
        "".join(blocks("docs/recipes.md", "sh")[-2:]),
        *blocks("docs/figures.md", "sh"),
    ],
    ids=lambda text: re.findall(r"[\w$/]+\.tif", text)[-1],
)
def test_each_recipe_runs_and_writes_what_it_names(recipe):
    script = f'kdeheat() {{ "$PYTHON" -m kdeheat "$@"; }}\n{recipe}'
    done = subprocess.run(
        ["sh", "-ec", script],
        env=os.environ | {"PYTHON": sys.executable},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, "Error" in done.stderr) == (0, False), done.stderr
    for name in re.findall(r"--(?:out|figure|qml|animate) \"?([^\s\"]+)", recipe):
        assert Path(name.replace("$name", "henan")).stat().st_size


@pytest.mark.usefixtures("checkout")
@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/commands.md",
        "docs/hotspots.md",
        "docs/input.md",
        "docs/profile.md",
        "docs/streets.md",
        "docs/ratios.md",
        "docs/means.md",
    ],
)
def test_the_python_examples_run(page):
    (example,) = blocks(page, "python")
    exec(example, {})
    assert Path(re.search(r'\.write\("(.*?)"', example)[1]).stat().st_size


@pytest.mark.usefixtures("checkout")
def test_the_output_shown_is_what_the_commands_print(run):
    assert run("grid", "sample_data/pois.csv", "--out", "density.tif").stderr in PAGES[ROOT / "README.md"]
    assert run("bandwidth", "sample_data/pois.csv").stdout in PAGES[ROOT / "docs/bandwidth.md"]


@pytest.mark.usefixtures("checkout")
def test_the_street_examples_run_and_print_what_is_shown(run):
    along, _ = (run(*block.replace("\\\n", "").split()[1:]) for block in blocks("docs/streets.md", "sh"))
    assert [along.stdout] == blocks("docs/streets.md", "text")


def test_every_option_is_documented():
    flags = {flag for name in COMMANDS for param in cli.get_command(None, name).params for flag in param.opts}
    documented = set(re.findall(r"--[a-z-]+", "".join(PAGES.values())))
    assert {flag for flag in flags if flag.startswith("--")} <= documented


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', PAGES[page]):
        name, _, anchor = link.partition("#")
        target = (page.parent / name).resolve() if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], (
                link
            )
