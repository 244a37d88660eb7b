"""The live monitor: from the broker through each asset to the store and the destinations."""

from monitor.runtime.live.loop import Monitor

__all__ = ["Monitor"]
