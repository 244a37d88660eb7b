import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.config.plant import parse_plant
from monitor.records import SECOND, Maintenance
from monitor.sources.messages import Reading, Refusal, Work
from monitor.sources.payloads import Decoder
from tests.results import START
from tests.support import TWO_TANK

GATEWAY = """
[assets.strainer]
model = "pipe"
fails_at = "2 bar"
[assets.strainer.signals]
time = { from = "meta.ms", unit = "ms" }
pressure_in = { from = "d.taps.0", unit = "bar", topic = "plc/7", scale = 0.01, offset = -1 }
pressure_out = { from = "d.out", unit = "kPa", topic = "plc/7" }
flow = { unit = "l/s", topic = "meters/12" }
"""
PLANT = parse_plant(TWO_TANK + GATEWAY)
DECODER = Decoder(PLANT.assets.values(), PLANT.log)
LINE, WORK = "borewatch/sensors/line", "borewatch/maintenance/line"
TIME, ARRIVAL = "2026-03-14T06:00:00Z", START + 7 * SECOND


def decode(topic, payload):
    raw = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    return DECODER.decode(topic, raw, ARRIVAL)


def readings(topic, payload):
    """The time of each reading, and its values by signal."""
    return [
        (item.time, {s.name: v for s, v in zip(signals, item.values, strict=True) if v == v})
        for item in decode(topic, payload)
        if isinstance(item, Reading) and (signals := PLANT.assets[item.asset].signals)
    ]


@pytest.mark.parametrize(
    ("topic", "payload", "time", "values"),
    [
        (LINE, {"time": TIME, "h1": 1.5, "q": 2, "x": 0}, START, {"level_1": 1.5, "inflow": 2}),
        (LINE, {"Timestamp": START // 10**6, "h1": "1.5"}, START, {"level_1": 1.5}),
        (LINE, {"h1": 1.5, "h2": None, "q": math.nan}, ARRIVAL, {"level_1": 1.5}),
        (LINE, {"h1": {"value": 1.5, "quality": "Good"}}, ARRIVAL, {"level_1": 1.5}),
        (LINE, b'\xef\xbb\xbf{"h1": 1.5}\0', ARRIVAL, {"level_1": 1.5}),
        (LINE, {"h1": 1.5, "note": '[{"\\' * 99}, ARRIVAL, {"level_1": 1.5}),
        (f"{LINE}/h2", {"time": TIME, "value": 2.5}, START, {"level_2": 2.5}),
        (f"{LINE}/level_2", b" 2.5\r\n", ARRIVAL, {"level_2": 2.5}),
        ("meters/12", b"250", ARRIVAL, {"flow": 0.25}),
        (
            "plc/7",
            {"meta": {"ms": 1500}, "d": {"taps": [400, 9], "out": 120}},
            1_500_000_000,
            {"pressure_in": 3e5, "pressure_out": 1.2e5},
        ),
    ],
)
def test_payloads_as_gateways_send_them_give_si_readings(topic, payload, time, values):
    assert readings(topic, payload) == [(time, pytest.approx(values))]
    assert len(decode(topic, payload)) == 1


def test_a_backlog_of_a_hundred_thousand_samples_is_taken_in_one_message():
    backlog = [{"time": START + n * SECOND, "h1": 1.0, "h2": 2.0, "q": 1.5} for n in range(10**5)]
    assert [item.time for item in decode(LINE, backlog)] == [row["time"] for row in backlog]


def test_what_is_bad_in_an_array_spoils_nothing_else_and_is_reported_once():
    rows = [{"time": TIME, "h1": "Bad", "h2": 2}, 7, {"h1": 1}, {"time": TIME, "q": 3}]
    assert readings(LINE, rows) == [(START, {"level_2": 2}), (START, {"inflow": 3})]
    assert decode(LINE, rows)[-1].detail == (
        "'h1' is 'Bad', not a usable number. 2 more values or samples were unusable. "
        "The rest was used."
    )


def test_an_array_of_rubbish_is_given_up_early():
    first, refusal = decode(LINE, [{"time": TIME, "h1": 1}, *[{"time": "soon", "h1": 1}] * 5000])
    assert first.time == START
    assert refusal.detail.endswith("Most samples were unusable, so only 1,003 were read.")


@pytest.mark.parametrize(
    ("topic", "payload", "reason"),
    [
        ("borewatch/sensors/lien", {"h1": 1}, "unknown topic"),
        ("borewatch/maintenance/lien", {"action": "cleaned"}, "unknown topic"),
        (LINE, b"", "malformed"),
        (LINE, b'{"h1": 1', "malformed"),
        (LINE, b"1.5", "malformed"),
        (LINE, {"H1": 1.5}, "no reading"),
        (LINE, {"time": "yesterday", "h1": 1}, "bad time"),
        (LINE, {"time": None, "h1": 1}, "bad time"),
        (LINE, {"h1": 1e300}, "bad value"),
        (LINE, {"h1": 10**400}, "bad value"),
        (f"{LINE}/h1", {"value": 0, "quality": "BadCommFailure"}, "bad value"),
        pytest.param(LINE, b"[" * 33 + b"]" * 33, "too deep", id="deep"),
        pytest.param(LINE, b"[" + b"1," * 200_000 + b"1]", "too large", id="long"),
        pytest.param(LINE, b"[" * 10**6, "too large", id="brackets"),
        pytest.param(LINE, b" " * (2**24 + 1), "too large", id="huge"),
        (WORK, {"action": "painted"}, "malformed"),
        (WORK, {"action": "inspected", "depht": "1 mm"}, "malformed"),
        (WORK, {"action": "inspected", "depth": 0.4}, "bad value"),
    ],
)
def test_an_unusable_payload_is_refused_with_its_reason(topic, payload, reason):
    [refusal] = decode(topic, payload)
    assert refusal.reason == reason


def test_maintenance_is_read_with_its_time_and_units():
    cleaned = decode(WORK, {"time": TIME, "action": "cleaned", "by": "night shift"})
    assert cleaned == [Work("line", Maintenance(START, "cleaned"))]
    inspected = decode(WORK, {"action": "inspected", "depth": "0.5 mm"})
    assert inspected == [Work("line", Maintenance(ARRIVAL, "inspected", 0.0005))]


def test_the_subscriptions_cover_every_topic_once():
    assert DECODER.filters() == [
        "borewatch/sensors/#",
        "borewatch/maintenance/#",
        "plc/7",
        "meters/12",
    ]


KEYS = st.sampled_from(
    ["time", "ts", "h1", "q", "value", "quality", "action", "depth", "d", "taps", "meta", "ms"]
) | st.sampled_from(
    [
        *("id", "name", "tag", "v", "t", "n", "bn", "bt", "values", "data", "device", "tags", "0"),
        *("fields", "status", "StatusCode", "Code", "date", "h1_ts", "asset", "seconds", "out"),
    ]
)
LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8)
DOCUMENTS = st.recursive(
    LEAVES
    | st.sampled_from(
        [TIME, "cleaned", "inspected", "1 mm", "\ud800", "h1", "Bad", "06:00", "00C8", 0]
    ),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=5),
    max_leaves=12,
)


@settings(derandomize=True, deadline=None, max_examples=400)
@given(DOCUMENTS | st.binary(max_size=40))
def test_no_payload_raises_or_gives_an_infinite_reading_or_passes_unnoticed(payload):
    for topic in (LINE, f"{LINE}/h1", "plc/7", WORK):
        skipped = DECODER.tally.skipped.total()
        items = decode(topic, payload)
        assert items or DECODER.tally.skipped.total() > skipped
        for item in items:
            if isinstance(item, Reading):
                assert any(map(math.isfinite, item.values))
                assert not any(map(math.isinf, item.values))
                assert abs(item.time) < 2**63
            elif isinstance(item, Refusal):
                assert item.detail.isprintable()
