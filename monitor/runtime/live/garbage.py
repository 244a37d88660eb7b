"""How Python's garbage collector runs in a service that reads from the broker."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_PER_YOUNG_COLLECTION = 2_000
"""paho leaves a cycle of six objects for each message. At 50,000, freeing them took 0.1 s."""
_YOUNG_PER_MIDDLE_COLLECTION = 10
"""Python's default."""
_MIDDLE_PER_FULL_COLLECTION = 250
"""A full collection walks all that the assets hold, so it waits for five million objects."""


@contextmanager
def short_pauses() -> Iterator[None]:
    """Collect young objects in small lots, old ones rarely, and what exists already never."""
    thresholds = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(
        _OBJECTS_PER_YOUNG_COLLECTION, _YOUNG_PER_MIDDLE_COLLECTION, _MIDDLE_PER_FULL_COLLECTION
    )
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        gc.unfreeze()
