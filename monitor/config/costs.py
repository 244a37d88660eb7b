"""An asset's `costs`, from which `plan` finds the cheapest date. Any one currency will do."""

from dataclasses import dataclass

from monitor.config.table import Table
from monitor.config.wear import WearSpec

_JOULES_PER_KWH = 3.6e6
_ENERGY_KEYS = ("flow", "efficiency")


@dataclass(frozen=True, slots=True)
class Costs:
    cleaning: float
    failure: float
    """The whole cost of reaching the limit, with the cleaning that follows."""
    pumping: float = 0.0
    """For each second and each pascal of pressure drop: flow × price ÷ efficiency."""


def read_costs(table: Table, wear: WearSpec | None) -> Costs:
    table.allow("cleaning", "failure", "energy_price", *_ENERGY_KEYS)
    cleaning, failure = (table.number(key, positive=True) for key in ("cleaning", "failure"))
    if failure < cleaning:
        table.fail(
            "failure", "is the whole cost of a failure, so it includes a cleaning. Raise it."
        )
    if "energy_price" not in table:
        for key in _ENERGY_KEYS:
            if key in table:
                table.fail(key, "needs energy_price, the price of a kWh. Add it.")
        return Costs(cleaning, failure)
    if wear is None or wear.model.mode != "clogging" or wear.unit.dimension != "pressure":
        table.fail("energy_price", "needs an asset whose health is a pressure drop. Remove it.")
    price = table.number("energy_price", positive=True) / _JOULES_PER_KWH
    if (efficiency := table.quantity("efficiency", "ratio")) > 1:
        table.fail("efficiency", 'must be a share, such as 0.75 or "75 %".')
    return Costs(cleaning, failure, table.quantity("flow", "flow") * price / efficiency)
