"""Which readings their sender does not trust. Logs and payloads share these rules."""

import re
from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from monitor.config.logs import QualityField, label_text
from monitor.sources.tally import Tally
from monitor.sources.vocabulary import fold


class Kind(Enum):
    """What a field's name says of its flags."""

    QUALITY = auto()
    VALID = auto()
    """True is good."""
    INVALID = auto()
    ERROR = auto()
    """True is bad. A number may be a fault's code, or the error of the measurement."""
    STATUS_CODE = auto()
    """OPC UA's, in which 0 is good."""
    TWO_BITS = auto()
    """Siemens' `qc`: bad, uncertain, and two kinds of good."""
    STATUS = auto()
    """It may be the state of the machine, and say nothing of the data."""


class Verdict(Enum):
    GOOD = auto()
    BAD = auto()
    BAD_IF_ZERO = auto()
    """The code may mean no fault, but a gateway that cannot read a sensor often sends 0."""


_NAME = re.compile(
    r"(?P<subject>.*?)(?:opc|data)?(?:"
    r"(?P<QUALITY>quality|qualität|qualitaet|qualité|qual|qc|integrity)"
    r"|(?P<INVALID>questionable|invalid|isbad)|(?P<VALID>validity|(?:is)?valid|isgood)"
    r"|(?P<STATUS>status|flag))(?P<code>code|flags?)?"
)
_BESIDE_A_VALUE = {
    **dict.fromkeys(("good", "ok", "success"), Kind.VALID),
    **dict.fromkeys(("error", "err", "errorcode", "fault", "bad"), Kind.ERROR),
}
"""Beside several readings, these may as well speak of the machine."""
_GOOD = re.compile(r"good|ok|gut|bon|valid|normal|success|online|no ?(error|fault)|none$")
_BAD = re.compile(
    r"bad|uncertain|questionable|doubtful|invalid|suspect|stale|time ?out|comm\w* fail|no data"
    r"|not[ _]?(connected|good|ok|valid)|^nok$|schlecht|ungültig|mauvais"
)
_TROUBLE = re.compile(
    r"err|fail|fault|offline|fehler|\bdown\b|disabled|disconnected|unavailable|\bnull\b"
    r"|out.?of.?(service|range)|(over|under).?range"
)
_OPC_DA_GOOD = frozenset(range(192, 220))
_OPC_UA_NOT_GOOD = 0x4000_0000
_OPC_UA_SUBCODE = 0x1_0000
_USUAL_GOOD = (0, 1, 100)  # in OPC UA and PI, in most PLC programs, and as a percentage
_SETTLED = (Kind.VALID, Kind.INVALID, Kind.ERROR, Kind.TWO_BITS)
_MOST_CODES = 64
_FEW_CODES = 12  # a field with more is a measurement, such as the strength of a radio signal


@dataclass(frozen=True, slots=True)
class FlagName:
    subject: str
    """The word of the signal that it judges, or empty where it judges all beside it."""
    kind: Kind

    def judges(self, signal: str) -> bool:
        """`signal` is a word."""
        return self.subject in ("", signal, signal.removesuffix("value"))


def flag_name(name: str, value_name: str = "") -> FlagName | None:
    """What a field of this word is, if it holds quality. `value_name` is the word beside it."""
    if name == "q" and value_name:
        return FlagName("", Kind.QUALITY if value_name == "v" else Kind.STATUS)
    if (name, value_name) == ("qc", "val"):
        return FlagName("", Kind.TWO_BITS)
    if value_name and name in _BESIDE_A_VALUE:
        return FlagName("", _BESIDE_A_VALUE[name])
    if not (match := _NAME.fullmatch(name)):
        return None
    kind = next(kind for kind in Kind if match.groupdict().get(kind.name))
    if match["STATUS"] == "status" and match["code"] == "code":
        kind = Kind.STATUS_CODE
    return FlagName(match["subject"], kind)


class Judge:
    """Judges the flags of one field.

    A number means nothing by itself: 0 is bad in OPC DA and good in OPC UA. So the judge takes as
    good the code under which the readings move, since a dead sensor gives 0 or its last value.
    """

    def __init__(
        self,
        name: str,
        kind: Kind,
        tally: Tally,
        stated: QualityField | None = None,
        *,
        of_value: bool = False,
        by_tag: bool = False,
    ) -> None:
        """`of_value`: it stands beside a single value. `by_tag`: as a historian exports it."""
        self._name, self._tally = name, tally
        self._kind = Kind.QUALITY if kind is Kind.STATUS and (by_tag or stated) else kind
        self._of_data = of_value or by_tag or self._kind is not Kind.STATUS
        self._stated = frozenset(_plain(flag) for flag in stated.good) if stated else frozenset()
        self._moves: Counter[int] = Counter()
        self._rows: Counter[int] = Counter()

    def needs_evidence(self, flag: object) -> bool:
        """Whether `learn` has a say in the verdict on this flag."""
        settled = self._stated or self._kind in _SETTLED
        return not settled and isinstance(_plain(flag), int)

    def learn(self, flag: object, rows: int, moves: int) -> None:
        """Of `rows` readings with this flag, `moves` were neither 0 nor the one before."""
        code = _plain(flag)
        if isinstance(code, int) and (code in self._rows or len(self._rows) < _MOST_CODES):
            self._rows[code] += rows
            self._moves[code] += moves

    def verdict(self, flag: object, *, foresight: bool = False) -> Verdict:
        """`foresight`: all the evidence is in, as it is for a file."""
        plain = _plain(flag)
        if plain == "":
            return Verdict.GOOD
        if self._stated:
            return _verdict(plain in self._stated)
        if self._kind is Kind.ERROR:
            return _of_error(plain)
        if isinstance(plain, int):
            return self._of_code(plain, foresight)
        if plain in ("true", "false"):
            vague = self._kind in (Kind.STATUS, Kind.STATUS_CODE)
            return _verdict(vague or (plain == "true") != (self._kind is Kind.INVALID))
        if _GOOD.match(plain):
            return Verdict.GOOD
        if _BAD.search(plain) or (self._of_data and _TROUBLE.search(plain)):
            return Verdict.BAD
        return self._not_understood(flag.strip()[:60] if isinstance(flag, str) else plain)

    def _of_code(self, code: int, foresight: bool) -> Verdict:
        kind = self._kind
        if kind in (Kind.VALID, Kind.INVALID):
            return _verdict(code in _OPC_DA_GOOD or code == (kind is Kind.VALID))
        if kind is Kind.TWO_BITS:
            return _verdict(code in (2, 3) or code in _OPC_DA_GOOD)
        if self._of_data and (code >= _OPC_UA_NOT_GOOD or code < -_OPC_UA_SUBCODE):
            return Verdict.BAD
        usual = max(self._rows, key=lambda c: (self._moves[c], self._rows[c]), default=code)
        if code in _OPC_DA_GOOD or self._is_opc_da(usual):
            return _verdict(code in _OPC_DA_GOOD)
        if not self._of_data:
            return Verdict.GOOD
        if kind is Kind.STATUS_CODE and (code == 0 or code >= _OPC_UA_SUBCODE):
            return Verdict.GOOD
        if not foresight and not self._moves.total() and code not in _USUAL_GOOD[1:]:
            return Verdict.BAD_IF_ZERO
        if usual not in _USUAL_GOOD:
            return self._not_understood(code)
        self._warn(f"{self._name!r} holds codes of no known standard, and {usual} is taken as good")
        if code == usual:
            return Verdict.GOOD
        return Verdict.BAD_IF_ZERO if kind is Kind.STATUS else Verdict.BAD

    def _is_opc_da(self, usual: int) -> bool:
        few = self._kind is not Kind.STATUS and len(self._rows) <= _FEW_CODES
        return usual in _OPC_DA_GOOD or (few and not _OPC_DA_GOOD.isdisjoint(self._rows))

    def _not_understood(self, flag: str | int) -> Verdict:
        if self._of_data:
            self._warn(f"{self._name!r} holds {flag!r}, which is not understood and taken as good")
        return Verdict.GOOD

    def _warn(self, doubt: str) -> None:
        self._tally.warn(
            f"{doubt}. State what is good, under [log] or in the signal: "
            f'quality = {{ from = "{self._name}", good = [...] }}, or quality = false.',
            about=f"quality {self._name} {doubt.endswith('understood and taken as good')}",
        )


def _of_error(error: str | int) -> Verdict:
    if error in (0, "false") or _GOOD.match(text := str(error)):
        return Verdict.GOOD
    is_plain = text == "true" or _BAD.search(text) or _TROUBLE.search(text)
    return Verdict.BAD if is_plain else Verdict.BAD_IF_ZERO


def _verdict(good: bool) -> Verdict:
    return Verdict.GOOD if good else Verdict.BAD


def _plain(flag: object) -> str | int:
    """A flag as a code, or as text in lower case. OPC UA gives an object with both."""
    if isinstance(flag, dict):
        parts = {key.lower(): part for key, part in flag.items()}
        flag = next((parts[k] for k in ("code", "symbol", "value", "name") if k in parts), None)
    if isinstance(flag, list):
        flag = " ".join(map(label_text, flag))
    return _plain_text(label_text(flag)[:60])


@lru_cache(maxsize=1024)
def _plain_text(flag: str) -> str | int:
    text = fold(flag).strip("{}[]() ")
    if re.fullmatch(r"0x[0-9a-f]+", text):
        return int(text, 16)
    return int(float(text)) if re.fullmatch(r"-?[0-9]+(\.0*)?", text) else text
