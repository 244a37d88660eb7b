"""Sets the stages before the filter up for one asset: which columns they read, and their priors."""

import math

from monitor.config.assets import AssetSpec
from monitor.config.compensation import Compensation
from monitor.config.derived import RUNNING_WHEN
from monitor.config.wear import WearSpec
from monitor.degradation.compensation import LINEAR, LOGARITHMIC, WATER, Covariate
from monitor.degradation.operating import Operating, Wiring
from monitor.plants.pipe import LAMINAR, TURBULENT
from monitor.records import State

# Standard deviations of the effects before any reading.
_EXPONENT_SD = 0.5  # a filter cake's 1 lies within 2σ, and a meter's glitch at 0 is out of reach
_POWER_SD = 2.0  # of a load or a speed, whose power may be up to a fan's 3
_PER_KELVIN_SD = (
    0.03  # water's viscosity changes by 2 to 3 % per kelvin, and an oil's by twice that
)
_PER_UNIT_SD = 1.0  # of a quantity whose reference is 0 or less, per unit or per reference
_VISCOSITY_POWER_SD = 0.25  # lets the readings overrule a law that does not suit the plant


def column_of(asset: AssetSpec, name: str | None) -> int:
    column = asset.column(name) if name else None
    return -1 if column is None else column


def operating_of(asset: AssetSpec) -> Operating:
    wiring = Wiring(declared=column_of(asset, RUNNING_WHEN))
    if asset.wear and (flow := asset.wear.setup.flow):
        least = flow.least_share * (flow.rated or 0.0)
        wiring = wiring._replace(
            flow=column_of(asset, flow.signal), least_flow=least, least_share=flow.least_share
        )
    if asset.wear and (gauge := asset.wear.setup.gauge):
        wiring = wiring._replace(
            gauge=column_of(asset, gauge.signal),
            behind=column_of(asset, gauge.behind),
            drop_limit=asset.wear.limit if gauge.is_drop else 0.0,
        )
    return Operating(wiring)


def covariates_of(wear: WearSpec) -> dict[str, Covariate]:
    """By the name of each one's signal. The flow is first, where it has a rating."""
    covariates, flow = {}, wear.setup.flow
    if flow and flow.rated:
        prior = (flow.exponent, 0.0) if flow.exponent else (TURBULENT, _EXPONENT_SD, LAMINAR)
        covariates[flow.signal] = Covariate(LOGARITHMIC, flow.rated, *prior)
    exponent = flow.exponent if flow else None
    return covariates | {entry.name: _covariate(entry, exponent) for entry in wear.compensate}


def _covariate(entry: Compensation, exponent: float | None) -> Covariate:
    if entry.law:  # by dimensions, Δp ∝ qⁿ μ^(2 − n); a filter cake has n = 1
        return Covariate(
            WATER, entry.reference, TURBULENT - (exponent or LAMINAR), _VISCOSITY_POWER_SD
        )
    if entry.unit.dimension == "temperature":
        return Covariate(LINEAR, entry.reference, 0.0, _PER_KELVIN_SD)
    if entry.reference > 0:
        return Covariate(LOGARITHMIC, entry.reference, 0.0, _POWER_SD)
    size = max(math.fabs(entry.reference), entry.unit.factor)
    return Covariate(LINEAR, entry.reference, 0.0, _PER_UNIT_SD / size)


def meaning_of(asset: AssetSpec) -> State:
    """What gives a saved health its meaning, by the key of the plant file."""
    assert asset.wear
    wear = asset.wear
    return {
        "model": wear.model.name,
        **wear.constants,
        "compensate": [[entry.name, entry.reference, entry.law] for entry in wear.compensate],
        "peaks_over": wear.peaks_over,
        "conditions": list(asset.conditions),
    }
