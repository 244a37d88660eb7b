import pytest

from monitor.config.plant import parse_plant
from monitor.errors import InputError
from tests.support import TWO_TANK

MAIL = '[[notify]]\nemail = "a@example.com"\nfrom = "b@example.com"\nsmtp = "smtp://127.0.0.1"\n'


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[influxdb]\nurl = "127.0.0.1:8086"', "http://HOST:PORT"),
        ('[influxdb]\nurl = "http://me:hunter2@127.0.0.1"', "must hold no credentials"),
        ('[influxdb]\nurl = "http://127.0.0.1"\ntoken = "hunter2"', "token_env"),
        ('[influxdb]\nurl = "http://127.0.0.1"\nusername = "me"', "password_env"),
        ('[[notify]]\nwebhook = "htp://127.0.0.1/hunter2"', "http://HOST:PORT"),
        ('[[notify]]\nwebhook = ["http://127.0.0.1/hunter2"]', "http://HOST:PORT"),
        ('[[notify]]\nwebhook = "http://127.0.0.1:hunter2/"', "http://HOST:PORT"),
        ('[[notify]]\nwebhok = "http://127.0.0.1/hunter2"', "Did you mean 'webhook'"),
        ('[[notify]]\nseverities = ["critical"]', "give one of webhook"),
        ('[[notify]]\nmqtt = "alarms"\nseverities = ["critcal"]', "Did you mean 'critical'"),
        ('[[notify]]\nmqtt = "alarms/#"', "must be one topic"),
        ('[[notify]]\nmqtt = "alarms"\nsmtp = "smtp://127.0.0.1"', "does not apply to mqtt"),
        (MAIL.replace("a@example.com", "a@example.com\\nBcc: c@example.com"), "plain address"),
        (MAIL + 'username = "me"\npassword_env = "SMTP"', "a password needs TLS"),
    ],
)
def test_a_destination_that_cannot_work_is_refused_without_showing_its_secret(text, said):
    with pytest.raises(InputError) as error:
        parse_plant(TWO_TANK + text)
    assert said in str(error.value)
    assert "hunter2" not in str(error.value)


def test_webhooks_on_one_host_get_their_own_queues_under_names_with_no_secret():
    plant = parse_plant(
        TWO_TANK + '[[notify]]\nwebhook = "http://me:hunter2@127.0.0.1/hunter2"\n' * 2
    )
    assert [route.name for route in plant.notify] == ["webhook 127.0.0.1", "webhook 127.0.0.1 (2)"]
    assert "hunter2" not in repr(plant)
