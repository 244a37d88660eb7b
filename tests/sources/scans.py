"""A strainer's readings as different gateways send them, and ways to read them live or logged."""

import json
from collections import Counter
from datetime import UTC, datetime, timedelta

from monitor.config.plant import parse_plant
from monitor.sources.messages import Reading, Refusal
from monitor.sources.payloads import Decoder
from tests.sources.logs.recorded import read

START = datetime(2026, 3, 14, 6, tzinfo=UTC)
SCANS = [(START + timedelta(minutes=n), round(20 + n / 6, 2)) for n in range(30)]
"""The time, and the pressure drop in kPa."""
TOPIC = "plant/edge"
ARRIVAL = 1_800_000_000 * 10**9


def iso(moment):
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"


def seconds(moment):
    return int(moment.timestamp())


def ms(moment):
    return seconds(moment) * 1000


def expected(scans=SCANS):
    return {seconds(moment) * 10**9: round(drop * 1000, 6) for moment, drop in scans}


def strainer(source="PDT101", keys="", more="", asset="strainer"):
    named = f'from = "{source}", ' if source else ""
    signal = f'{{ topic = "{TOPIC}", {named}unit = "kPa"{", " * bool(keys)}{keys} }}'
    head = f'[assets.{asset}]\nmodel = "pipe"\nfails_at = "50 kPa"\n'
    return f"{head}signals.pressure_drop = {signal}\n{more}\n"


class Live:
    """What a decoder makes of payloads that arrive a second apart."""

    def __init__(self, plant, payloads, arrival=ARRIVAL):
        plant = parse_plant(plant)
        decoder = Decoder(plant.assets.values(), plant.log)
        items = [
            item
            for n, payload in enumerate(payloads)
            for item in decoder.decode(TOPIC, json.dumps(payload).encode(), arrival + n * 10**9)
        ]
        self.readings = [item for item in items if isinstance(item, Reading)]
        self.refusals = [item for item in items if isinstance(item, Refusal)]
        self.drops = {item.time: round(item.values[0], 6) for item in self.readings}
        self.skipped, self.warnings = +Counter(decoder.tally.skipped), decoder.tally.warnings


def as_lines(payloads):
    return "".join(json.dumps(payload) + "\n" for payload in payloads)


def logged(folder, plant, text, asset="strainer", **options):
    """The drops in a log by their times, and the log."""
    series, log = read(folder, text, plant=plant, **options)
    samples = series[asset]
    return dict(
        zip(samples.time.tolist(), samples.values[:, 0].round(6).tolist(), strict=True)
    ), log
