"""What bands for periods of time cost, beside the plain job on the same file."""

import numpy as np
import pandas as pd
from harness import STANDARD, WORK, compared, costs, grid, points_csv


def dated_csv(count):
    """The standard points, each at some second of 2023."""
    path = WORK / f"dated-{count}.csv"
    if not path.exists():
        seconds = np.random.default_rng(0).integers(0, 365 * 86_400, count).astype("timedelta64[s]")
        pd.read_csv(points_csv(count)).assign(when=np.datetime64("2023-01-01") + seconds).to_csv(
            path, index=False
        )
    return path


def main():
    csv = dated_csv(10**6)
    timed = [*STANDARD, "--time", "when", "--every"]
    commands = {"plain": grid(csv, *STANDARD), "12 months": grid(csv, *timed, "month")}
    spent = costs(commands | {"53 weeks": grid(csv, *timed, "week")}, runs=3)
    spent |= costs(
        {
            "12 months, --time-bandwidth 30d": grid(csv, *timed, "month", "--time-bandwidth", "30d"),
            "365 days": grid(csv, *timed, "day"),
        },
        runs=1,
    )
    compared("A million dated points", spent, "of plain")


if __name__ == "__main__":
    main()
