import math
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import msgpack

from monitor.config.plant import parse_plant
from monitor.records import SECOND, Event
from monitor.sources.messages import Reading, Refusal, Reply
from monitor.sources.payloads import Decoder
from tests.results import START
from tests.sources import gateway as types
from tests.sources.gateway import DATA_TOPIC, DOUBLE, NULL, Gateway, field, metric

PLANT = parse_plant(f"""
    [assets.cooler]
    model = "indicator"
    fails_at = "50 kPa"
    signals.value = {{ from = "Cooler/dP", unit = "kPa", topic = "{DATA_TOPIC}" }}
""")
MS = START // 10**6


def declared(alias=7, datatype=DOUBLE, value=NULL):
    return metric(value, name="Cooler/dP", alias=alias, datatype=datatype)


def new_decoder():
    return Decoder(PLANT.assets.values(), PLANT.log)


def decode(decoder, messages, second=0):
    arrival = START + second * SECOND
    return [item for message in messages for item in decoder.decode(*message, arrival)]


def kinds(items):
    return [item.reason if isinstance(item, Refusal) else type(item) for item in items]


@pytest.fixture
def born():
    """A decoder that has seen a gateway's births, and that gateway."""
    decoder, gateway = new_decoder(), Gateway()
    assert decode(decoder, gateway.births(declared())) == []
    return decoder, gateway


@pytest.mark.parametrize(
    ("datatype", "value", "kpa"),
    [
        (types.INT32, field(10, 4294967284), -12),
        (types.INT16, field(10, 4294967284), -12),
        (types.INT16, field(10, 65524), -12),
        (types.INT8, field(10, 127), 127),
        (types.INT64, field(11, 2**64 - 12), -12),
        (types.UINT32, field(10, 4294967284), 4294967284),
        (types.FLOAT, b"\x65" + struct.pack("<f", 1.25), 1.25),
        (types.BOOLEAN, field(14, 1), 1),
        (types.STRING, field(15, b"2.5"), 2.5),
    ],
)
def test_a_value_by_alias_is_read_with_the_type_from_its_birth(datatype, value, kpa):
    gateway = Gateway()
    messages = gateway.births(declared(0, datatype)) + gateway.data(metric(value, alias=0), ms=MS)
    assert decode(new_decoder(), messages, 9) == [Reading("cooler", START, [kpa * 1000])]


def test_a_birth_gives_the_first_reading_and_each_metric_keeps_its_own_time():
    gateway = Gateway()
    messages = gateway.births(declared(value=1.0), ms=MS)
    messages += gateway.data(metric(2.0, alias=7, ms=MS + 1), metric(3.0, alias=7), ms=MS + 2)
    expected = [Reading("cooler", START + n * 10**6, [1000 * (n + 1)]) for n in range(3)]
    assert decode(new_decoder(), messages) == expected


def test_a_member_of_a_template_is_named_by_its_path():
    def cooler(member, **naming):
        return metric(field(18, member), **naming)

    gateway = Gateway()
    messages = gateway.births(cooler(metric(NULL, name="dP", datatype=3), name="Cooler", alias=1))
    messages += gateway.data(cooler(metric(field(10, 4), name="dP"), alias=1), ms=MS)
    assert decode(new_decoder(), messages) == [Reading("cooler", START, [4000])]


def test_other_metrics_devices_and_commands_pass_without_complaint(born):
    decoder, gateway = born
    messages = [("spBv1.0/plant/NCMD/edge", b"")]
    for _ in range(150):  # the sequence number wraps
        messages += gateway.data(metric(1.0, alias=8), metric(NULL, alias=7))
        messages += gateway.data(metric(1.0, alias=7), device="other")
    assert decode(decoder, messages) == []


def test_bad_quality_and_a_misspelt_metric_are_reported(born):
    decoder, gateway = born
    stale = field(9, field(1, b"Quality") + field(2, field(1, 3) + field(3, 500))) + field(13, 1.0)
    assert kinds(decode(decoder, gateway.data(metric(stale, alias=7)))) == ["bad value"]
    [refusal] = decode(decoder, gateway.births(metric(1.0, name="Cooler/DP")))
    assert "Did you mean 'Cooler/DP'?" in refusal.detail


def test_data_before_any_birth_is_refused_and_asks_for_one_every_ten_seconds():
    decoder, gateway = new_decoder(), Gateway()
    found = [decode(decoder, gateway.data(metric(1.0, alias=7)), second) for second in (0, 9, 10)]
    assert list(map(kinds, found)) == [["no birth", Reply], ["no birth"], ["no birth", Reply]]
    command = metric(field(14, 1), name="Node Control/Rebirth", ms=MS, datatype=types.BOOLEAN)
    assert found[0][1] == Reply("spBv1.0/plant/NCMD/edge", field(1, MS) + command)


def test_a_lost_message_asks_for_a_rebirth_whose_aliases_replace_the_old(born):
    decoder, gateway = born
    gateway.data()
    assert kinds(decode(decoder, gateway.data(metric(1.0, alias=7)))) == [Reading, Reply]
    messages = gateway.births(declared(8)) + gateway.data(
        metric(1.0, alias=7), metric(2.0, alias=8)
    )
    assert decode(decoder, messages) == [Reading("cooler", START, [2000])]


@pytest.mark.parametrize("death", [Gateway.will, Gateway.device_death])
def test_a_death_is_a_gap_until_the_next_birth_and_ends_the_aliases(born, death):
    decoder, gateway = born
    [offline] = decode(decoder, death(gateway) + gateway.will())
    assert (offline.asset, offline.kind, offline.state) == ("cooler", "gap", "firing")
    assert kinds(decode(decoder, gateway.data(metric(1.0, alias=7)))) == ["no birth", Reply]
    [online] = decode(decoder, gateway.births(declared()))
    assert (online.name, online.subject, online.state) == ("offline", "plant/edge/plc", "resolved")


def test_the_late_will_of_an_old_connection_is_no_death(born):
    decoder, gateway = born
    old_will = gateway.will()
    messages = gateway.births(declared()) + old_will + gateway.data(metric(1.0, alias=7))
    assert kinds(decode(decoder, messages)) == [Reading, Reply]


def test_saved_aliases_serve_after_a_restart_while_a_rebirth_is_asked_for(born):
    decoder, gateway = born
    assert decoder.changed
    restarted = new_decoder()
    restarted.restore(msgpack.decode(msgpack.encode(decoder.state())))
    assert kinds(decode(restarted, gateway.data(metric(1.0, alias=7)))) == [Reading, Reply]
    assert not decoder.changed
    assert not restarted.changed


def test_templates_nested_without_end_are_refused(born):
    nested = metric(1.0)
    for _ in range(500):
        nested = metric(field(18, nested), name="a")
    assert kinds(decode(born[0], [(DATA_TOPIC, nested)])) == ["malformed"]


NUMBERS = st.none() | st.sampled_from([0, 3, 7, 10, MS, 2**64 - 1])
VALUES = st.floats() | st.builds(field, st.integers(5, 19), NUMBERS | st.binary(max_size=6))
METRICS = st.builds(
    metric, VALUES, name=st.sampled_from([None, "Cooler/dP", "\n"]), alias=NUMBERS, ms=NUMBERS
)
KINDS = st.sampled_from(["NBIRTH/edge", "NDEATH/edge", "DBIRTH/edge/plc", "DDATA/edge/plc", "X"])
PAYLOADS = st.lists(METRICS, max_size=3).map(b"".join) | st.binary(max_size=20)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.lists(st.tuples(KINDS.map("spBv1.0/plant/{}".format), PAYLOADS), max_size=4))
def test_no_messages_raise_or_give_a_wild_reading_or_a_state_that_cannot_be_saved(messages):
    decoder = new_decoder()
    for item in decode(decoder, messages):
        if isinstance(item, Reading):
            assert math.isfinite(item.values[0])
            assert 0 < item.time < 2**63
        else:
            assert isinstance(item, Event | Reply) or item.detail.isprintable()
    new_decoder().restore(msgpack.decode(msgpack.encode(decoder.state())))
