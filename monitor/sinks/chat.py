"""An alert as a chat message, in the forms that Slack, Teams Workflows and Discord take.

Ids and names are the users' own text. Each form keeps them out of its markup, and `inert` also
stops a client from finding a link or a mention in plain text.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from typing import Any
from urllib.parse import SplitResult

from monitor.config.web import WebOptions
from monitor.records import Event, say_time

_LINK_TEXT = "Open in Borewatch"
_LONGEST_TITLE = 300
_LONGEST_TEXT = 2900  # Slack takes 3,000 characters in a text object
_LONGEST_DISCORD = 2000
_SUPPRESS_EMBEDS = 1 << 2  # Discord's flag for no preview of the link
_ZERO_WIDTH_SPACE = "\u200b"
_LIVE_JOINTS = re.compile(
    r"""(?<=[@\#])(?=\S)          # @everyone, #channel
      | (?<=<)(?=[!@\#/\w])       # <!here>, <at>, <a href>
      | (?<=:)(?=//)              # https://
      | (?<=\])(?=\()             # [text](address)
      | (?<=www)(?=\.)            # www.example
      | (?<=\w\.)(?=[^\W\d]{2})   # example.com""",
    re.VERBOSE | re.IGNORECASE,
)
_SLACK_HOSTS = ("hooks.slack.com", "hooks.slack-gov.com")
_DISCORD_HOSTS = (".discord.com", ".discordapp.com")
_TEAMS_HOSTS = (".logic.azure.com", ".api.powerplatform.com", ".webhook.office.com")


@dataclass(frozen=True, slots=True)
class ChatMessage:
    title: str
    text: str
    when: str
    link: str | None


def chat_message(event: Event, web: WebOptions | None) -> ChatMessage:
    word = "Resolved" if event.state == "resolved" else event.severity.capitalize()
    return ChatMessage(
        title=inert(f"{word}: {event.name} on {event.asset}"),
        text=inert(event.message),
        when=f"{event.state.capitalize()} at {say_time(event.time)} UTC.",
        link=web.link(event.asset if event.kind == "alert" else None) if web else None,
    )


def inert(text: str) -> str:
    """One line that reads the same, with each would-be link and mention invisibly broken."""
    return _LIVE_JOINTS.sub(_ZERO_WIDTH_SPACE, " ".join(text.split()))


def format_of(url: SplitResult) -> str:
    """The form that a known host takes, and else `json`."""
    host = f".{url.hostname}"
    # Slack's Workflow Builder, on other paths of the same host, takes the event's own fields.
    if url.hostname in _SLACK_HOSTS and url.path.startswith("/services/"):
        return "slack"
    if host.endswith(_DISCORD_HOSTS):
        return "slack" if url.path.rstrip("/").endswith("/slack") else "discord"
    return "teams" if host.endswith(_TEAMS_HOSTS) else "json"


def slack(message: ChatMessage) -> dict[str, Any]:
    def plain(text: str, longest: int) -> dict[str, Any]:
        shown = _fitted(text, longest, lambda part: escape(part, quote=False))
        return {"type": "plain_text", "text": shown, "emoji": False}

    title, text = plain(message.title, _LONGEST_TITLE), plain(message.text, _LONGEST_TEXT)
    footer = message.when
    if message.link:
        footer += f" <{escape(message.link, quote=False)}|{_LINK_TEXT}>"
    return {
        "text": f"{title['text']}. {text['text']}",  # what a notification shows
        "mrkdwn": False,
        "unfurl_links": False,
        "blocks": [
            *({"type": "section", "text": part} for part in (title, text) if part["text"]),
            {"type": "context", "elements": [{"type": "mrkdwn", "text": footer, "verbatim": True}]},
        ],
    }


def teams(message: ChatMessage) -> dict[str, Any]:
    def plain(text: str, **style: object) -> dict[str, Any]:
        """A TextBlock would read Markdown. A TextRun does not."""
        run = {"type": "TextRun", "text": _fitted(text, _LONGEST_TEXT, str), **style}
        return {"type": "RichTextBlock", "inlines": [run]}

    link = {"type": "Action.OpenUrl", "title": _LINK_TEXT, "url": message.link}
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [
            plain(message.title, weight="bolder", size="medium"),
            plain(message.text),
            plain(message.when, isSubtle=True),
        ],
        "actions": [link] if message.link else [],
    }
    kind = "application/vnd.microsoft.card.adaptive"
    return {
        "type": "message",
        "attachments": [{"contentType": kind, "contentUrl": None, "content": card}],
    }


def discord(message: ChatMessage) -> dict[str, Any]:
    def plain(text: str) -> str:
        return re.sub(r"[\\*_~`|\[\]<>]", r"\\\g<0>", text)

    title = f"**{_fitted(message.title, _LONGEST_TITLE, plain)}**"
    footer = message.when + (f" [{_LINK_TEXT}]({message.link})" if message.link else "")
    room = _LONGEST_DISCORD - _length(f"{title}\n\n{footer}")
    return {
        "content": f"{title}\n{_fitted(message.text, room, plain)}\n{footer}",
        "allowed_mentions": {"parse": []},
        "flags": _SUPPRESS_EMBEDS,
    }


FORMS: dict[str, Callable[[ChatMessage], dict[str, Any]]] = {
    "slack": slack,
    "teams": teams,
    "discord": discord,
}


def _fitted(text: str, longest: int, escaped: Callable[[str], str]) -> str:
    """Escaped, and cut short if need be, but never inside an escape."""
    if _length(whole := escaped(text)) <= longest:
        return whole
    kept = ""
    for piece in map(escaped, text):
        if _length(kept + piece) >= longest:
            break
        kept += piece
    return kept + "…"


def _length(text: str) -> int:
    """In UTF-16 units, the stricter of the ways in which a service may count."""
    return len(text.encode("utf-16-le")) // 2
