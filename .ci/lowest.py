"""Print pip's requirements for testing kdeheat with the lowest version that it allows of each package."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf8"))["project"]
extras = project["optional-dependencies"]
tools = extras.pop("dev")
del extras["bench"]


def package(requirement: str) -> str:
    return re.split(r"[^\w-]", requirement)[0]


needed = [*project["dependencies"], *(each for extra in extras.values() for each in extra)]
pinned = {package(requirement) for requirement in needed}
for requirement in needed:
    if package(requirement) != "kdeheat":
        print(requirement.replace(">=", "==", 1))
for requirement in tools:
    if package(requirement) not in pinned:
        print(requirement)
# The lowest matplotlib warns about later ones, and the tests of figures allow no warning.
print("pyparsing<3.3")
