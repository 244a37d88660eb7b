"""The checks of the two-tank model: levels cannot jump, and the water must balance."""

import math
from collections.abc import Collection, Mapping

from monitor.diagnosis.balance import BALANCE, check_balance
from monitor.diagnosis.check import Change, Check
from monitor.diagnosis.level_shift import LEVEL, SAMPLED_FAST, find_shifts
from monitor.diagnosis.model_checks import HEADS, Checked, ModelChecks, Wiring
from monitor.records import Samples
from monitor.units import GRAVITY


class TankChecks(ModelChecks):
    def __init__(self, wiring: Wiring) -> None:
        super().__init__(shifts=_shifts(wiring), balance=_balance(wiring))
        self._wiring, self._balance = wiring, self.checks["balance"].records
        self._blind = self._vetting = False

    def run(self, samples: Samples) -> Checked:
        self._vetting = bool(self._balance["vetting"][0])
        checked = super().run(samples)
        if self._blind:
            checked.samples.values[:] = math.nan
        return checked

    def can_do_without(self, lost: Collection[str], inputs: Collection[str]) -> bool:
        left, needed = set(self._wiring.columns).difference(lost), set(inputs).intersection(lost)
        self._balance["inflow_lost"] = "inflow" in needed
        # Tank 2 stands in for the flow meter, but nothing stands in for tank 1.
        needed -= {"inflow"} if "level_2" in left else {"pump"} if "inflow" in left else set()
        self._blind = left.isdisjoint(HEADS)
        return not needed and not self._blind

    def sudden_settings(self) -> Mapping[str, float]:
        constants, columns = self._wiring.constants, self._wiring.columns
        inflow, gain = _inflow(self._wiring)
        settings = {"least_jump": -math.inf, "inflow": inflow}
        # With no second tank to contradict it, a flow meter that reads low is a blockage too.
        if "level_2" in columns or "inflow" not in columns:
            per_flow = constants["tank_area"] / (GRAVITY * constants["pipe_area"] ** 2)
            settings["settling"] = SAMPLED_FAST * gain * per_flow
        return settings

    def _unvetted(self, found: Mapping[str, list[Change]], rows: int) -> int:
        if not self._vetting:
            return 0
        return found["balance"][0].row if found["balance"] else rows


def _shifts(wiring: Wiring) -> Check:
    area, (inflow, gain), records = wiring.constants["tank_area"], _inflow(wiring), []
    for name in filter(wiring.columns.__contains__, (*HEADS, "level_2")):
        drain = wiring.constants["pipe_area" if name in HEADS else "outlet_area"]
        records.append(
            {
                "column": wiring.columns[name],
                "inflow": inflow,
                "fills": gain / area if name in HEADS else 0.0,
                "settling": 2 * (area / drain) ** 2 / GRAVITY,
                **_as_level(wiring, name),
            }
        )
    return Check(find_shifts, LEVEL, records)


def _balance(wiring: Wiring) -> Check:
    upper, (inflow, gain) = next(name for name in HEADS if name in wiring.columns), _inflow(wiring)
    record = {
        **wiring.constants,
        **_as_level(wiring, upper),
        "upper": wiring.columns[upper],
        "lower_noise": wiring.noise.get("level_2", 0.0),
        "lower": wiring.column("level_2"),
        "inflow": inflow,
        "gain": gain,
        "commanded": "inflow" not in wiring.columns,
        "plant_signals": len(wiring.columns),
        "q": math.nan,
        "vetting": "level_2" in wiring.columns,
        "ratio": 1.0,
        "share": 1.0,
    }
    return Check(check_balance, BALANCE, [record, {"column": record["lower"]}])


def _inflow(wiring: Wiring) -> tuple[int, float]:
    """The column that gives the inflow, and the m³/s per unit of it."""
    if "inflow" in wiring.columns:
        return wiring.columns["inflow"], 1.0
    return wiring.columns["pump"], wiring.constants["pump_gain"]


def _as_level(wiring: Wiring, name: str) -> dict[str, float]:
    return {
        "metres": 1.0 if name.startswith("level") else 1 / (wiring.constants["density"] * GRAVITY),
        "behind": wiring.column("pressure_out") if name == "pressure_in" else -1,
    }
