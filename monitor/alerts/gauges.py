"""Whether one forecast meets a rule's comparison, is well clear of it, or lies between."""

import math
import operator
from enum import Enum

from monitor.config.alerts import Rule
from monitor.config.assets import AssetSpec
from monitor.config.comparison import StatusIs, Threshold
from monitor.records import Forecast
from monitor.units import parse_unit

_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}

# With no `clear_at`, a value must go back this far before it counts as clear.
_DURATION_FACTOR = 1.5
_ODDS_FACTOR = 3.0
_HEALTH_SHARE = 0.05
_HEALTH_SDS = 3.0


class Verdict(Enum):
    MET = "met"
    NEAR = "near"
    CLEAR = "clear"
    UNKNOWN = "unknown"


class StatusGauge:
    def __init__(self, comparison: StatusIs) -> None:
        self._status = comparison.status
        self.span_s = math.inf if comparison.status == "degrading" else 0.0

    def read(self, forecast: Forecast, age_s: float) -> Verdict:
        if forecast.status == self._status:
            return Verdict.MET
        return Verdict.UNKNOWN if forecast.status == "learning" else Verdict.CLEAR


class ThresholdGauge:
    def __init__(self, rule: Rule, threshold: Threshold, spec: AssetSpec) -> None:
        self._rule, self._threshold, self._wear = rule, threshold, spec.wear
        self._meets = _OPERATORS[threshold.operator]
        self._label = ""
        self.span_s = threshold.value if threshold.is_duration else 0.0
        """How far ahead the rule looks."""
        if horizon := threshold.horizon:
            labels = (own.label for own in spec.horizons if own.seconds == horizon.seconds)
            self._label = next(labels, horizon.label)
            self.span_s = horizon.seconds

    def read(self, forecast: Forecast, age_s: float) -> Verdict:
        """`age_s` is how long the present life has been watched."""
        value = self._value(forecast, age_s)
        if math.isnan(value):
            return Verdict.UNKNOWN
        if self._meets(value, self._threshold.value):
            return Verdict.MET
        return Verdict.NEAR if self._meets(value, self._clear_at(forecast)) else Verdict.CLEAR

    def probability(self, forecast: Forecast) -> float:
        """Of failure within the rule's horizon."""
        return forecast.p_fail[self._label]

    def _value(self, forecast: Forecast, age_s: float) -> float:
        quantity = self._threshold.quantity
        if quantity == "p_fail":
            return self.probability(forecast)
        if quantity == "health":
            return self._health(forecast)
        left_s: float = getattr(forecast, f"{quantity}_s")
        if not self._threshold.is_share:
            return left_s
        if left_s == math.inf or forecast.status == "stable":
            return 1.0
        return 0.0 if left_s <= 0 else left_s / (age_s + left_s)

    def _health(self, forecast: Forecast) -> float:
        """Health in SI, or NaN where the rule cannot mean this mode's."""
        unit = parse_unit(forecast.health_unit)
        if forecast.mode == "any" or unit.dimension != self._threshold.unit.dimension:
            return math.nan
        if forecast.mode == "fatigue" and self._threshold.below and self._rule.mode is None:
            return math.nan  # "health < 4 mm" is about a wall: a small crack is no trouble
        return unit.to_si(forecast.health)

    def _clear_at(self, forecast: Forecast) -> float:
        if self._rule.clear_at is not None:
            return self._rule.clear_at
        threshold = self._threshold
        value, away = threshold.value, 1 if threshold.below else -1
        if threshold.quantity == "health":
            return value + away * self._health_margin(forecast)
        if threshold.is_duration:
            return value * _DURATION_FACTOR**away
        odds = (_DURATION_FACTOR if threshold.is_share else _ODDS_FACTOR) ** away
        return value * odds / (1 - value + value * odds)

    def _health_margin(self, forecast: Forecast) -> float:
        value, unit, wear = self._threshold.value, self._threshold.unit, self._wear
        margin = _HEALTH_SHARE * abs(value - unit.offset)
        if wear and wear.model.mode == forecast.mode:
            margin = max(margin, _HEALTH_SHARE * abs(value - wear.limit))
            if wear.setup.clean is not None:  # a clean line must be able to clear
                margin = min(margin, abs(wear.setup.clean - value) / 2)
        noise = _HEALTH_SDS * forecast.health_sd * parse_unit(forecast.health_unit).factor
        return noise if noise > margin else margin
