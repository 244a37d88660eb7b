"""Fatigue forecasts on the 68 cracks of Virkler, Hillberry and Goel (1979).

Run it as `python -m benchmarks.virkler [virkler.csv]`.
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, show
from tests.degradation.lives import DATA
from tests.fatigue.virkler import forecasts

_DATA = DATA / "degradation/virkler.csv"


def rows(file: Path = _DATA) -> list[Row]:
    if not file.exists():
        return []
    table = []
    for inspected, work in ((False, "no inspection"), (True, "inspected at mid-life")):
        low, median, high, truth = forecasts(file, inspected).T
        result = (
            f"90 % interval holds {np.mean((low <= truth) & (truth <= high)):.0%}, "
            f"width {np.median((high - low) / truth):.0%}, "
            f"RMSE {np.sqrt(np.mean((median - truth) ** 2)):,.0f} cycles"
        )
        table.append(Row(f"Virkler, {work}", result, target="80 to 97 %" * inspected))
    return table


if __name__ == "__main__":
    show(rows(*map(Path, sys.argv[1:])))
