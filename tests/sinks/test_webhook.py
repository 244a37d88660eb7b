import json
import logging
import threading
import time
from email.utils import formatdate

import pytest

from monitor.clients.failures import UnavailableError
from monitor.config.plant import parse_plant
from monitor.sinks.routing import send_test_alerts
from tests.results import event, forecast
from tests.servers.recorder import Recorder
from tests.sinks.delivery import delivering, destination
from tests.support import TWO_TANK, free_port, wait_for


def section(url, more=""):
    return f'[[notify]]\nwebhook = "{url}"\n{more}\n'


def answering(*statuses, headers=None):
    """A webhook that gives these statuses, and then 200."""
    answers = iter(statuses)
    return Recorder(lambda request: (next(answers, 200), headers or {}, request.path.encode()))


def bodies(hook):
    return [json.loads(post.body) for post in hook.posts]


def test_a_webhook_that_answers_503_gets_the_event_again_with_the_same_id(tmp_path):
    with answering(503) as hook, delivering(tmp_path, section(hook.url)) as delivery:
        delivery.put(events=[event(0), event(1, state="resolved")])
        delivery.drain()
    first, again, resolved = bodies(hook)
    assert first == again
    assert first["id"] != resolved["id"]
    assert (first["time"], first["kind"]) == ("2026-03-14T06:00:00Z", "alert")


def test_retry_after_is_honoured_however_often_records_arrive(tmp_path):
    with (
        answering(429, headers={"Retry-After": "1"}) as hook,
        delivering(tmp_path, section(hook.url)) as delivery,
    ):
        delivery.put(events=[event(0)])
        delivery.problem()
        delivery.put(events=[event(1)])
        delivery.drain()
    assert hook.posts[1].at - hook.posts[0].at >= 1


def test_retry_after_may_be_a_date():
    later = {"Retry-After": formatdate(time.time() + 600, usegmt=True)}
    with answering(503, headers=later) as hook, pytest.raises(UnavailableError) as error:
        destination(section(hook.url)).notify(event())
    assert error.value.retry_after_s == pytest.approx(600, abs=60)


def test_an_event_refused_for_good_blocks_nothing(tmp_path):
    with answering(200, 400) as hook, delivering(tmp_path, section(hook.url)) as delivery:
        delivery.put(events=[event(0), event(1), event(2)])
        delivery.drain()
    assert (len(hook.posts), delivery.sender.sent, delivery.sender.refused) == (3, 2, 1)


def test_only_alerts_of_the_chosen_severities_are_sent(tmp_path):
    critical = event(2, severity="critical")
    others = [event(0), event(1, kind="fault", severity="critical")]
    with (
        answering() as hook,
        delivering(tmp_path, section(hook.url, 'severities = ["critical"]')) as delivery,
    ):
        delivery.put(forecasts=[forecast()], events=[*others, critical])
    assert [body["id"] for body in bodies(hook)] == [critical.id]


def test_a_stop_does_not_wait_for_a_hung_webhook_and_keeps_its_record(tmp_path):
    release = threading.Event()
    with (
        Recorder(lambda request: release.wait() and (200, {}, b"")) as hook,
        delivering(tmp_path, section(hook.url)) as delivery,
    ):
        delivery.put(events=[event()])
        wait_for(lambda: hook.posts)
        delivery.sender.stop(0.01)
        release.set()
        delivery.sender.join()
        assert delivery.waiting() == 1


def test_a_secret_in_the_address_is_sent_and_never_logged(tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    with answering(404, 400) as hook:
        monkeypatch.setenv("HOOK", hook.url.replace("//", "//me:hunter2@") + "/hunter2?k=hunter2")
        with delivering(tmp_path, '[[notify]]\nwebhook_env = "HOOK"') as delivery:
            delivery.put(events=[event()])
            delivery.drain()
    assert hook.posts[0].path == "/hunter2?k=hunter2"
    assert hook.posts[0].headers["Authorization"] == "Basic bWU6aHVudGVyMg=="
    assert "webhook HOOK: it answered 404" in caplog.text
    assert "hunter2" not in caplog.text


def test_a_redirect_is_not_followed():
    with answering() as other, answering(307, headers={"Location": other.url}) as hook:
        with pytest.raises(UnavailableError, match="redirects"):
            destination(section(hook.url)).notify(event())
        assert not other.posts


def test_a_test_alert_goes_to_each_destination_and_a_dead_one_is_named():
    dead = f"http://127.0.0.1:{free_port()}/hunter2"
    with answering() as hook:
        plant = parse_plant(TWO_TANK + section(dead) + section(hook.url))
        assert list(send_test_alerts(plant)) == [
            ("webhook 127.0.0.1", "cannot reach it: connection refused."),
            ("webhook 127.0.0.1 (2)", None),
        ]
    assert [body["name"] for body in bodies(hook)] == ["test"]
