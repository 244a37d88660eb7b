"""Chat messages, against a server that applies the rules in each service's documents."""

import json
import re
import sys

import pytest

from monitor.errors import InputError
from monitor.records import Event
from tests.results import START
from tests.servers.recorder import Recorder
from tests.sinks.delivery import delivering, destination

WEB = '[web]\nurl = "https://plant.example/bw/"\n'
LINK = "https://plant.example/bw/#/assets/line%20%281%29"
MARKUP = "@everyone <!channel> <@U1> <at>Al</at> [x](https://a.example) www.b.example *b*"


def alert(message="Maintain it by 2026-03-20 06:00 UTC.", name="clean-soon"):
    return Event(START, "line (1)", "alert", name, "firing", message, "warning")


def slack_texts(body):
    *sections, context = body["blocks"]
    assert {(s["type"], s["text"]["type"]) for s in sections} == {("section", "plain_text")}
    texts = [section["text"]["text"] for section in sections]
    assert all(1 <= len(text) <= 3000 for text in texts)
    assert not re.search("[<>]|&(?!amp;|lt;|gt;)", "".join(texts) + body["text"])
    when, link = re.fullmatch(r"(.*) <(.*)\|.*>", context["elements"][0]["text"]).groups()
    return " ".join([*texts, when]), link


def teams_texts(body):
    [attachment] = body["attachments"]
    assert body["type"] == "message"
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert len(json.dumps(body, ensure_ascii=False).encode()) < 28_000
    card = attachment["content"]
    assert (card["type"], card["version"]) == ("AdaptiveCard", "1.2")
    runs = [run for block in card["body"] for run in block["inlines"]]
    assert {run["type"] for run in runs} == {"TextRun"}
    return " ".join(run["text"] for run in runs), card["actions"][0]["url"]


def discord_texts(body):
    assert len(body["content"].encode("utf-16-le")) <= 2 * 2000
    assert body["allowed_mentions"] == {"parse": []}
    text, link = re.fullmatch(r"(?s)(.*) \[[\w ]+\]\((\S+)\)", body["content"]).groups()
    assert re.findall(r"[*\[<]+", re.sub(r"\\.", "", text)) == ["**", "**"]
    return text, link


READERS = {"slack": slack_texts, "teams": teams_texts, "discord": discord_texts}


@pytest.mark.parametrize("form", READERS)
def test_a_message_has_the_facts_and_one_link_and_users_text_stays_text(form, tmp_path):
    events = [alert(), alert(MARKUP, name="@here"), alert("<&*🔧" * 3000, name="<" * 900)]
    with Recorder() as hook:
        notify = f'{WEB}[[notify]]\nwebhook = "{hook.url}"\nformat = "{form}"\n'
        with delivering(tmp_path, notify) as delivery:
            delivery.put(events=events)
            delivery.drain()
    (plain, link), (marked, _), (long, _) = (READERS[form](json.loads(p.body)) for p in hook.posts)
    for fact in ("Warning", "line (1)", "clean-soon", "2026-03-20 06:00", "2026-03-14 06:00 UTC"):
        assert fact in plain
    assert link == LINK
    assert not re.search(r"@\w|<[!@a]|://|\]\(|www\.b|\.example", marked)
    assert "@everyone" in marked.replace("\u200b", "")
    assert "…" in long


@pytest.mark.parametrize(
    ("url", "more", "keys"),
    [
        ("https://hooks.slack.com/services/T/B/x", "", {"blocks"}),
        ("https://hooks.slack.com/triggers/T/1/x", "", {"kind"}),
        ("https://hooks.slack.com/services/T/B/x", 'format = "json"', {"kind"}),
        ("https://discord.com/api/webhooks/1/x", "", {"content"}),
        ("https://discord.com/api/webhooks/1/x/slack", "", {"blocks"}),
        ("https://notdiscord.com/api/webhooks/1/x", "", {"kind"}),
        ("https://p.westus.logic.azure.com:443/workflows/1", "", {"attachments", "kind"}),
        ("https://a.environment.api.powerplatform.com/x", 'format = "teams"', {"attachments"}),
    ],
)
def test_a_known_host_chooses_the_format_even_from_a_secret(url, more, keys, monkeypatch):
    monkeypatch.setenv("HOOK", url)  # the body is only made, and nothing is sent
    body = destination(f'[[notify]]\nwebhook_env = "HOOK"\n{more}').body(alert())
    assert json.loads(body).keys() & {"blocks", "content", "attachments", "kind"} == keys
    assert b"Open in" not in body


def test_apprise_sends_and_tries_again_after_a_failure(tmp_path, monkeypatch):
    statuses = iter([503])
    with Recorder(lambda _: (next(statuses, 200), {}, b"")) as hook:
        monkeypatch.setenv("HOOK", hook.url.replace("http", "json"))
        with delivering(tmp_path, f'{WEB}[[notify]]\napprise_env = "HOOK"') as delivery:
            delivery.put(events=[alert()])
            delivery.drain()
    first, again = (json.loads(post.body) for post in hook.posts)
    assert first == again
    assert (first["title"], first["type"]) == ("Warning: clean-soon on line (1)", "warning")
    assert first["message"].endswith(LINK)


def test_a_wrong_address_or_a_missing_apprise_is_explained(monkeypatch):
    notify = '[[notify]]\napprise = "nosuch://secret"'
    with pytest.raises(InputError, match="apprise nosuch: Apprise does not know"):
        destination(notify)
    monkeypatch.setitem(sys.modules, "apprise", None)
    with pytest.raises(InputError, match=r"\.\[apprise\]"):
        destination(notify)
