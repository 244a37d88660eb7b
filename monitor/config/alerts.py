"""`[[alerts]]`: the rules that turn forecasts and events into alerts."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from monitor.config.assets import AssetSpec
from monitor.config.comparison import Comparison, HasFault, IsSilent, Threshold, parse_comparison
from monitor.config.names import TOPIC_LEVEL, is_topic_level
from monitor.config.table import Table
from monitor.errors import suggest
from monitor.units import parse_quantity

SEVERITIES = ("info", "warning", "critical")


@dataclass(frozen=True)
class Rule:
    name: str
    when: str
    """The comparison as the user wrote it."""
    comparison: Comparison
    severity: str = "warning"
    wait: int = 0
    """`for`: the nanoseconds that the comparison must hold before the alert fires."""
    clear_at: float | None = None
    """The value in SI past which it resolves. None leaves that to a margin and a delay."""
    assets: tuple[str, ...] = ("*",)
    mode: str | None = None

    def covers(self, asset: str) -> bool:
        return any(_matches(asset, pattern) for pattern in self.assets)


# A share of the life, unlike any duration, suits lives of minutes and of years alike.
DEFAULT_RULES = tuple(
    Rule(name, when, parse_comparison(when), severity)
    for name, when, severity in (
        ("maintenance-due", "maintain_in < 20 %", "warning"),
        ("failed", "status == failed", "critical"),
        ("fault", "fault", "warning"),
        ("silent", "status == stale", "warning"),
    )
)


def read_alerts(tables: Sequence[Table], assets: Mapping[str, AssetSpec]) -> tuple[Rule, ...]:
    """The file's rules, or the default ones where it has none."""
    rules: list[Rule] = []
    for table in tables:
        rule = _read_rule(table, assets)
        for twin in (other for other in rules if other.name == rule.name):
            if shared := next((a for a in assets if rule.covers(a) and twin.covers(a)), None):
                table.fail("name", f"{shared} already has a rule named {rule.name!r}. Rename one.")
        rules.append(rule)
    return tuple(rules) or DEFAULT_RULES


def with_rule_horizons(spec: AssetSpec, rules: Iterable[Rule]) -> AssetSpec:
    """The asset, with every horizon that its rules ask about added to its own."""
    horizons = list(spec.horizons)
    for rule in rules:
        horizon = rule.comparison.horizon if isinstance(rule.comparison, Threshold) else None
        if horizon and rule.covers(spec.id) and all(h.seconds != horizon.seconds for h in horizons):
            horizons.append(horizon)
    return spec if len(horizons) == len(spec.horizons) else replace(spec, horizons=tuple(horizons))


def _read_rule(table: Table, assets: Mapping[str, AssetSpec]) -> Rule:
    table.allow("name", "when", "for", "clear_at", "severity", "assets", "mode")
    when = table.text("when")
    with table.blame("when"):
        comparison = parse_comparison(when)
    rule = Rule(
        name=_read_name(table),
        when=" ".join(when.split()),
        comparison=comparison,
        severity=table.choice("severity", SEVERITIES, "warning"),
        wait=table.duration("for", "0 s", zero=True),
        clear_at=_read_clear_at(table, comparison) if "clear_at" in table else None,
        assets=_read_patterns(table, assets),
        mode=table.optional_text("mode"),
    )
    if rule.wait and isinstance(comparison, IsSilent):
        table.fail("for", "the asset's stale_after says how long a silence may last. Set that.")
    _check_modes(table, rule, [spec for spec in assets.values() if rule.covers(spec.id)])
    return rule


def _read_name(table: Table) -> str:
    name = table.text("name")
    if not is_topic_level(name):
        table.fail("name", f"is a level of an MQTT topic: it {TOPIC_LEVEL}.")
    return name


def _read_clear_at(table: Table, comparison: Comparison) -> float:
    if not isinstance(comparison, Threshold):
        table.fail("clear_at", "only a rule that compares numbers has one. Remove it.")
    with table.blame("clear_at"):
        value, _ = parse_quantity(str(table.data["clear_at"]), comparison.unit.dimension)
    if value < comparison.value if comparison.below else value > comparison.value:
        side = "above" if comparison.below else "below"
        table.fail("clear_at", f"must be at or {side} the threshold in `when`.")
    return value


def _read_patterns(table: Table, assets: Collection[str]) -> tuple[str, ...]:
    patterns = table.texts("assets", ("*",))
    if not patterns:
        table.fail("assets", "is empty. Leave it out to cover every asset.")
    for pattern in patterns:
        if not any(_matches(asset, pattern) for asset in assets):
            table.fail("assets", f"{pattern!r} matches no asset. {suggest(pattern, assets)}")
    return patterns


def _check_modes(table: Table, rule: Rule, specs: Sequence[AssetSpec]) -> None:
    """Refuse a rule that no forecast could ever fire."""
    modes = {pair for spec in specs for pair in _health_dimensions(spec).items()}
    comparison = rule.comparison
    if rule.mode is not None:
        if isinstance(comparison, HasFault | IsSilent):
            table.fail("mode", "faults and silence belong to no failure mode. Remove it.")
        table.choice("mode", sorted({mode for mode, _ in modes}))
    if isinstance(comparison, Threshold) and comparison.quantity == "health":
        dimensions = sorted({kind for mode, kind in modes if rule.mode in (None, mode)})
        if comparison.unit.dimension not in dimensions:
            table.fail(
                "when",
                f"the health of this rule's assets needs a unit of {' or '.join(dimensions)}, "
                "like that of their limit.",
            )


def _health_dimensions(spec: AssetSpec) -> dict[str, str]:
    """What health measures in each of the asset's failure modes."""
    dimensions = {spec.wear.model.mode: spec.wear.unit.dimension} if spec.wear else {}
    return {**dimensions, "fatigue": "length"} if spec.fatigue else dimensions


def _matches(asset: str, pattern: str) -> bool:
    return asset == pattern or fnmatchcase(asset, pattern)
