import re
import subprocess
import sys
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest
from confluent_kafka import Producer

from monitor.config.plant import parse_plant
from monitor.errors import BorewatchError, InputError
from monitor.runtime.cluster import kafka
from tests.runtime.cluster.rig import write_plant
from tests.servers.certificates import Certificates
from tests.support import TWO_TANK, free_port

BROKER = 'brokers = "127.0.0.1:9092"\n'


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("", "kafka.brokers: must name at least one"),
        ('brokers = ["kafka://a:1"]', "kafka.brokers: 'kafka://a:1' is not HOST:PORT"),
        ('brokers = ["me:secret@a:1"]', "kafka.brokers: must hold no credentials"),
        (BROKER + 'topic = "a b"', "kafka.topic: must be 1 to 100 letters"),
        (BROKER + "partitions = 0", "kafka.partitions: must be above 0"),
        (BROKER + 'tls = false\nca_file = "ca.pem"', "kafka.tls: must be true"),
        (BROKER + 'sasl_mechanism = "PLAIN"', "needs a username and a password"),
    ],
)
def test_a_mistake_in_the_section_is_named_with_its_cure(section, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_plant(f"{TWO_TANK}[kafka]\n{section}")


def test_a_plant_file_with_no_kafka_section_is_told_what_to_add():
    with pytest.raises(InputError, match=r"add a \[kafka\] section"):
        kafka.connect(parse_plant(TWO_TANK))


def test_an_absent_broker_is_named_with_the_cause(tmp_path, monkeypatch):
    monkeypatch.setattr(kafka, "_TIMEOUT_S", 0.5)
    address = f"127.0.0.1:{free_port()}"
    with pytest.raises(BorewatchError, match=f"Kafka at {address}: .*refused.*Check that it runs"):
        kafka.connect(write_plant(tmp_path, kafka=address))


def test_existing_topics_keep_their_partitions(tmp_path, tansu):
    plant = write_plant(tmp_path, kafka=tansu.address)
    kafka.connect(plant)
    edited = parse_plant(plant.file.read_text().replace("partitions = 2", "partitions = 5"))
    assert kafka.connect(edited).partitions == 2


@pytest.mark.parametrize(
    ("brokers", "key", "replicas", "in_sync"),
    [(5, "", 3, "2"), (2, "", 2, None), (1, "", 1, None), (5, "replicas = 4", 4, "2")],
)
def test_new_topics_ask_for_three_replicas_and_one_gets_a_warning(
    tmp_path, monkeypatch, caplog, brokers, key, replicas, in_sync
):
    """No cluster of several brokers that can create topics is at hand."""
    admin = MagicMock()
    admin.list_topics.return_value = SimpleNamespace(topics={}, brokers=range(brokers))
    monkeypatch.setattr(kafka, "AdminClient", lambda _: admin)
    kafka.connect(write_plant(tmp_path, more=key))
    asked = [call.args[0][0] for call in admin.create_topics.call_args_list]
    assert [(t.replication_factor, t.config.get("min.insync.replicas")) for t in asked] == [
        (replicas, in_sync)
    ] * 2
    assert ("has one replica" in caplog.text) == (replicas == 1)


def test_librdkafka_takes_the_certificates_and_the_password_and_sends_no_telemetry(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("KAFKA_PASSWORD", "secret")
    made = Certificates(tmp_path)
    more = f"""
        ca_file = "{made.ca}"\ncert_file = "{made.client}"\nkey_file = "{made.client_key}"
        username = "borewatch"\npassword_env = "KAFKA_PASSWORD"
    """
    options = write_plant(tmp_path, kafka=f"127.0.0.1:{free_port()}", more=more).kafka
    settings = kafka.client_settings(options)
    Producer(settings)  # refuses an unknown setting, or a file that it cannot load
    assert (settings["security.protocol"], settings["sasl.password"]) == ("sasl_ssl", "secret")
    assert settings["enable.metrics.push"] is False


@pytest.mark.parametrize("command", ["bridge", "worker"])
def test_a_missing_extra_gives_the_install_command(tmp_path, command):
    script = "import sys; sys.modules['quixstreams'] = None; from monitor.cli import main; main()"
    arguments = [sys.executable, "-c", script, command, write_plant(tmp_path).file]
    done = subprocess.run(arguments, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.endswith('pip install ".[kafka]"\n')
