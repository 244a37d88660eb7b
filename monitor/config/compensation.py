"""`[assets.ID.compensate]`: quantities that move the reading and are no degradation."""

from collections.abc import Collection
from dataclasses import dataclass

from monitor.config.derived import Readings
from monitor.config.table import Table
from monitor.plants.model import Model
from monitor.units import Unit

_KEYS = ("reference", "law")
_LIQUID_WATER_K = (273.0, 647.0)  # from freezing to the critical point


@dataclass(frozen=True, slots=True)
class Compensation:
    """Health is the reading as it would be with the signal `name` at `reference`, in SI."""

    name: str
    reference: float
    unit: Unit
    """The signal's own."""
    law: str | None
    """`water` where the effect is that of water's viscosity. None where it is learned."""


def read_compensations(
    asset: Table, model: Model, readings: Readings, reserved: Collection[str]
) -> tuple[Compensation, ...]:
    """Adds to `readings` each entry that is a reading of its own."""
    listed, found = asset.table("compensate"), []
    for name in sorted(listed):
        if name in model.sensors:
            listed.fail(name, "is the reading that shows health. List what else moves it.")
        if name == "flow" and "rated_flow" in model.constants:
            listed.fail(name, "is compensated by rated_flow. Give that and signals.flow instead.")
        entry = listed.table(name)
        if name in readings.signals:
            for key in entry:
                if key not in _KEYS:
                    entry.fail(key, f"{name} is already read, so give only reference and law here.")
        else:
            readings.add_input(listed, name, reserved, *_KEYS)
        found.append(_read_entry(entry, name, readings.signals[name].unit))
    if len(by_law := [entry.name for entry in found if entry.law]) > 1:
        listed.table(by_law[1]).fail("law", f"{by_law[0]} has it already. Remove one of them.")
    return tuple(found)


def _read_entry(entry: Table, name: str, unit: Unit) -> Compensation:
    if "reference" not in entry:
        example = f'"15 {unit.text}"' if unit.text else "15"
        entry.fail(
            "reference",
            f"is missing. Add the {name} at which fails_at holds, as in reference = {example}.",
        )
    if not unit.text and entry.measure("reference", None)[1].dimension != unit.dimension:
        entry.fail("reference", f"has a unit, and {name} has none. Give {name} its unit.")
    reference, _ = entry.measure("reference", unit.dimension)
    law = entry.choice("law", ("water",)) if "law" in entry else None
    if law and unit.dimension != "temperature":
        entry.fail("law", 'is for a temperature, with a unit such as "degC". Remove it.')
    if law and not _LIQUID_WATER_K[0] <= reference <= _LIQUID_WATER_K[1]:
        entry.fail("reference", 'must be a temperature of liquid water, such as "20 degC".')
    return Compensation(name, reference, unit, law)
