from tests.runtime.live.rig import (
    assert_stores,
    events,
    life,
    monitoring,
    replayed,
    whole_messages,
    write_plant,
)
from tests.servers.mosquitto import connected, listening, publish
from tests.sources.gateway import DATA_TOPIC, DOUBLE, NULL, Gateway, metric
from tests.support import TWO_TANK, wait_for


def send(port, messages):
    """At QoS 0, as Sparkplug demands. The broker has them once it acknowledges a later one."""
    with connected(port) as client:
        for message in messages:
            client.publish(*message)
        client.publish("elsewhere", qos=1).wait_for_publish(60)


def births(gateway, first_alias):
    names = enumerate(("h1", "h2", "q"), first_alias)
    return gateway.births(*(metric(NULL, name=n, alias=a, datatype=DOUBLE) for a, n in names))


def data(gateway, samples, first_alias):
    for time, values in zip(samples.time.tolist(), samples.values.tolist(), strict=True):
        metrics = (metric(value, alias=alias) for alias, value in enumerate(values, first_alias))
        yield from gateway.data(*metrics, ms=time // 10**6)


def test_sparkplug_gives_the_same_forecasts_as_json_across_a_restart(mosquitto, tmp_path):
    twin = TWO_TANK.replace("assets.line", "assets.twin").replace(
        " }", f', topic = "{DATA_TOPIC}" }}'
    )
    port, gateway = mosquitto.port, Gateway()
    plant = write_plant(tmp_path, port, more=f'{twin}lateness = "0 s"')
    samples = life(plant, 30)
    with monitoring(plant):
        publish(port, whole_messages(samples))
        send(port, [*births(gateway, 1), *data(gateway, samples[:121], 1)])
        assert_stores(plant, replayed(plant, samples[:121], asset="twin"), "twin")

    send(port, data(gateway, samples[121:200], 1))
    with listening(port, "spBv1.0/plant/NCMD/edge") as commands, monitoring(plant):
        wait_for(lambda: commands, "the request for a rebirth")
        send(port, [*gateway.will(), *births(gateway, 2), *data(gateway, samples[200:], 2)])
        assert_stores(plant, replayed(plant, samples), "line")
        assert_stores(plant, replayed(plant, samples, asset="twin"), "twin")
    assert {("offline", "firing"), ("offline", "resolved")} <= set(events(plant, "twin"))
