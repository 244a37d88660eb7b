import json

from tests.results import event, forecast
from tests.servers.mosquitto import Mosquitto, listening
from tests.sinks.delivery import delivering
from tests.support import wait_for

FORECAST, ALERT = "borewatch/forecasts/line/clogging", "borewatch/alerts/line/clean-soon"


def section(broker):
    return f'[mqtt]\nurl = "{broker.url}"\n'


def test_the_latest_forecast_and_alert_are_retained_across_a_restart_of_the_broker(
    mosquitto, tmp_path
):
    with delivering(tmp_path, section(mosquitto)) as delivery:
        delivery.put(forecasts=[forecast(0, 60.0)], events=[event(0), event(0, kind="fault")])
        delivery.drain()
        mosquitto.stop()
        delivery.put(forecasts=[forecast(minute) for minute in range(1, 301)])
        delivery.problem()
        mosquitto.start()
        delivery.drain()
    with listening(mosquitto.port, "borewatch/#") as latest:
        wait_for(lambda: latest.keys() == {FORECAST, ALERT})
    row = json.loads(latest[FORECAST])
    assert (row["time"], row["rul_p05_s"]) == ("2026-03-14T11:00:00Z", None)
    assert json.loads(latest[ALERT]) == event(0).row()


def test_alerts_can_be_routed_to_a_topic(mosquitto, tmp_path):
    text = section(mosquitto) + '[[notify]]\nmqtt = "plant/alarms"'
    with listening(mosquitto.port, "plant/#") as latest, delivering(tmp_path, text) as delivery:
        delivery.put(events=[event()])
        assert json.loads(wait_for(lambda: latest.get("plant/alarms")))["id"] == event().id


def test_results_wait_while_the_broker_refuses_the_login(tmp_path):
    with (
        Mosquitto(tmp_path / "broker", login=("me", "hunter2")) as broker,
        delivering(tmp_path, section(broker)) as delivery,
    ):
        delivery.put(forecasts=[forecast()])
        assert "refused the user name or password" in delivery.problem()
        assert delivery.waiting() == 1
