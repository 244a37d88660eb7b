"""Payloads in the shapes that gateways' documents give, read live and as JSON Lines."""

import json
import re
import tempfile
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.errors import InputError
from monitor.sources.tally import BAD_QUALITY, NO_TIME, NOT_JSON, NOT_NUMBERS, OTHER_TAGS
from tests.sources.scans import (
    SCANS,
    TOPIC,
    Live,
    as_lines,
    expected,
    iso,
    logged,
    ms,
    seconds,
    strainer,
)
from tests.support import ROOT

# Each gives a point from a tag, a time, a value and whether it is good, and packs points.
SHAPES = {
    "kepware": (
        lambda tag, t, v, ok: {"id": tag, "v": v, "q": ok, "t": ms(t)},
        lambda points: [{"timestamp": 1_790_000_000_000, "values": points}],
    ),
    "siemens": (
        lambda tag, t, v, ok: {"id": tag, "qc": 3 if ok else 1, "ts": iso(t), "val": v},
        lambda points: [{"seq": 4, "vals": points}],
    ),
    "siemens time series": (
        lambda tag, t, v, ok: {"ts": iso(t), "vals": [{"id": tag, "val": v, "qc": 3 * ok}]},
        lambda points: [{"seq": 4, "records": points}],
    ),
    "opc ua": (
        lambda tag, t, v, ok: {
            "DataSetWriterId": 1,
            "Payload": {
                tag: {"Value": {"Type": 11, "Body": v}, "SourceTimestamp": iso(t)}
                | ({} if ok else {"StatusCode": 0x8005_0000})
            },
        },
        lambda points: [{"MessageId": "7", "MessageType": "ua-data", "Messages": points}],
    ),
    "opc publisher": (
        lambda tag, t, v, ok: {
            "NodeId": f"ns=2;s={tag}",
            "DisplayName": tag,
            "Value": {"Value": v, "SourceTimestamp": iso(t)}
            | {"StatusCode": {"Symbol": "Good" if ok else "UncertainLastUsableValue"}},
        },
        lambda points: [points],
    ),
    "sitewise": (
        lambda tag, t, v, ok: {
            "propertyAlias": tag,
            "propertyValues": [
                {
                    "value": {"doubleValue": v},
                    "timestamp": {"timeInSeconds": seconds(t), "offsetInNanos": 0},
                    "quality": "GOOD" if ok else "BAD",
                }
            ],
        },
        lambda points: [{"entries": points}],
    ),
    "telegraf": (
        lambda tag, t, v, ok: {
            "fields": {tag: v, "Quality": "OK (0x0)" if ok else "Bad (0x80000000)"},
            "name": "opcua",
            "tags": {"host": "edge"},
            "timestamp": seconds(t),
        },
        lambda points: [{"metrics": points}],
    ),
    "opc ua with a status per data set": (
        lambda tag, t, v, ok: {
            "Timestamp": iso(t),
            "Status": 0 if ok else 0x4090_0000,
            "Payload": {tag: v},
        },
        lambda points: [{"Messages": points}],
    ),
    "good beside the value": (
        lambda tag, t, v, ok: {"Name": tag, "Value": {"Timestamp": iso(t), "Value": v, "Good": ok}},
        lambda points: [{"Items": points}],
    ),
    "error beside the value": (
        lambda tag, t, v, ok: {"tagName": tag, "dataValue": v, "ts": ms(t), "error": not ok},
        lambda points: points,
    ),
    "tag under an unusual key": (
        lambda tag, t, v, ok: {"address": tag, "value": v, "ts": ms(t), "success": ok},
        lambda points: [{"points": points}],
    ),
    "arrays side by side": (
        lambda tag, t, v, ok: {"tag": tag, "times": [ms(t)], "values": [v], "qualities": [ok]},
        lambda points: points,
    ),
    "tag per message": (
        lambda tag, t, v, ok: {
            "time": iso(t),
            "tag": tag,
            "value": v,
            "QUALITY": ("bad", "good")[ok],
        },
        lambda points: points,
    ),
    "name per message": (
        lambda tag, t, v, ok: {"name": tag, "v": v, "q": 192 if ok else 24, "t": ms(t)},
        lambda points: points,
    ),
    "array of points": (
        lambda tag, t, v, ok: {"ts": ms(t), "tagName": tag, "val": v, "isValid": ok},
        lambda points: [points],
    ),
    "keyed by tag": (
        lambda tag, t, v, ok: {
            tag: [{"ts": ms(t), "value": v, "Quality": "{ok}" if ok else "{down}"}]
        },
        lambda points: [{"d": point} for point in points],
    ),
}


def sent(shape, rows, size=6):
    point, pack = SHAPES[shape]
    points = [point(*row) for row in rows]
    return [m for start in range(0, len(points), size) for m in pack(points[start : start + size])]


@pytest.mark.parametrize("shape", SHAPES)
def test_a_tags_name_finds_its_good_values_and_their_times_live_and_in_a_log(tmp_path, shape):
    rows = [
        row
        for n, (time, drop) in enumerate(SCANS)
        for row in (("TT102", time, 71.5, True), ("PDT101", time, drop * (n % 10 > 0), n % 10 > 0))
    ]
    good = expected([scan for n, scan in enumerate(SCANS) if n % 10])
    live = Live(strainer(), sent(shape, rows))
    drops, log = logged(tmp_path, strainer(), as_lines(sent(shape, rows)))
    assert live.drops == drops == good
    assert live.skipped[BAD_QUALITY] == log.skipped[BAD_QUALITY] == 3
    assert sum(r.count for r in live.refusals if r.reason == "bad value") == 3


def test_each_gateway_in_the_manual_is_read_with_the_keys_beside_it():
    manual = (ROOT / "docs/reference/payloads.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| ([^|]+) \| `([\[{].*?)` \| `(from = .*?)` \|", manual, re.M)
    assert len(rows) >= 10
    for gateway, payload, keys in rows:
        live = Live(strainer("", keys), [json.loads(payload)])
        assert (live.drops, live.warnings) == ({1773468005 * 10**9: 20_500}, []), gateway


class Unreadable:
    """Stands in for a time, however a shape writes one."""

    def __format__(self, _):
        return "soon"

    def timestamp(self):
        return 10**25


FATES = st.sampled_from(["good", "good", "good", "bad", "text", "huge", "other", "timeless"])
COUNTED_AS = {"bad": BAD_QUALITY, "text": NOT_NUMBERS, "huge": NOT_NUMBERS, "timeless": NO_TIME}


@settings(derandomize=True, max_examples=120, deadline=None)
@given(st.sampled_from(sorted(SHAPES)), st.lists(FATES, max_size=18), st.integers(1, 9))
def test_the_same_payloads_give_the_same_readings_and_counts_live_and_as_json_lines(
    shape, fates, size
):
    fates = ["good"] * 12 + fates
    rows = [
        (
            "TT102" if fate == "other" else "PDT101",
            Unreadable() if fate == "timeless" else time,
            {"text": "I/O Timeout", "huge": 3.4e38}.get(fate, drop),
            fate != "bad",
        )
        for fate, (time, drop) in zip(fates, SCANS, strict=False)
    ]
    live = Live(strainer(), sent(shape, rows, size))
    with tempfile.TemporaryDirectory() as folder:
        drops, log = logged(Path(folder), strainer(), as_lines(sent(shape, rows, size)))
    good = [scan for fate, scan in zip(fates, SCANS, strict=False) if fate == "good"]
    assert live.drops == drops == expected(good)
    assert live.skipped == log.skipped
    spoilt = Counter(COUNTED_AS[fate] for fate in fates if fate in COUNTED_AS)
    assert {reason: log.skipped[reason] for reason in spoilt} == spoilt


@pytest.mark.parametrize("source", ["dp", "urn:dev:mac:0024be:dp"])
def test_senml_records_take_the_base_name_time_and_value(tmp_path, source):
    base = {"bn": "urn:dev:mac:0024be:", "bt": seconds(SCANS[0][0]), "bv": 20, "n": "temp", "v": 9}
    pack = [base, *({"n": "dp", "t": 60 * n, "v": v - 20} for n, (_, v) in enumerate(SCANS))]
    assert Live(strainer(source), [pack]).drops == expected()
    assert logged(tmp_path, strainer(source), as_lines([pack]))[0] == expected()


def test_a_small_senml_time_counts_back_from_arrival():
    live = Live(strainer("dp"), [[{"n": "dp", "t": -5, "v": 1}, {"n": "dp", "v": 2}]], 2 * 10**18)
    assert live.drops == {2 * 10**18 - 5 * 10**9: 1000, 2 * 10**18: 2000}


@pytest.mark.parametrize(
    ("source", "more", "payload"),
    [
        ("dp", "", lambda t, v: {"data": {"rows": [{"time": iso(t), "dp": v}]}}),
        ("dp", "", lambda t, v: {"ts": ms(t), "values": {"dp": v}, "units": {"dp": "kPa"}}),
        ("dp", "", lambda t, v: {"dp": [[ms(t), v]]}),
        ("dp", "", lambda t, v: {"dp": v, "dp_ts": iso(t), "t": 21.5}),
        ("dp", "", lambda t, v: {"date": f"{t:%Y-%m-%d}", "time": f"{t:%H:%M:%S}", "dp": v}),
        ("dp", "", lambda t, v: {"time": f"{t:%a %b %d %H:%M:%S UTC %Y}", "dp": str(v)}),
        ("dp", "", lambda t, v: {"time": iso(t), "dp": str(v).replace(".", ",")}),
        ("d.Line1.dp.v", "", lambda t, v: {"time": iso(t), "d": {"Line1.dp": {"v": v}}}),
        ("b.dp", "", lambda t, v: {"time": iso(t), "d": {"a": {"dp": 1}, "b": {"dp": v}}}),
        (
            "PDT101",
            'signals.time.from = "at"\n[log]\ntag = "what"\nvalue = "x"',
            lambda t, v: {"all": [{"what": "T", "x": 9}, {"what": "PDT101", "x": v, "at": iso(t)}]},
        ),
    ],
)
def test_other_shapes_read_alike_live_and_in_a_log(tmp_path, source, more, payload):
    plant, payloads = strainer(source, more=more), [payload(*scan) for scan in SCANS]
    assert Live(plant, payloads).drops == expected()
    assert logged(tmp_path, plant, as_lines(payloads))[0] == expected()


def test_a_log_of_topics_and_payloads_is_routed_by_topic(tmp_path):
    lines = [
        {"tst": f"{iso(time)}+0000", "topic": topic, "payload": str(value)}
        for time, drop in SCANS
        for topic, value in ((TOPIC, drop), ("plant/other", 99))
    ]
    drops, log = logged(tmp_path, strainer(), as_lines(lines))
    assert (drops, log.skipped) == (expected(), {"messages of other topics": 30})


def test_a_comment_above_the_messages_is_counted_and_passed_over(tmp_path):
    messages = sent("kepware", [("PDT101", *scan, True) for scan in SCANS])
    drops, log = logged(tmp_path, strainer(), "// exported on Monday\n" + as_lines(messages))
    assert (drops, log.skipped) == (expected(), {NOT_JSON: 1})


def test_a_nested_log_of_elapsed_time_is_still_read_as_a_table(tmp_path):
    lines = [{"Time(s)": 60 * n, "d": {"DP": drop}} for n, (_, drop) in enumerate(SCANS)]
    drops, log = logged(tmp_path, strainer("d.dp"), as_lines(lines))
    assert log.elapsed
    assert list(drops.values()) == list(expected().values())


@pytest.mark.parametrize("key", ["tagName", "name", "id"])
def test_another_tags_value_is_not_taken_even_when_it_comes_first(key):
    others = [{"time": iso(time), key: "TT102", "value": 71.5} for time, _ in SCANS[:3]]
    own = [{"time": iso(time), key: "PDT101", "value": drop} for time, drop in SCANS[3:]]
    live = Live(strainer(), [*others, *own, *others, *others])
    assert (live.drops, live.skipped) == (expected(SCANS[3:]), {OTHER_TAGS: 9})


def test_a_key_of_any_name_is_the_tag_once_it_has_held_the_signals_name(tmp_path):
    rows = [
        {"time": iso(time), "symbol": tag, "value": value}
        for time, drop in SCANS
        for tag, value in (("PDT101", drop), ("TT102", 71.5))
    ]
    live, (drops, log) = Live(strainer(), rows), logged(tmp_path, strainer(), as_lines(rows))
    assert live.drops == drops == expected()
    assert live.skipped == log.skipped == {OTHER_TAGS: 30}


def test_an_array_of_values_takes_its_times_from_an_array_beside_it(tmp_path):
    batch = {"ts": [ms(time) for time, _ in SCANS], "d": {"dp": [drop for _, drop in SCANS]}}
    assert Live(strainer("dp"), [batch]).drops == expected()
    assert logged(tmp_path, strainer("dp"), as_lines([batch]))[0] == expected()
    assert not Live(strainer("dp"), [batch | {"ts": batch["ts"][1:]}]).readings


def test_a_code_under_the_tags_name_in_a_table_of_errors_is_no_reading():
    lost = [{"timestamp": ms(t), "values": {}, "errors": {"PDT101": 3002}} for t, _ in SCANS[:2]]
    read = [{"timestamp": ms(t), "values": {"PDT101": v}, "errors": {}} for t, v in SCANS[2:]]
    assert Live(strainer(), lost + read).drops == expected(SCANS[2:])


@pytest.mark.parametrize("error", [0.3, 2])
def test_a_number_under_error_spoils_only_a_zero(error):
    rows = [
        {"time": iso(t), "value": v * (n > 0), "error": error} for n, (t, v) in enumerate(SCANS)
    ]
    assert Live(strainer(), rows).drops == expected(SCANS[1:])


def test_a_tag_that_never_comes_is_refused_with_the_names_that_do():
    live = Live(strainer("PDT-101"), sent("kepware", [("PDT101", *SCANS[0], True)]))
    assert live.refusals[0].detail == "it has no value for any of 'PDT-101'. It holds 'PDT101'."


@pytest.mark.parametrize(
    ("source", "fields"),
    [
        ("dp", lambda n: {"name": "Filter 3"}),
        ("dp", lambda n: {"id": n}),
        ("dp", lambda n: {"signal": -70 - n}),
        ("", lambda n: {"tag": "PDT101"}),
        ("value", lambda n: {"id": f"message-{n}"}),
    ],
)
def test_a_topic_of_one_sensor_may_call_it_anything(source, fields):
    payloads = [{"time": iso(t), "value": v, **fields(n)} for n, (t, v) in enumerate(SCANS)]
    assert Live(strainer(source), payloads).drops == expected()


def test_a_place_in_a_list_of_changed_tags_never_gives_another_tags_value():
    rows = [
        ("FT103", time, 900, True) if 10 <= n < 18 else ("PDT101", time, drop, True)
        for n, (time, drop) in enumerate(SCANS)
    ]
    live = Live(strainer("values.0.v"), sent("kepware", rows, size=1))
    assert expected(SCANS[:10]).items() < live.drops.items() < expected().items()
    assert "'PDT101' and 'FT103' in turn" in live.refusals[0].detail


def test_a_place_in_a_batch_of_unnamed_rows_gets_a_warning_with_the_cure():
    live = Live(strainer("rows.0.dp"), [{"rows": [{"time": iso(t), "dp": v} for t, v in SCANS]}])
    assert "give only the field's name" in live.warnings[0]


@pytest.mark.parametrize(
    ("payload", "cure"),
    [
        ({"a": {"dp": 1}, "b": {"dp": 2}}, "'a.dp' and 'b.dp'"),
        ({"x": [{"dp": 1}, {"dp": 2}]}, "x.0.dp"),
    ],
)
def test_a_name_that_stands_twice_is_refused(payload, cure):
    live = Live(strainer("dp"), [{"time": iso(SCANS[0][0]), **payload}])
    assert not live.readings
    assert cure in live.refusals[0].detail


def uplinks(*devices):
    return [
        {"time": iso(time), "deviceInfo": {"deviceName": name}, "object": {"dp": drop + 9 * n}}
        for time, drop in SCANS
        for n, name in enumerate(devices)
    ]


def test_devices_that_share_a_topic_are_not_mixed_and_can_be_chosen_or_routed(tmp_path):
    both = uplinks("F1", "F2")
    mixed = Live(strainer("dp"), both)
    assert len(mixed.readings) == 1
    assert 'where = { "deviceName" = "F1" }' in mixed.refusals[0].detail
    with pytest.raises(InputError, match="'deviceName' tells apart"):
        logged(tmp_path, strainer("dp"), as_lines(both))
    chosen = strainer("dp", 'where = { deviceName = "F1" }')
    assert Live(chosen, both).drops == logged(tmp_path, chosen, as_lines(both))[0] == expected()
    fleet = strainer("dp", asset="F1") + strainer(
        "dp", more='[log]\nasset = "deviceName"', asset="F2"
    )
    assert Counter(reading.asset for reading in Live(fleet, both).readings) == {"F1": 30, "F2": 30}
    assert logged(tmp_path, fleet, as_lines(both), "F1")[0] == expected()


def test_a_device_that_replaces_another_is_soon_taken():
    live = Live(strainer("dp"), uplinks("old")[:10] + uplinks("new")[10:])
    assert live.drops == expected(SCANS[:10] + SCANS[15:])
