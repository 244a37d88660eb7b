"""Plant models. Every file here that defines `MODEL` can be named in a plant file."""

import importlib
import pkgutil
from functools import cache

from monitor.plants.model import Model


@cache
def models() -> dict[str, Model]:
    """The built-in models by name."""
    files = (
        importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)
    )
    return {file.MODEL.name: file.MODEL for file in files if hasattr(file, "MODEL")}
