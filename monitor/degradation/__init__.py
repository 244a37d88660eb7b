"""The stages from readings to a forecast. `monitor.asset.degradation` calls them in order."""
