"""What a record of a fatigue assessment needs beside the forecast: figures, inputs and method."""

import math
from collections.abc import Iterator, Sequence

from msgspec import Struct

from monitor.analysis.fatigue_basis import inputs, method
from monitor.config.assets import AssetSpec
from monitor.config.fatigue import FatigueSpec
from monitor.fatigue.histogram import EDGES
from monitor.records import LATEST, SECOND, Forecast, Outlook, say_time
from monitor.units import Unit, say_duration

_DAYS_SUFFICE_S = 30 * 86400


class Fact(Struct, frozen=True):
    label: str
    value: str
    detail: str = ""


class DataTable(Struct, frozen=True):
    title: str
    rows: Sequence[Sequence[str]]
    columns: Sequence[str] = ()
    """With none, each row starts with its own heading."""
    file: str = ""
    """The name under which it can be saved as CSV, if it can."""


class Details(Struct, frozen=True):
    facts: Sequence[Fact] = ()
    tables: Sequence[DataTable] = ()


def details(asset: AssetSpec, latest: Forecast, outlook: Outlook, *, elapsed: bool) -> Details:
    """None of any other mode than fatigue."""
    spec = asset.fatigue
    if spec is None or latest.mode != "fatigue":
        return Details()
    unit = next(signal.unit for signal in asset.signals if signal.name == spec.signal)
    how = method(spec, has_length="crack_length" in latest.more, counted=True)
    tables = [DataTable("Inputs", inputs(spec)), DataTable("Method", how)]
    if any(outlook.cycle_counts):
        until = _say_moment(outlook.time, 0, elapsed)
        tables.append(_histogram(asset.id, spec, outlook, unit, until))
    return Details(list(_facts(spec, latest, unit, elapsed)), tables)


def _facts(spec: FatigueSpec, latest: Forecast, unit: Unit, elapsed: bool) -> Iterator[Fact]:
    known = {k: v for k, v in latest.more.items() if not isinstance(v, str) and math.isfinite(v)}
    if length := known.get("crack_length"):
        yield Fact("Crack length", f"{length:.4g} {latest.health_unit}", "at the surface")
    if pressure := known.get("failure_pressure_pa"):
        allowed = spec.max_pressure
        margin = f"{pressure / allowed:.2f} times the highest allowed" if allowed else ""
        yield Fact("Failure pressure", f"{_number(unit.from_si(pressure))} {unit.text}", margin)
    if (ahead := known.get("reassess_in_s")) is not None:
        when = _say_moment(latest.time, ahead, elapsed) if ahead else "Now"
        sooner = ", but maintenance is due first" if latest.maintain_in_s < ahead else ""
        life = "life on the design line" if spec.crack.margin > 1 else "life"
        yield Fact("Reassess by", when, f"half of its {life}{sooner}")
    if (severity := known.get("severity_index")) is not None:
        figure = f"{severity:,.0f}" if severity >= 100 else f"{severity:.3g}"
        yield Fact("Severity index", figure, "cycles of 13 ksi a year")


def _histogram(
    asset: str, spec: FatigueSpec, outlook: Outlook, unit: Unit, until: str
) -> DataTable:
    edges = [edge if edge > EDGES[0] else 0.0 for edge in outlook.cycle_ranges_pa]
    scales = (1 / unit.factor, spec.section.outer_stress_per_pressure / 1e6)
    rows = [
        [*(_number(edge * scale) for scale in scales for edge in (low, high)), f"{count:.12g}"]
        for low, high, count in zip(edges, edges[1:], outlook.cycle_counts, strict=False)
    ]
    columns = [
        *(f"Pressure range {end} ({unit.text})" for end in ("from", "to")),
        *(f"Hoop stress range {end} (MPa)" for end in ("from", "to")),
    ]
    return DataTable(
        f"Cycles by range, to {until}", rows, [*columns, "Cycles"], f"{asset}-cycles.csv"
    )


def _say_moment(time: int, ahead: float, elapsed: bool) -> str:
    moment = time + ahead * SECOND
    if moment >= LATEST:
        return f"in {say_duration(ahead)}"
    if elapsed:
        return f"{say_duration(moment / SECOND)} from the start"
    text = say_time(time + round(ahead * SECOND))
    return text.split()[0] if ahead > _DAYS_SUFFICE_S else f"{text} UTC"


def _number(value: float) -> str:
    """Four digits, and no exponent for pascals."""
    return f"{float(f'{value:.4g}'):.12g}"
