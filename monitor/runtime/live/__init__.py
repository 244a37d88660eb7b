"""The live monitor: from the broker through each asset to the store and the destinations."""

from monitor.runtime.live.loop import Monitor
from monitor.runtime.live.startup import adopt

__all__ = ["Monitor", "adopt"]
