"""A 610 mm pipe with a flaw, and the flaw's growth written out again as an oracle, in N and mm."""

import math

import numpy as np
from scipy import integrate

from tests.fatigue.pipes import ASSET
from tests.feeding import samples_of

WALL, STRESS_PER_MPA = 7.14, 301.43 / 7.14
LINE = """
[assets.line.fatigue]
radius = "301.43 mm"
wall = "7.14 mm"
"""
EXACT = 'paris = { c = 5.21e-13, m = 3, units = "N-mm", c_scatter = 0 }\n'
STEEL = """
max_pressure = "6 MPa"
yield_strength = "359 MPa"
tensile_strength = "455 MPa"
toughness = "80 MPa*m^0.5"
"""
FROM_3_TO_6 = 'load = { peak = "6 MPa", trough = "3 MPa", period = "2 min" }\n'


def flawed(depth=1.428, length=11.424, law=EXACT):
    return f'{ASSET}{LINE}initial_crack = "{depth} mm"\ninitial_length = "{length} mm"\n{law}'


def swings(cycles, trough=3.0, peak=6.0, start=0.0):
    """One cycle every two minutes."""
    halves = np.arange(2 * cycles + 1)
    return samples_of(start + 60.0 * halves, np.where(halves % 2, peak, trough) * 1e6)


def newman_raju(a, c):
    """K ÷ σ at the deepest point and at the ends."""
    x = a / WALL
    if a <= c:
        r = a / c
        b = 1.13 - 0.09 * r + (0.89 / (0.2 + r) - 0.54) * x**2
        b += (0.5 - 1 / (0.65 + r) + 14 * (1 - r) ** 24) * x**4
        deep = b / math.sqrt(1 + 1.464 * r**1.65)
        factors = deep, deep * (1.1 + 0.35 * x**2) * math.sqrt(r)
    else:
        s = c / a
        b = math.sqrt(s) * (1 + 0.04 * s) + 0.2 * s**4 * x**2 - 0.11 * s**4 * x**4
        g = b / math.sqrt(1 + 1.464 * s**1.65)
        factors = g * math.sqrt(s), g * (1.1 + 0.35 * s * x**2)
    return np.array(factors) * math.sqrt(math.pi * a)


def on_the_line(unit_intensity):
    return 5.21e-13 * (3 * STRESS_PER_MPA * unit_intensity) ** 3


def two_stage(intensity, threshold=0.0):
    """Steel in air, the mean for a high stress ratio."""
    rate = np.minimum(4.80e-18 * intensity**5.10, 5.86e-13 * intensity**2.88)
    return rate * (intensity > threshold)


def grown(depth, length, rate=on_the_line, cycles=1e12, limit=0.8 * WALL):
    """The cycles, depth and length at the limit, or after `cycles`. `rate` takes K ÷ σ."""

    def at_limit(_, size):
        return size[0] - limit

    at_limit.terminal = True
    path = integrate.solve_ivp(
        lambda _, size: [rate(k) for k in newman_raju(*np.abs(size))],
        (0, cycles),
        [depth, length / 2],
        events=at_limit,
        rtol=1e-7,
    )
    return path.t[-1], path.y[0, -1], 2 * path.y[1, -1]
