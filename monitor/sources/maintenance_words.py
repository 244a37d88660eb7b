"""What a plant's maintenance records call the work. Words are compared by how they start."""

import re
from typing import Literal, TypeAlias

from monitor.sources.logs.names import fold

Action: TypeAlias = Literal["cleaned", "inspected"]

# A backwash is left out: it is part of running, and ends no life.
_CLEANING = re.compile(
    r"(clean|wash|flush|pigg|descal|rehab|regenerat|replac|chang|exchang|renew|swap|overhaul"
    r"|\w*reinig|\w*wechsel|nettoy|limpi)\w*|pig|cip|new"
)
_INSPECTION = re.compile(r"(inspe[ck]|examin|survey)\w*|ili|ndt")
_BESIDE = re.compile(
    r"(filter|element|cartridge|bag|basket|strainer|screen|membrane|media|pipe|pipeline|line|well"
    r"|tube|exchanger|stage|inlet|air|crack|weld|chemical|acid|caustic|mechanical|manual|full"
    r"|partial|complete|routine|offline|online|ultrasonic|run|out|in|place|and|of|the|done|was"
    r"|date|time|day|hour|at|on)(s|d|ly)?"
)
"""With any other word it may be other work, as in `sensor replaced` or `not cleaned`."""
_NOT_DONE = re.compile(r"(plan|schedul|cancel|postpon|defer|pending|open|due|not )")
_ANSWERS = {
    **dict.fromkeys(("yes", "y", "x", "true", "1", "1.0", "ja"), True),
    **dict.fromkeys(("no", "n", "-", "false", "0", "0.0", "nein"), False),
}
_NO_CRACK = re.compile(r"none( found)?|nothing( found)?|nil|no (crack|indication)s?( found)?")


def action_of(text: str) -> Action | None:
    """The work that a cell or a heading names, where that is beyond doubt.

    >>> action_of("Filter CHANGED"), action_of("oil changed")
    ('cleaned', None)
    """
    words = re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)))
    verbs = [word for word in words if not _BESIDE.fullmatch(word)]
    cleanings = [word for word in verbs if _CLEANING.fullmatch(word)]
    if not verbs or not all(word in cleanings or _INSPECTION.fullmatch(word) for word in verbs):
        return None
    return "cleaned" if cleanings else "inspected"


def answer_of(text: str) -> bool | None:
    """Whether a cell says yes or no."""
    return _ANSWERS.get(fold(text))


def is_not_done(status: str) -> bool:
    return _NOT_DONE.match(fold(status)) is not None


def is_no_crack(finding: str) -> bool:
    return _NO_CRACK.fullmatch(fold(finding)) is not None
