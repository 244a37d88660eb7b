"""What every forecast asks of a mode's law of remaining life."""

from collections.abc import Callable, Sequence

from monitor.config.assets import AssetSpec

Law = Callable[[Sequence[float], Sequence[float]], tuple[list[float], list[float]]]
"""From probabilities and horizons, to quantiles and the chance of failure within each horizon."""
_USUAL = (0.05, 0.5, 0.95)


def ask(law: Law, asset: AssetSpec) -> tuple[list[float], dict[str, float]]:
    """The remaining life at 5, 50 and 95 % and at the accepted risk, and each horizon's chance."""
    risk = asset.accepted_risk
    asked = _USUAL if risk in _USUAL else (*_USUAL, risk)
    lives, within = law(asked, [horizon.seconds for horizon in asset.horizons])
    p_fail = {horizon.label: p for horizon, p in zip(asset.horizons, within, strict=True)}
    return [*lives[: len(_USUAL)], lives[asked.index(risk)]], p_fail
