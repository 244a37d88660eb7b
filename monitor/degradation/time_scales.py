"""The time scales Λ on which degradation may run, laid over a life's blocks for `recursion`.

A time-scale transformation (Whitmore and Schenkelberg, 1997) makes a curved path a Wiener process
with a constant drift. A change of regime is a broken-stick regression.
"""

import math
from typing import NamedTuple

from monitor.compiled import inlined, kernel
from monitor.degradation.blocks import END, MIDDLE, START
from monitor.degradation.first_passage import EXPONENTIAL, LINEAR
from monitor.degradation.recursion import FROM, MID, NOISE, OLD, TO, Y
from monitor.records import Floats


class _Settings(NamedTuple):
    newest_regime: int = 3
    """Blocks that a new regime must have, so that one or two stray ones are not taken for it."""
    end_noise: float = 0.01
    """Ages², added to a Brownian bridge's variance. That is 0 at its ends, where a block's own
    noise would otherwise always look like the change."""


SETTINGS = _Settings()


@inlined
def time_scale_at(form: float, θ: float, t: float) -> float:
    """Λ, scaled to have slope 1 at the present, t = 1."""
    if form == EXPONENTIAL:
        return (math.exp(θ * (t - 1)) - math.exp(-θ)) / θ
    return t if form == LINEAR else float(t**θ / θ)


@inlined
def set_time_scale(blocks: Floats, age: float, form: float, θ: float, work: Floats) -> None:
    for k in range(len(blocks)):
        start, end = blocks[k, START] / age, blocks[k, END] / age
        work[FROM, k] = work[TO, k] = work[MID, k] = time_scale_at(form, θ, start)
        work[OLD, k] = 0.0
        if end > start:
            work[TO, k] = time_scale_at(form, θ, end)
            share = (blocks[k, MIDDLE] / age - start) / (end - start)
            work[MID, k] += share * (work[TO, k] - work[FROM, k])


@inlined
def set_change(blocks: Floats, age: float, at: float, before: float, work: Floats) -> None:
    """A new drift from the age `at`. Until then, the path diffused `before` times as fast."""
    for k in range(len(blocks)):
        start, end, middle = blocks[k, START] / age, blocks[k, END] / age, blocks[k, MIDDLE] / age
        work[FROM, k] = max(start - at, 0.0) + before * (min(start, at) - at)
        work[TO, k] = max(end - at, 0.0) + before * (min(end, at) - at)
        work[MID, k], work[OLD, k] = max(middle - at, 0.0), min(middle, at)


@kernel
def find_change(blocks: Floats, age: float, work: Floats, by_ends: bool) -> float:
    """The age at which two straight lines best meet.

    Where diffusion outweighs noise, that is where the path is furthest from the line through its
    ends (`by_ends`), as a Brownian bridge. Otherwise it is the hinge of least squares.
    """
    n, y = len(blocks), work[Y]
    mass = t_sum = tt = y_sum = ty = 0.0
    for k in range(n):
        w, t = 1 / work[NOISE, k], blocks[k, MIDDLE] / age
        mass, t_sum, tt = mass + w, t_sum + w * t, tt + w * t * t
        y_sum, ty = y_sum + w * y[k], ty + w * t * y[k]
    t_mean, t_var = t_sum / mass, tt - t_sum**2 / mass
    slope = (ty - t_mean * y_sum) / t_var
    first, final = blocks[0, MIDDLE] / age, blocks[n - 1, MIDDLE] / age
    best, best_at = -1.0, (first + final) / 2
    # Over the blocks after the hinge, wₚ sums weight · tᵖ, and rₚ that times the line's residual.
    w0 = w1 = w2 = r0 = r1 = 0.0
    for k in range(n - 1, 1, -1):
        w, t, at = 1 / work[NOISE, k], blocks[k, MIDDLE] / age, blocks[k - 1, MIDDLE] / age
        left = y[k] - y_sum / mass - slope * (t - t_mean)
        w0, w1, w2, r0, r1 = w0 + w, w1 + w * t, w2 + w * t * t, r0 + w * left, r1 + w * t * left
        if by_ends:
            off = y[k - 1] - y[0] - (y[n - 1] - y[0]) * (at - first) / (final - first)
            score = off**2 / ((at - first) * (final - at) + SETTINGS.end_noise)
        else:  # the hinge's sum, its product with t, and its square
            h0, h1, h2 = w1 - at * w0, w2 - at * w1, w2 - 2 * at * w1 + at * at * w0
            score = (r1 - at * r0) ** 2 / (h2 - h0**2 / mass - (h1 - t_mean * h0) ** 2 / t_var)
        if n - k >= SETTINGS.newest_regime and score > best:
            best, best_at = score, at
    return float(best_at)
