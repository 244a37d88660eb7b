"""Sets up the checks that suit an asset's model and signals. Each is None where it cannot work."""

import math

from monitor.config.assets import AssetSpec
from monitor.config.derived import RUNNING_WHEN
from monitor.config.wear import WearSpec
from monitor.diagnosis.balance import BALANCE, check_balance
from monitor.diagnosis.causes import BLOCKAGE, BLOCKAGE_OR_BIAS, SUDDEN_CHANGE
from monitor.diagnosis.check import Check
from monitor.diagnosis.first_health import FIRST_HEALTH, judge_first_health
from monitor.diagnosis.flow_loss import FLOW, check_flow
from monitor.diagnosis.level_shift import LEVEL, SAMPLED_FAST, find_shifts
from monitor.diagnosis.misfit import SENSOR, find_misfit
from monitor.diagnosis.sudden import SUDDEN, find_sudden
from monitor.plants import pipe, two_tank
from monitor.units import GRAVITY

HEADS = ("level_1", "pressure_drop", "pressure_in")
"""The signals that show the head across the blockage, best first."""


def shifts_of(asset: AssetSpec, wear: WearSpec) -> Check | None:
    if wear.model is not two_tank.MODEL:
        return None
    area, (inflow, gain), records = wear.constants["tank_area"], _inflow(asset, wear), []
    for name in (*HEADS, "level_2"):
        if (column := asset.column(name)) is not None:
            drain = wear.constants["pipe_area" if name in HEADS else "outlet_area"]
            records.append(
                {
                    "column": column,
                    "inflow": inflow,
                    "fills": gain / area if name in HEADS else 0.0,
                    "settling": 2 * (area / drain) ** 2 / GRAVITY,
                    **_as_level(asset, wear, name),
                }
            )
    return Check(find_shifts, LEVEL, records)


def balance_of(asset: AssetSpec, wear: WearSpec) -> Check | None:
    if wear.model is not two_tank.MODEL:
        return None
    upper, (inflow, gain) = _first(asset, *HEADS), _inflow(asset, wear)
    record = {
        **wear.constants,
        **_as_level(asset, wear, asset.signals[upper].name),
        "upper": upper,
        "lower_noise": next((s.noise for s in asset.signals if s.name == "level_2"), 0) or 0.0,
        "lower": _first(asset, "level_2"),
        "inflow": inflow,
        "gain": gain,
        "commanded": asset.column("inflow") is None,
        "plant_signals": sum(name in two_tank.MODEL.signals for name in asset.signal_names),
        "q": math.nan,
        "vetting": asset.column("level_2") is not None,
        "ratio": 1.0,
        "share": 1.0,
    }
    return Check(check_balance, BALANCE, [record, {"column": record["lower"]}])


def flow_of(asset: AssetSpec, wear: WearSpec) -> Check | None:
    flow = _first(asset, "flow", "inflow")
    if flow < 0:
        return None
    is_pipe = wear.model is pipe.MODEL
    head = next((name for name in HEADS if asset.column(name) is not None), "")
    record = {
        "column": flow,
        "command": _first(asset, "pump"),
        "pressure": _first(asset, head),
        "behind": _first(asset, "pressure_out") if head == "pressure_in" else -1,
        "real_drop": 0.1 * wear.limit if is_pipe else math.inf,
        "declared": _first(asset, RUNNING_WHEN),
    }
    return Check(check_flow, FLOW, [record])


def sudden_of(asset: AssetSpec, wear: WearSpec) -> Check:
    clogs = wear.model.mode == "clogging"
    record = {
        "column": _first(asset, *wear.model.sensors),
        "limit": wear.limit,
        "direction": wear.direction,
        "vaguest": (0.1 * wear.limit) ** 2 if _is_rated(wear) else math.inf,
        "sure": BLOCKAGE if clogs else SUDDEN_CHANGE,
        "unsure": BLOCKAGE_OR_BIAS if clogs else SUDDEN_CHANGE,
        "least_jump": 0.6,
        "inflow": _first(asset, "flow"),
        "grows_with_flow": _is_unrated(wear) and _first(asset, "flow") >= 0,
    }
    if wear.model is two_tank.MODEL:
        record["least_jump"], (record["inflow"], gain) = -math.inf, _inflow(asset, wear)
        # With no second tank to contradict it, a flow meter that reads low is a blockage too.
        if asset.column("level_2") is not None or asset.column("inflow") is None:
            per_flow = wear.constants["tank_area"] / (GRAVITY * wear.constants["pipe_area"] ** 2)
            record["settling"] = SAMPLED_FAST * gain * per_flow
    return Check(find_sudden, SUDDEN, [record])


def misfit_of(asset: AssetSpec, wear: WearSpec) -> Check | None:
    records = [
        {
            "column": column,
            "sensor": n,
            "resolution": wear.setup.resolution.get(name, 0.0),
        }
        for n, name in enumerate(wear.model.sensors)
        if (column := asset.column(name)) is not None
    ]
    # One sensor that reads health itself cannot contradict the model.
    can_misfit = len(records) > 1 or len(wear.model.states) > 1
    return Check(find_misfit, SENSOR, records) if can_misfit else None


def first_health_of(asset: AssetSpec, wear: WearSpec) -> Check | None:
    if wear.setup.clean is None or wear.setup.gauge:
        return None
    column = _first(asset, *wear.model.sensors)
    record = {"column": column, "limit": wear.limit, "clean": wear.setup.clean}
    return Check(judge_first_health, FIRST_HEALTH, [record])


def _is_rated(wear: WearSpec) -> bool:
    return wear.model is pipe.MODEL and "rated_flow" in wear.constants


def _is_unrated(wear: WearSpec) -> bool:
    return wear.model is pipe.MODEL and "rated_flow" not in wear.constants


def _first(asset: AssetSpec, *names: str) -> int:
    """The column of the first of these signals that the asset has, or -1."""
    columns = (asset.column(name) for name in names if name not in asset.inputs)
    return next((column for column in columns if column is not None), -1)


def _inflow(asset: AssetSpec, wear: WearSpec) -> tuple[int, float]:
    """The column that gives the inflow, and the m³/s per unit of it."""
    measured = _first(asset, "inflow")
    return (
        (measured, 1.0) if measured >= 0 else (_first(asset, "pump"), wear.constants["pump_gain"])
    )


def _as_level(asset: AssetSpec, wear: WearSpec, name: str) -> dict[str, float]:
    return {
        "metres": 1.0 if name.startswith("level") else 1 / (wear.constants["density"] * GRAVITY),
        "behind": _first(asset, "pressure_out") if name == "pressure_in" else -1,
    }
