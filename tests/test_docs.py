"""The manual, held to the code: its examples run, print what it shows, and its links lead somewhere."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from docs import reference
from kdeheat.cli import COMMANDS, cli

ROOT = Path(__file__).parent.parent
PAGES = {
    path: path.read_text("utf8") for path in [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
}
BLOCK = re.compile(r"```(sh|console|python|text)\n(.*?)```", re.DOTALL)


def printed_by(script, run):
    """Plain commands run in this process, which is quicker and needs no shell."""
    lines = script.replace("\\\n", "").splitlines()
    if all(line.startswith("kdeheat ") for line in lines):
        results = [run(*shlex.split(line, comments=True)[1:]) for line in lines]
        return "".join(result.stderr + result.stdout for result in results)
    if not shutil.which("sh"):
        pytest.skip("needs a POSIX shell")
    script = f'kdeheat() {{ "$PYTHON" -m kdeheat "$@"; }}\n{script}'
    environment = os.environ | {"PYTHON": sys.executable}
    done = subprocess.run(["sh", "-ec", script], env=environment, capture_output=True, text=True, check=False)
    assert (done.returncode, "Error" in done.stderr) == (0, False), done.stderr
    return done.stderr + done.stdout


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(PAGES[page])], ids=lambda page: page.name
)
def test_the_examples_run_in_order_and_give_what_is_shown(page, run, samples):
    shutil.copytree(samples, "sample_data")
    names, printed = {}, ""
    for language, block in BLOCK.findall(PAGES[page]):
        if language == "sh":
            printed = printed_by(block, run)
            outputs = re.findall(r"--(?:out|figure|html|qml|animate|labels) \"?([^\s\"]+)", block)
        elif language == "console":  # these install things, or need files and machines of the reader's own
            for line in re.findall(r"^\$ (kdeheat .*)", block.replace("\\\n", ""), re.MULTILINE):
                name, *arguments = shlex.split(line, comments=True)[1:]
                cli.get_command(None, name).make_context(name, arguments)
                printed = printed_by(line, run) if "sample_data" in line else ""
            continue
        elif language == "python":
            exec(block, names)
            outputs = re.findall(r'\.write\("(.*?)"', block)
        else:
            assert block in printed
            continue
        for name in outputs:
            assert Path(name.replace("$name", "henan")).stat().st_size


def test_the_reference_is_current():
    assert PAGES[reference.PAGE] == reference.text(), "Run: make reference"


def test_every_option_is_explained():
    flags = {flag for name in COMMANDS for param in cli.get_command(None, name).params for flag in param.opts}
    documented = set(
        re.findall(r"--[a-z-]+", "".join(text for page, text in PAGES.items() if page != reference.PAGE))
    )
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
