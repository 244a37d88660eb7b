"""A survey as a commented plant file."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence

from monitor.config.names import is_topic_level
from monitor.config.plant import parse_plant
from monitor.errors import InputError
from monitor.sources.draft.models import Choice, Sensor, Wishes, choose_model, quantity
from monitor.sources.draft.operation import Operation, study_operation
from monitor.sources.draft.series import Series, pooled
from monitor.sources.draft.survey import Survey
from monitor.sources.logs.zones import ASSUMED_UTC
from monitor.units import parse_quantity, parse_unit

_DURATIONS = (
    *("1 ms", "10 ms", "100 ms", "1 s", "5 s", "10 s", "30 s", "1 min", "5 min", "10 min"),
    *("30 min", "1 h", "6 h", "12 h", "1 d", "7 d", "30 d", "90 d", "1 year", "5 year"),
)
_FORECASTS = 60  # at least so many over the log, where its samples are close enough
# A long log holds many lives, and so says little of how long one is. Its forecasts come hourly, as
# far as that makes no more than this many, and look about a month or 60 readings ahead.
_HOUR_S, _MANY_FORECASTS = 3600.0, 1000
_MONTH_S, _READINGS_AHEAD = 30 * 86400.0, 60
# Measurements that are made now and then differ by the degradation between them, which would pass
# for noise. They get a noise of this share of the way to the limit, and a forecast each.
_FEW_READINGS, _NOISE_SHARE, _DAY_S = 30, 0.03, 86400.0
_MOST_LISTED = 30
_MOST_SECTIONS = 8  # more assets than this share a template
_FATIGUE_EXAMPLE = (
    'radius = "240 mm"',
    'wall = "8 mm"',
    'initial_crack = "0.2 mm"',
    'paris = { c = 5.2e-13, m = 3, units = "N-mm" }',
)


def plant_text(survey: Survey, wishes: Wishes) -> str:
    """It is valid as it stands, and each value that is not from the log is marked."""
    assets = {name: s for name, s in survey.assets.items() if name or len(survey.assets) == 1}
    names = {frozenset(series.column.name for series in found) for found in assets.values()}
    is_fleet = len(assets) > _MOST_SECTIONS and len(names) <= _MOST_SECTIONS
    sections, refusals = [], []
    drafts = (
        [_fleet(assets, survey, wishes)]
        if is_fleet
        else (_asset(f"assets.{_key(n or 'line-1')}", s, survey, wishes) for n, s in assets.items())
    )
    for lines in drafts:
        try:
            section = "\n".join(lines)
            parse_plant(section)
        except InputError as refusal:
            refusals.append(refusal)
            section = _comment(f"Left out: {refusal}")
        sections.append(section)
    if len(refusals) == len(sections):
        raise InputError(f"no plant file fits {survey.name}: {refusals[0]}")
    parts = ("\n".join(_heading(survey)), "\n".join(_log_section(survey)), *sections)
    return "\n\n".join(filter(None, parts)) + "\n"


def _heading(survey: Survey) -> Iterator[str]:
    yield _comment(f"Drafted from {survey.name}. Settle each marked line before you trust it.")
    for name, fact in survey.facts.items():
        yield _comment(f"  {name}: {fact}")
    yield from (_comment(f"  skipped: {line}") for line in survey.tally.lines())
    yield from (_comment(f"  not read: {line}") for line in survey.unread[:_MOST_LISTED])
    if len(survey.unread) > _MOST_LISTED:
        yield _comment(f"  not read: {len(survey.unread) - _MOST_LISTED:,} more")
    guessed = set(map(str, survey.guesses.values()))
    yield from (_comment(f"  warning: {w}") for w in survey.tally.warnings if w not in guessed)


def _log_section(survey: Survey) -> Iterator[str]:
    lines = [
        _line(key, _quoted(question.likely), f"GUESS: {question.doubt}")
        for key, question in survey.guesses.items()
        if not key.startswith("time.")
    ]
    if ASSUMED_UTC in survey.facts["time"]:
        lines.append(_line("# timezone", '"Europe/Berlin"', "UNKNOWN: without it, times are UTC"))
    if lines:
        yield from ("[log]", *lines)


def _fleet(assets: Mapping[str, Sequence[Series]], survey: Survey, wishes: Wishes) -> Iterator[str]:
    """Many assets with the same columns share a template."""
    alike: dict[str, list[Series]] = {}
    for found in assets.values():
        for series in found:
            alike.setdefault(series.column.name, []).append(series)
    yield from _asset("templates.usual", list(map(pooled, alike.values())), survey, wishes)
    yield '\n[[fleet]]\ntemplate = "usual"\n\n[fleet.assets]'
    for name in assets:
        fits = is_topic_level(name)
        yield f"{_key(name)} = {{}}" if fits else _comment(f"Left out: {name!r} cannot be an id.")


def _asset(
    table: str, all_series: Sequence[Series], survey: Survey, wishes: Wishes
) -> Iterator[str]:
    choice = choose_model(all_series, wishes)
    operation = study_operation(choice, all_series)
    yield f"[{table}]"
    yield _line(
        "model", _quoted(choice.model), f"{'' if wishes.signals else 'GUESS: '}for {choice.why}"
    )
    for key, (value, remark) in (choice.constants | operation.keys).items():
        yield _line(key, _quoted(value) if isinstance(value, str) else str(value), remark)
    main = next(iter(choice.sensors.values())).series
    yield from _timing(main)
    yield _line("# history", '"history.json"', "to start from past lives: see `borewatch fit`")

    yield f"\n[{table}.signals]"
    if time := {key[5:]: q for key, q in survey.guesses.items() if key.startswith("time.")}:
        inline = _inline({key: question.likely for key, question in time.items()})
        mark = "UNKNOWN" if "every" in time else "GUESS"
        yield _line("time", inline, f"{mark}: {'; '.join(q.doubt for q in time.values())}")
    for name, sensor in operation.sensors.items():
        yield _signal(name, sensor, _stand_in_noise(name, sensor, choice))
    if operation.cycling:
        yield _line("# pressure", _inline(_keys(operation.cycling[0])), "for the fatigue below")
    yield from _operation(table, operation)
    effects = (effect.sensor for effect in operation.compensate.values() if not effect.is_offer)
    used = {one.series for one in (*choice.sensors.values(), *operation.inputs.values(), *effects)}
    yield from _unused(table, [series for series in all_series if series not in used])


def _timing(main: Series) -> Iterator[str]:
    pace_s = main.span_s / max(1, main.count - 1)
    every_s = min(main.span_s / _FORECASTS, max(_HOUR_S, main.span_s / _MANY_FORECASTS))
    every_s = min(every_s, _DAY_S) if main.count < _FEW_READINGS else max(every_s, pace_s)
    yield _line("forecast_every", _quoted(_round_down(every_s)))
    reach_s = min(main.span_s, max(_MONTH_S, _READINGS_AHEAD * pace_s))
    horizons = dict.fromkeys(_round_down(reach_s * share) for share in (0.25, 1.05, 8))
    yield _line("horizons", json.dumps(list(horizons)))


def _stand_in_noise(name: str, sensor: Sensor, choice: Choice) -> str:
    """Empty where the readings can show their own."""
    if name not in ("value", "pressure_drop") or sensor.series.count >= _FEW_READINGS:
        return ""
    limit = parse_quantity(str(choice.constants["fails_at"][0]))[0]
    way = abs(limit - sensor.in_si(sensor.series.early)) / parse_unit(sensor.unit).factor
    return quantity(_NOISE_SHARE * way, 1, sensor.unit) if way else ""


def _operation(table: str, operation: Operation) -> Iterator[str]:
    if operation.inputs:
        yield f"\n[{table}.inputs]"
        yield from (_signal(name, sensor) for name, sensor in operation.inputs.items())
    if operation.compensate:
        all_offers = all(effect.is_offer for effect in operation.compensate.values())
        yield f"\n{'# ' * all_offers}[{table}.compensate]"
    for name, effect in operation.compensate.items():
        keys = _keys(effect.sensor) | {"reference": effect.reference}
        yield _line("# " * effect.is_offer + name, _inline(keys), effect.remark)
    if operation.cycling:
        sensor, cycles = operation.cycling
        name = _quoted(sensor.series.column.name)
        yield "\n" + _comment(
            f"{name} has {cycles:,} large cycles or more, which can grow a crack."
        )
        yield _comment("To forecast that, put in the figures of your own pipe:")
        yield from (f"# {line}" for line in (f"[{table}.fatigue]", *_FATIGUE_EXAMPLE))


def _unused(table: str, unused: Sequence[Series]) -> Iterator[str]:
    if unused:
        yield "\n" + _comment("Also in the log:")
    for series in unused[:_MOST_LISTED]:
        yield _comment(f"  {_quoted(series.column.name)}, {_range(series)}")
    if len(unused) > _MOST_LISTED:
        yield _comment(f"  and {len(unused) - _MOST_LISTED:,} more")
    if any(not series.moves for series in unused):
        yield _comment("A constant that changes how fast it degrades can be a condition:")
        yield _comment(f'  [{table}.conditions] with NAME = {{ from = "COLUMN" }}')


def _keys(sensor: Sensor) -> dict[str, str]:
    keys = {"topic": sensor.series.topic, "from": sensor.series.column.name, "unit": sensor.unit}
    return {key: value for key, value in keys.items() if value}


def _signal(name: str, sensor: Sensor, noise: str = "") -> str:
    keys, remarks = _keys(sensor), [_range(sensor.series)]
    if noise:
        keys["noise"] = noise
        remarks.insert(0, "GUESS: too few readings to show their noise")
    if sensor.unit_guessed:
        remarks.insert(0, f"{'GUESS' if sensor.unit else 'UNKNOWN'}: the log states no unit")
    return _line(name, _inline(keys), "; ".join(remarks))


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _quoted(name)


def _range(series: Series) -> str:
    reads = f"reads {series.low:.4g} to {series.high:.4g} {series.column.unit_row}".strip()
    return reads if series.low < series.high else f"always {series.low:.4g}"


def _round_down(seconds: float) -> str:
    fitting = [text for text in _DURATIONS if parse_quantity(text)[0] <= seconds]
    return fitting[-1] if fitting else _DURATIONS[0]


def _line(key: str, value: str, remark: str = "") -> str:
    line = f"{key} = {value}"
    return f"{line:<33}  {_comment(remark)}" if remark else line


def _inline(keys: dict[str, str]) -> str:
    return f"{{ {', '.join(f'{key} = {_quoted(value)}' for key, value in keys.items())} }}"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _comment(text: str) -> str:
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)
