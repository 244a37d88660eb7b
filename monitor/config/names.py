"""The names of assets and alerts, which become levels of topics, tags and spreadsheet cells."""

import re

TOPIC_LEVEL = (
    "has 1 to 200 characters, holds no /, #, +, \\ or control character, has no space at either "
    "end, and does not start with =, -, @ or $"
)
_TOPIC_LEVEL = re.compile(r"(?![-=@$ ])[^/#+\\]{1,200}(?<! )")


def is_topic_level(name: str) -> bool:
    """Whether a name is as `TOPIC_LEVEL` says.

    >>> is_topic_level("line 1"), is_topic_level("line/1"), is_topic_level("=A1")
    (True, False, False)
    """
    return name.isprintable() and _TOPIC_LEVEL.fullmatch(name) is not None
