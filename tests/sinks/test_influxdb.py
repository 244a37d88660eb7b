import json
import math

import pytest

from monitor.clients.failures import RefusedError, UnavailableError
from monitor.clients.influxdb import InfluxClient
from monitor.config.plant import parse_plant
from monitor.errors import InputError
from monitor.records import Output
from monitor.sources.stored import readings_in_influxdb
from tests.results import MINUTE, START, event, forecast
from tests.servers.certificates import Certificates
from tests.servers.influxd import Influxd
from tests.servers.recorder import Recorder
from tests.sinks.delivery import delivering, destination
from tests.support import TWO_TANK, wait_for

LINE = [b"reading,asset=line level_1=1.5 1"]


@pytest.fixture(scope="module")
def influxd(tmp_path_factory):
    with Influxd(tmp_path_factory.mktemp("influxd")) as server:
        yield server


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """One with TLS and a password, and the certificate of its authority."""
    folder = tmp_path_factory.mktemp("guarded")
    certificates = Certificates(folder)
    with Influxd(folder, ("me", "hunter2"), certificates) as server:
        server.create()
        yield server, certificates.ca


def section(server, bucket="borewatch", more=""):
    return f'[influxdb]\nurl = "{server.url}"\nbucket = "{bucket}"\n{more}'


def test_forecasts_readings_and_events_arrive_exactly(influxd, tmp_path):
    influxd.create("all")
    with delivering(tmp_path, section(influxd, "all")) as delivery:
        delivery.put(
            forecasts=[forecast(0), forecast(1, 1234.5678901234, health=1e-7)],
            events=[event(1), event(1, state="resolved")],
            readings=[("line", START + 1, [1 / 3, math.nan, 2.0])],
        )
        delivery.drain()
    stable, degrading = influxd.query("SELECT * FROM forecast", "all")
    assert (stable["rul_p05_s"], stable["rul_note"]) == (None, "never reached")
    assert (degrading["time"], degrading["mode"]) == (START + MINUTE, "clogging")
    assert (degrading["rul_p05_s"], degrading["health"]) == (1234.5678901234, 1e-7)
    assert influxd.query("SELECT * FROM reading", "all") == [
        {"time": START + 1, "asset": "line", "level_1": 1 / 3, "inflow": 2}
    ]
    states = [row["state"] for row in influxd.query("SELECT * FROM event", "all")]
    assert sorted(states) == ["firing", "resolved"]


def test_users_text_stays_text_when_written_and_when_queried(influxd):
    influxd.create("names")
    name, message = "Süd \"A\", b=1 'c' x=2i", 'a "quote", a path C:\\\nevil,x=1 y=2\\'
    sink = destination(section(influxd, "names"))
    sink.send(sink.encode(Output(events=[event(asset=name, name=name, message=message)])))
    [row] = influxd.query("SELECT * FROM event", "names")
    assert (row["asset"], row["name"], row["message"]) == (name, name, message.replace("\n", " "))
    client = InfluxClient(parse_plant(TWO_TANK + section(influxd, "names")).influxdb)
    [series] = client.query("SELECT severity FROM event WHERE asset = $asset", {"asset": name})
    assert series["values"] == [[START, "warning"]]


@pytest.mark.parametrize(
    ("bucket", "cure"),
    [
        ("late", "CREATE DATABASE late"),
        ("kept/week", "CREATE RETENTION POLICY week ON kept DURATION INF REPLICATION 1"),
    ],
)
def test_records_wait_for_a_missing_database_or_policy(influxd, tmp_path, bucket, cure):
    influxd.create("kept")
    with delivering(tmp_path, section(influxd, bucket)) as delivery:
        delivery.put(forecasts=[forecast(0)])
        assert f"Create {bucket!r}" in delivery.problem()
        influxd.query(cure)
        delivery.drain()
        wait_for(lambda: delivery.sender.problem is None)
    database, _, policy = bucket.partition("/")
    assert len(influxd.query(f"SELECT * FROM {database}.{policy}.forecast")) == 1


def test_a_server_that_is_down_at_the_start_is_caught_up(tmp_path):
    server = Influxd(tmp_path / "influxd")
    with delivering(tmp_path, section(server)) as delivery:
        delivery.put(forecasts=[forecast(n) for n in range(1200)])
        assert "connection refused" in delivery.problem()
        with server:
            server.create()
            delivery.drain()
            assert server.query("SELECT count(health) FROM forecast")[0]["count"] == 1200


def test_a_partial_write_sets_aside_only_the_record_at_fault(influxd, tmp_path, caplog):
    influxd.create("partial")
    with delivering(tmp_path, section(influxd, "partial")) as delivery:
        delivery.put(forecasts=[forecast(0, more={"drift": 1.0})])
        delivery.drain()
        drifts = ["text" if n == 37 else 1.0 for n in range(1, 100)]
        delivery.put(forecasts=[forecast(n, more={"drift": d}) for n, d in enumerate(drifts, 1)])
        delivery.drain()
    assert (delivery.sender.sent, delivery.sender.refused) == (99, 1)
    assert "field type conflict" in caplog.text
    times = [row["time"] for row in influxd.query("SELECT health FROM forecast", "partial")]
    assert times == [START + n * MINUTE for n in range(100) if n != 37]


@pytest.mark.parametrize(
    ("login", "secret"),
    [
        ('username = "me"\npassword_env = "SECRET"', "hunter2"),
        ('token_env = "SECRET"', "me:hunter2"),
    ],
)
def test_tls_and_a_login_work(guarded, monkeypatch, login, secret):
    server, ca = guarded
    server.query("DROP MEASUREMENT reading")
    monkeypatch.setenv("SECRET", secret)
    destination(section(server, more=f"ca_file = '{ca}'\n{login}")).send(LINE)
    assert server.query("SELECT level_1 FROM reading") == [{"time": 1, "level_1": 1.5}]


@pytest.mark.parametrize(
    ("right", "wrong", "said"),
    [
        ('"me"', '"you"', "Check the token or password"),
        ("ca_file", "# ca_file", "its certificate is not trusted"),
        ("127.0.0.1", "localhost", "Hostname mismatch"),
    ],
)
def test_a_wrong_login_authority_or_host_is_named(guarded, monkeypatch, right, wrong, said):
    server, ca = guarded
    monkeypatch.setenv("SECRET", "hunter2")
    text = section(server, more=f"ca_file = '{ca}'\nusername = \"me\"\npassword_env = 'SECRET'")
    with pytest.raises(UnavailableError, match=said):
        destination(text.replace(right, wrong)).send(LINE)


def version_2(status, body=b""):
    """Answers as InfluxDB 2's documentation says that it does."""
    version = {"X-Influxdb-Version": "v2.7.11"}
    return Recorder(lambda r: (204, version, b"") if r.path == "/ping" else (status, version, body))


def test_version_2_gets_its_own_write_api_and_a_token(monkeypatch):
    monkeypatch.setenv("TOKEN", "hunter2")
    with version_2(204) as server:
        destination(section(server, "a b", 'org = "x&y"\ntoken_env = "TOKEN"')).send(LINE)
    [post] = server.posts
    assert post.path == "/api/v2/write?bucket=a+b&precision=ns&org=x%26y"
    assert (post.headers["Authorization"], post.body) == ("Token hunter2", LINE[0])


@pytest.mark.parametrize(
    ("status", "message", "kind"),
    [
        (422, "partial write: points beyond retention policy dropped=1", RefusedError),
        (400, "unable to parse 'x': missing fields", RefusedError),
        (413, "points batch is too large", RefusedError),
        (400, "Please provide either orgID or org", UnavailableError),
        (404, "bucket borewatch not found", UnavailableError),
        (401, "token hunter2 is not known", UnavailableError),
        (503, "", UnavailableError),
    ],
)
def test_only_a_fault_in_the_points_gives_them_up(monkeypatch, status, message, kind):
    monkeypatch.setenv("TOKEN", "hunter2")
    with version_2(status, f'{{"message": "{message}"}}'.encode()) as server:
        sink = destination(section(server, more='token_env = "TOKEN"'))
        with pytest.raises(kind) as error:
            sink.send(LINE)
    assert message.replace("hunter2", "***") in str(error.value)


def test_a_token_that_http_cannot_carry_is_named(monkeypatch):
    monkeypatch.setenv("TOKEN", "hunter€")
    with pytest.raises(InputError, match="token that is not ASCII"):
        destination('[influxdb]\nurl = "http://127.0.0.1:1"\ntoken_env = "TOKEN"')


def test_version_3_is_given_the_column_replay_once_in_each_measurement():
    with Recorder(lambda _: (204, {"X-Influxdb-Version": "3.4.0"}, b"")) as server:
        sink = destination(section(server))
        sink.send(LINE)
        sink.send(LINE)
    first, *others = (post.body for post in server.posts)
    series = [line.split()[0] for line in first.decode().splitlines()]
    assert series == ["forecast,replay=none", "reading,replay=none", "event,replay=none"]
    assert others == LINE * 2


def test_readings_are_found_where_a_test_of_a_missing_column_matches_nothing(tmp_path):
    def answer(request):
        series = [{"columns": ["time", "level_1"], "values": [[START, 1.5]]}]
        is_found = "replay" not in request.path and str(START + 1) not in request.path
        body = {"results": [{"series": series if is_found else []}]}
        return 200, {"X-Influxdb-Version": "3.4.0"}, json.dumps(body).encode()

    with Recorder(answer) as server:
        plant = parse_plant(TWO_TANK + section(server), tmp_path / "plant.toml")
        with readings_in_influxdb(plant) as log:
            [(_, samples)] = log
            assert (samples.time.tolist(), samples.values[0, 0]) == ([START], 1.5)
