"""Borewatch: remaining life and probability of failure for pipelines.

The names here are the public Python API. Each is imported when first used, so that the command
starts at once.
"""

import importlib
from typing import Any

_HOMES = {
    "Asset": "asset",
    "BorewatchError": "errors",
    "DamagePath": "fatigue.damage",
    "Event": "records",
    "Forecast": "records",
    "InputError": "errors",
    "Maintenance": "records",
    "NonlinearDamage": "fatigue.damage",
    "Paris": "fatigue.paris",
    "Rainflow": "fatigue.rainflow",
    "SNCurve": "fatigue.damage",
    "Samples": "records",
    "WienerProcess": "degradation.wiener",
    "custom_model": "plants.custom",
    "fit_wiener": "degradation.wiener",
    "load_plant": "config.plant",
    "read_logs": "sources.logs",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
