"""What a retained message is worth. The broker does not say how old it is."""

import math
from collections.abc import Collection, Iterable, Iterator

from monitor.config.assets import AssetSpec
from monitor.sources.messages import Item, Reading, Work

REASON = "retained"
DETAIL = (
    "the broker had retained it, and it has no time of its own, so its age is unknown. "
    "Send a time with it, or publish it without the retain flag."
)


class RetainedFilter:
    """Only a signal that reports on change may be taken as of now: its last value still holds."""

    def __init__(self, assets: Collection[AssetSpec]) -> None:
        self._holds = {
            spec.id: [signal.on_change for signal in spec.signals]
            for spec in assets
            if any(signal.on_change for signal in spec.signals)
        }

    def usable(self, items: Iterable[Item], arrival: int) -> Iterator[Item | None]:
        """The items that can be used, and None for each that was left out in whole or in part."""
        for item in items:
            if isinstance(item, Work) and item.maintenance.time == arrival:
                yield None
            elif isinstance(item, Reading) and item.time == arrival:
                yield from self._held_part(item)
            else:
                yield item

    def _held_part(self, reading: Reading) -> Iterator[Reading | None]:
        holds = self._holds.get(reading.asset) or [False] * len(reading.values)
        pairs = list(zip(reading.values, holds, strict=True))
        if any(not held and not math.isnan(value) for value, held in pairs):
            yield None
        if any(held and not math.isnan(value) for value, held in pairs):
            values = [value if held else math.nan for value, held in pairs]
            yield Reading(reading.asset, reading.time, values)
