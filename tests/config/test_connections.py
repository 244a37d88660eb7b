"""`[mqtt]`, secrets and TLS settings."""

import pytest

from monitor.config.plant import parse_plant
from monitor.errors import InputError
from tests.support import TWO_TANK


def mqtt(keys):
    return parse_plant(f"{TWO_TANK}[mqtt]\n{keys}").mqtt


def test_the_port_follows_the_scheme():
    assert mqtt("").url == "mqtt://127.0.0.1:1883"
    assert mqtt('url = "mqtts://[::1]"').url == "mqtts://[::1]:8883"


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ('url = "mqtt://me:hunter2@broker"', "password_env"),
        ('url = "http://broker"', "mqtt://HOST"),
        ('url = "mqtt://broker:99999"', "mqtt://HOST"),
        ('username = "me"\npassword = "hunter2"', "password_env or password_file"),
        ('username = "me"\npassword_env = "hunter2!"', "name of an environment variable"),
        ('password_env = "SECRET"', "username"),
        ('ca_file = "ca.pem"', "mqtts://"),
        ('url = "mqtts://broker"\nkey_file = "key.pem"', "cert_file"),
    ],
)
def test_a_mistake_gets_its_cure_and_shows_no_secret(keys, cure):
    with pytest.raises(InputError, match=cure) as error:
        mqtt(keys)
    assert "hunter2" not in str(error.value)


def test_a_secret_is_read_only_on_use_and_never_shown(monkeypatch):
    options = mqtt('username = "me"\npassword_env = "BROKER_PASSWORD"')
    monkeypatch.delenv("BROKER_PASSWORD", raising=False)
    with pytest.raises(InputError, match="BROKER_PASSWORD is empty or not set"):
        options.password.reveal()
    monkeypatch.setenv("BROKER_PASSWORD", "hunter2")
    assert options.password.reveal() == "hunter2"
    assert "hunter2" not in repr(options)


def test_a_certificate_that_cannot_be_loaded_is_named():
    with pytest.raises(InputError, match=r"absent\.pem: cannot load ca_file"):
        mqtt('url = "mqtts://broker"\nca_file = "absent.pem"').tls.context()
