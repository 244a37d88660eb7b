import json
import time
from types import SimpleNamespace

import pytest

from monitor.sinks import alertmanager
from tests.results import event
from tests.servers.alertmanager import Alertmanager
from tests.servers.recorder import Recorder
from tests.sinks.delivery import delivering, destination
from tests.support import wait_for


@pytest.fixture
def rig(tmp_path, monkeypatch):
    """A real Alertmanager, the receiver behind it, and the delivery to it."""
    monkeypatch.setattr(alertmanager, "RESEND_S", 0.2)
    with (
        Recorder() as receiver,
        Alertmanager(tmp_path / "alertmanager", receiver.url) as server,
        delivering(tmp_path, f'[[notify]]\nalertmanager = "{server.url}"') as delivery,
    ):
        yield SimpleNamespace(server=server, receiver=receiver, delivery=delivery)


def notified(receiver):
    return [json.loads(post.body)["status"] for post in receiver.posts]


@pytest.mark.parametrize("minute", [0, 50 * 525_600], ids=["backlog", "clock ahead"])
def test_alertmanager_gets_an_alert_and_sees_it_resolve(rig, minute):
    rig.delivery.put(events=[event(minute)])
    wait_for(lambda: "firing" in notified(rig.receiver), "it to fire", 30)
    [alert] = rig.server.alerts()
    assert alert["labels"].items() >= {"alertname": "clean-soon", "asset": "line"}.items()
    assert alert["annotations"]["summary"] == "Clean it."
    rig.delivery.put(events=[event(minute + 1, state="resolved")])
    wait_for(lambda: "resolved" in notified(rig.receiver), "it to resolve", 30)
    assert rig.server.alerts() == []


@pytest.mark.parametrize("ahead_s", [0.2, 3600, -200_000])
def test_an_alert_fires_and_resolves_whatever_our_clock_says(rig, monkeypatch, ahead_s):
    skewed = SimpleNamespace(time_ns=lambda: time.time_ns() + int(ahead_s * 1e9))
    skewed.monotonic = time.monotonic
    monkeypatch.setattr(alertmanager, "time", skewed)
    rig.delivery.put(events=[event()])
    rig.delivery.drain()
    assert len(rig.server.alerts()) == 1
    restarted = destination(f'[[notify]]\nalertmanager = "{rig.server.url}"')
    rig.delivery.sender.stop()
    restarted.notify(event(1, state="resolved"))
    assert rig.server.alerts() == []


def test_an_alertmanager_that_restarts_is_told_again_what_still_fires(rig):
    rig.delivery.put(
        events=[event(0), event(0, name="over"), event(1, name="over", state="resolved")]
    )
    rig.delivery.drain()
    rig.server.stop()  # it keeps alerts only in memory
    rig.server.start()
    [alert] = wait_for(rig.server.alerts, "the alert to be sent again", 30)
    assert alert["labels"]["alertname"] == "clean-soon"
