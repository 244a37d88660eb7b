"""One asset as a state machine: samples in, forecasts and events out. It reads no clock."""

from monitor.asset.machine import Asset

__all__ = ["Asset"]
