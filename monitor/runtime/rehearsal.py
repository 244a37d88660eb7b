"""Compiles kernels before they are needed, by calling them on made-up readings.

numba compiles on one core. Run as a program, this fills its cache with the later half of the chain,
which is the same for every model, while the process that started it compiles the earlier half.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from monitor.degradation.history import PastLife
from monitor.degradation.lives import Lives
from monitor.degradation.prior import learn
from monitor.degradation.status import prognose
from monitor.estimation.track import TRACK
from monitor.plants.model import Setup

_POINTS = 32


def rehearse_forecasts() -> None:
    """Made-up readings fit no plant, so they show no trend. This life does, and has a past."""
    ages = np.linspace(0.0, 1.0, _POINTS)
    health = ages + np.sin(_POINTS * ages) / (2 * _POINTS)
    past = PastLife(0, True, ages.tolist(), health.tolist(), [])
    prognose(past.as_life(1.0, 1.0, 0.5), learn([past], [1.0], 1.0, 1.0)).evaluate((0.5,), (1.0,))


@contextmanager
def rehearsing(module: str = __name__) -> Iterator["subprocess.Popen[bytes]"]:
    """Run a module meanwhile. What it fails to compile in time, this process compiles itself."""
    command = [sys.executable, "-P", "-m", module]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


if __name__ == "__main__":
    lives = Lives(Setup((), (), (), (), {}), limit=1.0, direction=1, conditions=0)
    lives.update(np.zeros(1, TRACK), np.zeros(1), np.zeros((1, 0)))
    rehearse_forecasts()
