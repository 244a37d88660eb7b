"""The usual names of a reading's time, tag, value and device, in logs and payloads alike.

Names are compared as `word`s: by their letters and digits, in lower case.
"""

import re
import unicodedata

TIME_NAMES = (
    *("time", "timestamp", "datetime", "timeutc", "timestamputc", "utc", "ts", "t", "eventtime"),
    *("sourcetimestamp", "localtime", "epoch", "unixtime", "zeit", "zeitstempel", "datumzeit"),
    *("uhrzeit", "horodatage", "temps", "heure", "tiempo", "hora", "tempo", "ora", "tijd", "tid"),
    *("czas", "время", "时间", "時間", "時刻", "시간", "date", "datum", "fecha", "data", "дата"),
    *("日期", "elapsed", "elapsedtime", "runtime", "seconds", "minutes", "hours", "days", "years"),
)
DATED_NAMES = (
    *("tstamp", "timestampms", "timems", "timeinseconds", "sampletime", "measuredat", "observedat"),
    *("sourcetime", "servertimestamp", "receivedat"),
)
"""Further names of the time, which count only where they hold a date."""
DATE_NAMES = ("date", "datum", "fecha", "дата", "日期")

TAG_NAMES = (
    *("field", "tag", "tagname", "tagpath", "tagid", "signal", "point", "pointname", "variable"),
    *("varname", "parameter", "metric", "channel", "sensor", "sensorid", "item", "itemid", "name"),
    *("series", "key", "messstelle", "measurement", "entityid", "alias", "propertyalias"),
    *("propertyid", "displayname", "browsename", "nodeid", "datapoint", "datapointid", "pointid"),
)
LOOSE_TAG_NAMES = frozenset(
    ("id", "n", "name", "key", "sensor", "sensorid", "channel", "measurement", "displayname")
)
"""These may as well name the sender or the message."""
VALUE_NAMES = (
    *("value", "val", "varvalue", "floatvalue", "reading", "wert", "messwert", "valeur", "valor"),
    *("valore", "waarde", "doublevalue"),
)
ASSET_NAMES = ("asset", "assetid")
UNIT_NAMES = ("unit", "units", "uom", "engunits", "einheit", "unitofmeasurement")

_DEVICE = re.compile(
    r"(?:device|dev|sensor|asset|equipment|machine|meter|logger|station|well|thing|slave"
    r"|transmitter|gerät|geraet)(?:id|name|eui|no|nr|number|serial)?"
    r"|(?:filter|pump|line|unit|tank|pipe|site|plant)(?:id|name|no|nr|number)"
    r"|serial(?:no|number)?|mac(?:address)?|imei"
)
_PART_OF_SECOND = re.compile(
    r"(?:time|timestamp)?(?:offsetin)?(?:(?P<ms>ms|msecs?|millis?|milliseconds?|millitm)"
    r"|(?P<us>usecs?|micros?|microseconds?)|(?P<ns>ns|nsecs?|nanos?|nanoseconds?))(?:offset)?"
)
_TICKS = {"ms": 10**6, "us": 10**3, "ns": 1}
_OWN_TIME = re.compile(r"(.+?)[\W_]+(?:time|timestamp|ts|zeit)|(.+?)Time(?:[sS]tamp)?", re.I)


def fold(name: str) -> str:
    """A name without the differences that do not make it another: case, spacing, composition."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def word(name: str) -> str:
    """
    >>> word("Source_Timestamp")
    'sourcetimestamp'
    """
    return re.sub(r"[\W_]", "", fold(name))


def names_device(name: str) -> bool:
    """Whether a field of this word tells one device from another."""
    return _DEVICE.fullmatch(name) is not None


def part_of_second(name: str) -> int | None:
    """The nanoseconds in one count of a field of this word, if it holds parts of a second."""
    match = _PART_OF_SECOND.fullmatch(name)
    return _TICKS[match.lastgroup or ""] if match else None


def timed_signal(name: str) -> str | None:
    """The signal whose own time a field of this name would hold.

    >>> timed_signal("PT101 Time"), timed_signal("dp_ts"), timed_signal("watts")
    ('PT101', 'dp', None)
    """
    match = _OWN_TIME.fullmatch(name)
    return match and (match[1] or match[2])
