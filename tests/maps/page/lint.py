"""For `make test`: install the npm packages that the page is checked with, and lint its script and style."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[3]
LOCK, INSTALLED = ROOT / "package-lock.json", ROOT / "node_modules" / "installed-lock.json"


def skip(reason):
    print(f"SKIPPED the lint of the web page and its tests in a browser: {reason}.", file=sys.stderr)
    return 1 if os.environ.get("KDEHEAT_REQUIRE_BROWSER") else 0


def main():
    if not (npm := shutil.which("npm")):
        return skip("npm is not installed. It comes with Node.js")
    if not INSTALLED.exists() or INSTALLED.read_bytes() != LOCK.read_bytes():
        # npm checks each package against its hash in the lock file.
        if subprocess.call([npm, "ci", "--ignore-scripts", "--no-audit", "--no-fund"], cwd=ROOT):
            return skip("npm could not install its packages")
        shutil.copy(LOCK, INSTALLED)
    return subprocess.call([npm, "run", "--silent", "lint"], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
