"""The papers' pipe, loads for it, and its crack law written out again as an oracle."""

import math

import numpy as np
import rainflow
from scipy import integrate, optimize

from monitor import Asset
from tests.feeding import samples_of, spec_of

ASSET = """
[assets.line]
forecast_every = "1 d"
signals.pressure = { from = "P", unit = "MPa" }
"""
PIPE = """
[assets.line.fatigue]
radius = "240 mm"
wall = "8 mm"
setting = "unburied"
initial_crack = "0.2 mm"
initial_crack_sd = "0.002945 mm"
critical_crack = "1 mm"
paris = { c = 5.2e-13, m = 3, units = "N-mm" }
"""
TRUNK = ASSET + PIPE
C, LIFE_AT_8_MPA = 5.2e-13, 166_357.2
AT_8_MPA = 240**3


def with_paris(keys, text=TRUNK):
    return text.replace('units = "N-mm"', f'units = "N-mm", {keys}')


def square_wave(cycles, megapascals=8.0, start=0.0):
    """One cycle every two minutes."""
    halves = np.arange(2 * cycles + 1)
    return samples_of(start + 60.0 * halves, halves % 2 * megapascals * 1e6)


def cycled(cycles, text=TRUNK):
    asset = Asset(spec_of(text))
    asset.update(square_wave(cycles))
    return asset


def growth_integral(start, end, m=3):
    """In newtons and millimetres, by adaptive quadrature."""

    def per_depth(a):
        return (0.6 * (1 + a / 4) / (1 - a / 8) ** 1.5 * math.sqrt(math.pi * a)) ** -m

    return integrate.quad(per_depth, start, end)[0]


def depth_after(load, c=C, start=0.2):
    return optimize.brentq(lambda a: growth_integral(start, a) - c * load, start, 7.9)


def load_of(pressure, m=3):
    """Σ n Δσ^m in megapascals, counted by the `rainflow` package."""
    return sum(n * (30 * span / 1e6) ** m for span, n in rainflow.count_cycles(pressure))


def last(samples, text=TRUNK):
    asset = Asset(spec_of(text))
    asset.update(samples)
    return asset.forecast()[0]
