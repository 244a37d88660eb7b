"""Sparkplug B: binary metrics whose names and types are told once, in a birth message."""

from monitor.sources.sparkplug.host import SparkplugHost

__all__ = ["SparkplugHost"]
