"""Running pip, with its progress, and a plain remedy for each way in which it fails."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .interpreter import ANOTHER_PYTHON
from .process import ChildError, Feedback, Launcher

FREE_SPACE = "Free some space on that disk, and try again."

_PROXY = "Settings > Options > Network"
_FAILURES = {
    r"No space left|not enough space|quota exceeded|Errno 28": f"The disk is full. {FREE_SPACE}",
    r"SOCKS": f"pip cannot use a SOCKS proxy. Choose an HTTP proxy under {_PROXY}.",
    r"ProxyError|Proxy Authentication": f"The proxy does not let pip through. Check it under {_PROXY}.",
    r"CERTIFICATE_VERIFY_FAILED": (
        "pip does not trust the certificate that it was shown, as happens behind a company's firewall. "
        'Ask your administrator to name the right one in pip\'s setting "cert".'
    ),
    r"Retrying \(|ConnectionError|timed out|Connection broken": (
        "The packages cannot be downloaded, since there is no connection to their index. "
        f"Connect to the internet, or give your proxy under {_PROXY}, and try again."
    ),
    r"No matching distribution|ResolutionImpossible": (
        "The index has no ready-made version of a package for this Python and this computer. "
        f"Try another version of Python: {ANOTHER_PYTHON}"
    ),
}
"""What pip prints, and what that means. The first match counts: with no network, pip also finds no match."""

_PACKAGES_PER_REQUIREMENT = 2.3
"""Roughly, with those that they need in turn. It only paces the progress bar."""


def pip_install(
    python: Path, packages: Sequence[str], site: Path, launcher: Launcher, feedback: Feedback
) -> None:
    """Install wheels alone, since users have no compiler. pip's own settings, such as its index, apply."""
    lines: list[str] = []
    expected = _PACKAGES_PER_REQUIREMENT * len(packages)

    def hear(line: str) -> None:
        lines.append(line)
        feedback.pushConsoleInfo(line)
        if line.startswith("Installing collected"):
            feedback.setProgressText("Installing the packages")

    def show_progress_or_stop() -> bool:
        collected = sum(line.startswith("Collecting") for line in lines)
        installed = len(list(site.glob("*.dist-info")))
        feedback.setProgress(min(95, 100 * (collected + installed) / (2 * expected)))
        return launcher.should_stop()

    feedback.setProgressText("Downloading the packages")
    flags = ["--only-binary=:all:", "--no-user", "--no-input", "--progress-bar=off"]
    flags += ["--no-warn-script-location", "--disable-pip-version-check"]
    command = [str(python), "-I", "-u", "-X", "utf8", "-m", "pip", "install", *flags, *packages]
    if replace(launcher, should_stop=show_progress_or_stop).follow(command, hear):
        raise ChildError(explained("\n".join(lines)))


def explained(printed: str) -> str:
    for pattern, meaning in _FAILURES.items():
        if re.search(pattern, printed):
            return meaning
    return "pip could not install the packages. Its own words are in the log above."
