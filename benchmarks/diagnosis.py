"""How simulated faults of stated sizes are named, and how many are seen in healthy weeks.

python -m benchmarks.diagnosis [RUNS] [FIRST_SEED]
"""

import sys
from collections import Counter

import numpy as np

from benchmarks.harness import Row
from monitor.cli.common import print_table
from tests.diagnosis.cases import CASES, PLANTS, false_events, try_case


def measure(runs: int, first_seed: int = 0) -> tuple[list[tuple[str, ...]], float, float]:
    """The confusion table, the share named rightly, and the false events in a week."""
    table, rights = [], []
    for number, case in enumerate(CASES):
        seeds = (first_seed + number * runs + n for n in range(runs))
        names, right, delays = zip(*(try_case(case, seed) for seed in seeds), strict=True)
        called = ", ".join(f"{name} ({n})" for name, n in Counter(names).most_common())
        delay = f"{np.median(np.compress(right, delays)):.0f} s" if any(right) else ""
        table.append((case.plant, case.label, f"{sum(right)}/{runs}", delay, called))
        rights += right
    weeks = [false_events(plant, first_seed + n) for plant in PLANTS for n in range(runs)]
    return table, float(np.mean(rights)), float(np.mean(weeks))


def rows() -> list[Row]:
    _, right, false = measure(10)
    return [
        Row("simulated faults named rightly", f"{right:.1%}", target="90%"),
        Row("false fault events in a healthy week", f"{false:.2f}", target="under 1"),
    ]


if __name__ == "__main__":
    runs, *seed = [int(argument) for argument in sys.argv[1:]] or [20]
    table, right, false = measure(runs, *seed)
    print_table(("plant", "fault", "right", "median delay", "called"), table)
    print(f"Named rightly: {right:.1%} of {runs * len(CASES)} runs.")
    print(f"False events: {false:.2f} a week, over {runs * len(PLANTS)} weeks.")
