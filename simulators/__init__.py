"""Seeded plants whose true health is known, to try the monitor against.

They integrate their own physics, more finely than the filter does, so that the filter is never
tested against itself.
"""

from monitor.config.simulated_fouling import Storms
from monitor.config.simulated_operation import (
    Backwash,
    Influence,
    Operation,
    Outages,
    Shifts,
    Swing,
)
from simulators.faults import Bias, Blockage, Frozen, Leak, PumpLoss, Stuck, Turndown
from simulators.fouling import Fouling
from simulators.plants import Indicator, Pipe, TwoTank
from simulators.run import Fault, Life, Run, Upsets, simulate
from simulators.wear import Healthy, Steps, Wiener

__all__ = [
    "Backwash",
    "Bias",
    "Blockage",
    "Fault",
    "Fouling",
    "Frozen",
    "Healthy",
    "Indicator",
    "Influence",
    "Leak",
    "Life",
    "Operation",
    "Outages",
    "Pipe",
    "PumpLoss",
    "Run",
    "Shifts",
    "Steps",
    "Storms",
    "Stuck",
    "Swing",
    "Turndown",
    "TwoTank",
    "Upsets",
    "Wiener",
    "simulate",
]
