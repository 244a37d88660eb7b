"""Seeded plants whose true health is known, to try the monitor against.

They integrate their own physics, more finely than the filter does, so that the filter is never
tested against itself.
"""

from simulators.faults import Bias, Blockage, Frozen, Leak, PumpLoss, Stuck, Turndown
from simulators.plants import Indicator, Pipe, TwoTank
from simulators.run import Fault, Run, Upsets, simulate
from simulators.wear import Healthy, Steps, Wiener

__all__ = [
    "Bias",
    "Blockage",
    "Fault",
    "Frozen",
    "Healthy",
    "Indicator",
    "Leak",
    "Pipe",
    "PumpLoss",
    "Run",
    "Steps",
    "Stuck",
    "Turndown",
    "TwoTank",
    "Upsets",
    "Wiener",
    "simulate",
]
