"""Random processes in time. A longer run starts as the shorter one did, at any sampling rate."""

import itertools
import math
import zlib

import numpy as np

from monitor.errors import InputError
from monitor.records import Floats

_STEPS_PER_MEMORY = 24
_MOST_STEPS = 20_000_000


def stream(seed: int, purpose: str) -> np.random.Generator:
    """Random numbers for one purpose, so that adding a sensor changes no other's noise."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def grid(end: float, step: float) -> Floats:
    """Times from 0 to beyond `end`."""
    if end / step > _MOST_STEPS:
        raise InputError(
            "the simulation has too many lives, storms or outages. Shorten it, or lengthen them."
        )
    return step * np.arange(int(end / step) + 2, dtype=float)


def wander(time: Floats, memory: float, rng: np.random.Generator) -> Floats:
    """An Ornstein-Uhlenbeck process of variance 1, which forgets within `memory` seconds."""
    knots, kept = grid(time[-1], memory / _STEPS_PER_MEMORY), math.exp(-1 / _STEPS_PER_MEMORY)
    kicks = rng.standard_normal(len(knots))
    kicks[1:] *= math.sqrt(1 - kept**2)
    path = itertools.accumulate(kicks.tolist(), lambda last, kick: kept * last + kick)
    return np.interp(time, knots, list(path))


def spells(end: float, every: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The gaps of a Poisson process that outlasts `end`, each with a size from 0.5 to 1.5."""
    draws = rng.random((2 * len(grid(end, every)) + 50, 2))
    return -every * np.log1p(-draws[:, 0]), 0.5 + draws[:, 1]
