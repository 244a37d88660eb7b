"""The whole monitor on RabbitMQ, which changes topics and limits sessions."""

import json

from monitor.config.plant import parse_plant
from monitor.records import Maintenance, iso_time
from monitor.runtime.live.topics import TopicRepair
from tests.runtime.live import rig
from tests.servers.mosquitto import listening, publish
from tests.servers.rabbitmq import RabbitMq
from tests.support import TWO_TANK, wait_for


def test_an_asset_with_a_dot_gives_a_replay_s_forecasts_across_a_restart(tmp_path, caplog):
    with RabbitMq(tmp_path / "rabbitmq") as broker:
        dotted = TWO_TANK.replace("assets.line", 'assets."P.101"') + 'lateness = "0 s"'
        plant = rig.write_plant(tmp_path, broker.port, dotted)
        samples = rig.life(plant, minutes=30, asset="P.101")
        cleaning = Maintenance(int(samples.time[200]), "cleaned")
        work = json.dumps({"time": iso_time(cleaning.time), "action": "cleaned"})
        messages = rig.whole_messages(samples, "borewatch/sensors/P.101")
        expected = rig.replayed(plant, samples[:200], cleaning, samples[200:], asset="P.101")
        with rig.monitoring(plant):
            publish(broker.port, messages[:121])
            rig.assert_stores(plant, expected[:11], "P.101")
        publish(broker.port, [("borewatch/maintenance/P.101", work), *messages[121:]])
        with listening(broker.port, "borewatch/forecasts/#") as heard, rig.monitoring(plant) as run:
            rig.assert_stores(plant, expected, "P.101")
            last = [expected[-1].finite_row()]
            wait_for(lambda: list(map(json.loads, heard.values())) == last, "the last forecast")
    assert set(run.rejects.counts) <= {"duplicate"}
    assert "keeps the monitor's session for only 24 h" in caplog.text
    assert ("session-lost", "noted") not in rig.events(plant, "borewatch")


def repair(*signals):
    assets = (
        f'[assets."{name}"]\nmodel = "indicator"\nfails_at = "1 m"\n'
        f'signals.value = {{ unit = "m", {keys} }}\n'
        for name, keys in signals
    )
    return TopicRepair(parse_plant("".join(assets)).assets.values())


def test_dots_come_back_in_every_kind_of_topic():
    repaired = repair(
        ("a", 'from = "PT.1"'),
        ("b", 'topic = "plc.7/dp"'),
        ("c", 'topic = "spBv1.0/site.1/DDATA/edge/plc.2"'),
    )
    for topic in (
        "borewatch/sensors/a/PT.1",
        "plc.7/dp",
        "spBv1.0/site.1/DBIRTH/edge/plc.2",
        "spBv1.0/site.1/NDEATH/edge",
        "spBv1.0/site.1/DDATA/edge/unwatched",
    ):
        assert repaired(topic.replace(".", "/")) == repaired(topic) == topic


def test_a_topic_that_two_could_mean_is_left_as_it_came_with_a_warning(caplog):
    repaired = repair(("P", 'from = "101"'), ("P.101", 'from = "x"'))
    assert repaired("borewatch/sensors/P/101") == "borewatch/sensors/P/101"
    assert "borewatch/sensors/P.101 and borewatch/sensors/P/101 are one" in caplog.text
