import json

import pytest

from monitor.sinks import alertmanager
from tests.results import event
from tests.servers.alertmanager import Alertmanager
from tests.servers.recorder import Recorder
from tests.sinks.delivery import delivering
from tests.support import wait_for


@pytest.mark.parametrize("minute", [0, 50 * 525_600], ids=["backlog", "clock ahead"])
def test_alertmanager_gets_an_alert_keeps_it_and_sees_it_resolve(tmp_path, monkeypatch, minute):
    monkeypatch.setattr(alertmanager, "RESEND_S", 0.2)
    firing = [event(minute)]
    with (
        Recorder() as receiver,
        Alertmanager(tmp_path / "alertmanager", receiver.url) as server,
        delivering(tmp_path, f'[[notify]]\nalertmanager = "{server.url}"') as delivery,
    ):
        monkeypatch.setattr(delivery.store.outbox, "firing", firing.copy)
        delivery.put(events=firing)
        [alert] = wait_for(server.alerts)
        assert alert["labels"].items() >= {"alertname": "clean-soon", "asset": "line"}.items()
        assert alert["annotations"]["summary"] == "Clean it."

        server.stop()  # it keeps alerts only in memory
        receiver.posts.clear()
        server.start()
        wait_for(server.alerts, "the alert to be sent again")
        wait_for(lambda: receiver.posts)

        firing.clear()
        delivery.put(events=[event(minute + 1, state="resolved")])
        wait_for(lambda: json.loads(receiver.posts[-1].body)["status"] == "resolved")
        assert server.alerts() == []
