"""A survey as a commented plant file."""

import json
import re
from collections.abc import Iterator, Sequence

from monitor.config.plant import parse_plant
from monitor.errors import InputError
from monitor.sources.draft.models import Sensor, choose_model
from monitor.sources.draft.survey import Series, Survey
from monitor.sources.logs.zones import ASSUMED_UTC
from monitor.units import parse_quantity

_DURATIONS = (
    *("1 ms", "10 ms", "100 ms", "1 s", "5 s", "10 s", "30 s", "1 min", "5 min", "10 min"),
    *("30 min", "1 h", "6 h", "12 h", "1 d", "7 d", "30 d", "90 d", "1 year", "5 year"),
)
_FORECASTS = 60  # at least so many over the log, where its samples are close enough
_MOST_LISTED = 30


def plant_text(survey: Survey) -> str:
    """It is valid as it stands, and each value that is not from the log is marked."""
    sections, refusals = [], []
    for name, series in survey.assets.items():
        if name or len(survey.assets) == 1:
            section = "\n".join(_asset(name or "line-1", series, survey))
            try:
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
    yield _comment(
        f"Drafted from {survey.name}. Settle each GUESS and UNKNOWN before you trust it."
    )
    for name, fact in survey.facts.items():
        yield _comment(f"  {name}: {fact}")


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


def _asset(name: str, all_series: Sequence[Series], survey: Survey) -> Iterator[str]:
    choice = choose_model(all_series)
    table = f"assets.{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else _quoted(name)}"
    yield f"[{table}]"
    yield _line("model", _quoted(choice.model), f"GUESS: for {choice.why}")
    for key, (value, remark) in choice.constants.items():
        yield _line(key, _quoted(value), remark)
    main = next(iter(choice.sensors.values())).series
    pace_s = main.span_s / max(1, main.count - 1)
    yield _line("forecast_every", _quoted(_round_down(max(main.span_s / _FORECASTS, pace_s))))
    horizons = dict.fromkeys(_round_down(main.span_s * share) for share in (0.25, 1.05, 8))
    yield _line("horizons", json.dumps(list(horizons)))

    yield _line(
        "# history", '"history.json"', "once `borewatch fit` has written it from past lives"
    )
    yield f"\n[{table}.signals]"
    if time := {key[5:]: q for key, q in survey.guesses.items() if key.startswith("time.")}:
        inline = _inline({key: question.likely for key, question in time.items()})
        yield _line("time", inline, f"GUESS: {'; '.join(q.doubt for q in time.values())}")
    for signal, sensor in choice.sensors.items():
        yield _signal(signal, sensor)
    used = [sensor.series for sensor in choice.sensors.values()]
    if unused := [series for series in all_series if series not in used]:
        yield _comment("Also in the log:")
        for series in unused[:_MOST_LISTED]:
            yield _comment(f"  {_quoted(series.column.name)}, {_range(series)}")
        if len(unused) > _MOST_LISTED:
            yield _comment(f"  and {len(unused) - _MOST_LISTED:,} more")
        if any(series.low == series.high for series in unused):
            yield _comment("A constant that changes how fast it degrades can be a condition:")
            yield _comment(f'  [{table}.conditions] with NAME = {{ from = "COLUMN" }}')


def _signal(name: str, sensor: Sensor) -> str:
    keys = {"from": sensor.series.column.name} | ({"unit": sensor.unit} if sensor.unit else {})
    doubt = f"{'GUESS' if sensor.unit else 'UNKNOWN'}: the log states no unit; "
    return _line(name, _inline(keys), doubt * sensor.unit_guessed + _range(sensor.series))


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
