"""Lives that are written down as blocks, for the stages after `lives`."""

import numpy as np

from monitor.degradation.life import Life


def life_of(levels, *, ages=None, width=0.0, masses=1.0, age=1.0, step_at=0.0, readings=1e4):
    """Levels are in spans from the start. Blocks end at `ages`, by default evenly up to 1."""
    ends = np.linspace(0, 1, len(levels) + 1)[1:] if ages is None else np.asarray(ages, float)
    columns = ends - width, ends, ends - width / 2, np.asarray(levels) - 1.0, masses
    blocks = np.column_stack(np.broadcast_arrays(*columns))
    return Life(0, age, readings, blocks, 1.0, 1.0, np.empty(0), step_at=step_at)


def noise(sd, count=40, seed=0):
    return np.random.default_rng(seed).normal(0, sd, count)
