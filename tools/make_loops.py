"""Write kdeheat/machine/prebuilt.zip again, with the IR of each loop that the usual jobs call."""

import os
import tempfile
import zipfile

# So that the IR does not depend on this computer's processor. It still runs on older ones.
os.environ.update(NUMBA_CPU_NAME="x86-64-v3", NUMBA_CPU_FEATURES="")

import llvmlite.binding as llvm
import numpy as np
import shapely

import kdeheat
from kdeheat.machine import compiler, native, prebuilt


def usual_jobs(folder: str) -> None:
    """Large enough that each takes its compiled way."""
    places = np.random.default_rng(0).normal([15, 50], 0.03, (1_000_000, 2))
    points = kdeheat.Points(*places.T)
    some = kdeheat.Points(*places[:30_000].T)
    kdeheat.hotspots(kdeheat.density(points, bandwidth=1000, size=2000, out=f"{folder}/d.tif"))
    kdeheat.heatmap(points, out=f"{folder}/m.html")
    kdeheat.density(some, bandwidth=100, kernel="triangular", size=1000).loaded()
    kdeheat.density(some, bandwidth=1000, boundary=shapely.box(14.9, 49.9, 15, 50), size=500).loaded()
    kdeheat.evaluate(some, some, bandwidth=500)


def main() -> None:
    members = {}

    def keeping(loop, kinds):
        module = compiler._compile(loop, kinds)
        assert not compiler._outside_calls(module), loop
        header = f"; {(loop.__module__, loop.__name__, kinds)!r}\n"
        members[prebuilt.member_name(loop, kinds)] = header + str(module)
        return compiler.machine_code(loop, kinds)

    native.machine_code = keeping
    with tempfile.TemporaryDirectory() as folder:
        usual_jobs(folder)
    assert not native.fallback_warnings(), native.fallback_warnings()
    with zipfile.ZipFile(prebuilt.ARCHIVE, "w") as archive:
        archive.comment = str(llvm.llvm_version_info[0]).encode()
        for name in sorted(members):
            archive.writestr(zipfile.ZipInfo(name), members[name], zipfile.ZIP_DEFLATED, 9)  # with no date
            print(name)


if __name__ == "__main__":
    main()
