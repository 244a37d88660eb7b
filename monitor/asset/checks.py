"""Sets up the checks that serve any model, for one asset. Each is None where it cannot work."""

import math

from monitor.config.assets import AssetSpec
from monitor.config.derived import RUNNING_WHEN
from monitor.config.wear import WearSpec
from monitor.diagnosis.causes import BLOCKAGE, BLOCKAGE_OR_BIAS, SUDDEN_CHANGE
from monitor.diagnosis.check import Check
from monitor.diagnosis.first_health import FIRST_HEALTH, judge_first_health
from monitor.diagnosis.flow_loss import FLOW, check_flow
from monitor.diagnosis.misfit import SENSOR, find_misfit
from monitor.diagnosis.model_checks import HEADS, ModelChecks, Wiring
from monitor.diagnosis.sudden import SUDDEN, find_sudden


def wiring_of(asset: AssetSpec, wear: WearSpec) -> Wiring:
    own = {s.name: (n, s) for n, s in enumerate(asset.signals) if s.name in wear.model.signals}
    return Wiring(
        wear.constants,
        {name: column for name, (column, _) in own.items()},
        {name: signal.noise for name, (_, signal) in own.items() if signal.noise},
    )


def flow_of(asset: AssetSpec, wear: WearSpec) -> Check | None:
    flow = _first(asset, "flow", "inflow")
    if flow < 0:
        return None
    head = next((name for name in HEADS if asset.column(name) is not None), "")
    record = {
        "column": flow,
        "command": _first(asset, "pump"),
        "pressure": _first(asset, head),
        "behind": _first(asset, "pressure_out") if head == "pressure_in" else -1,
        "real_drop": 0.1 * wear.limit if _gauges_a_drop(wear) else math.inf,
        "declared": _first(asset, RUNNING_WHEN),
    }
    return Check(check_flow, FLOW, [record])


def sudden_of(asset: AssetSpec, wear: WearSpec, own: ModelChecks) -> Check:
    clogs = wear.model.mode == "clogging"
    is_rated = bool(wear.setup.flow and wear.setup.flow.rated)
    record = {
        "column": _first(asset, *wear.model.sensors),
        "limit": wear.limit,
        "direction": wear.direction,
        "vaguest": (0.1 * wear.limit) ** 2 if is_rated else math.inf,
        "sure": BLOCKAGE if clogs else SUDDEN_CHANGE,
        "unsure": BLOCKAGE_OR_BIAS if clogs else SUDDEN_CHANGE,
        "least_jump": 0.6,
        "inflow": _first(asset, "flow"),
        "grows_with_flow": _gauges_a_drop(wear) and not is_rated and _first(asset, "flow") >= 0,
        **own.sudden_settings(),
    }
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


def _gauges_a_drop(wear: WearSpec) -> bool:
    return bool(wear.setup.gauge and wear.setup.gauge.is_drop)


def _first(asset: AssetSpec, *names: str) -> int:
    """The column of the first of these signals that the asset has, or -1."""
    columns = (asset.column(name) for name in names if name not in asset.inputs)
    return next((column for column in columns if column is not None), -1)
