"""What people write beside a cleaning, an inspection or an acknowledgement."""

import re

from monitor.errors import InputError

LONGEST_NOTE = 1000
# Control codes and marks of direction could disguise a line of a log. Half a pair is not UTF-8.
_NOT_TEXT = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]+")


def read_note(value: object) -> str:
    """A note as one line of text."""
    if not isinstance(value, str | None):
        raise InputError("a note must be text.")
    if len(value or "") > LONGEST_NOTE:
        raise InputError(f"a note may have {LONGEST_NOTE:,} characters. Shorten it.")
    return _NOT_TEXT.sub(" ", value or "").strip()


def salvage_note(value: object) -> str:
    """For a sender that cannot be answered: work must not be lost for the sake of its note."""
    text = "" if value is None else str(value)
    return read_note(text if len(text) <= LONGEST_NOTE else text[: LONGEST_NOTE - 1] + "…")
