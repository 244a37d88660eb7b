"""Quality flags: which readings the historian itself does not trust."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.sources.logs.names import Column, fold
from monitor.sources.logs.sheet import as_text

_FLAG = re.compile(
    r"(?P<signal>.*?)(?:opc|data)?"
    r"(?P<kind>quality|qualität|qualitaet|qualité|qual|qc|validity|valid|isgood|questionable"
    r"|status|flag)(?:code|flag)?"
)
_GOOD = re.compile(r"good|ok|gut|bon|valid|normal")
_BAD = re.compile(
    r"bad|uncertain|questionable|doubtful|invalid|suspect|stale|time ?out|comm\w* fail|no data"
    r"|not connected|schlecht|ungültig|mauvais"
)
_TROUBLE = re.compile(r"err|fail|fault|offline|fehler")
_OPC_GOOD = range(192, 220)


@dataclass(frozen=True)
class Quality:
    """One column of flags."""

    column: int
    signal: str
    """The `word` of the column that it judges, or empty where it judges the whole row."""
    certain: bool
    """False for a `status` in a wide log, which may be the machine's and not the data's."""
    good_codes: frozenset[float]
    """Empty where numbers mean nothing known."""

    def bad(self, cells: pl.Series) -> NDArray[np.bool_]:
        text = cells.cast(pl.String)
        flags = [flag for flag in text.unique().drop_nulls() if self._is_bad(fold(flag))]
        return text.is_in(flags).fill_null(False).to_numpy()

    def _is_bad(self, flag: str) -> bool:
        if (code := _code(flag)) is not None:
            return bool(self.good_codes) and code not in self.good_codes
        if _GOOD.match(flag):
            return False
        return bool(_BAD.search(flag) or (self.certain and _TROUBLE.search(flag)))


def find_quality(number: int, column: Column, head: pl.Series, by_tag: bool) -> Quality | None:
    """The column as flags, if its name says that it holds them."""
    match = _FLAG.fullmatch(column.word)
    if not match:
        return None
    vague = match["kind"] in ("status", "flag")
    certain = by_tag or not vague
    codes = [code for flag in as_text(head).drop_nulls() if (code := _code(fold(flag))) is not None]
    if any(code in _OPC_GOOD for code in codes) and set(codes) <= set(range(256)):
        good = set(map(float, _OPC_GOOD))
    elif match["kind"] in ("valid", "validity", "isgood", "questionable"):
        good = {float(match["kind"] != "questionable")}
    elif certain and codes:
        # Good is 0 in OPC UA and PI, and 1 or 100 elsewhere: most readings are good.
        good = {max(set(codes), key=codes.count)} & {0.0, 1.0, 100.0}
        good |= set(map(float, _OPC_GOOD)) if good else set()
    else:
        good = set()
    return Quality(number, match["signal"], certain, frozenset(good))


def _code(flag: str) -> float | None:
    if flag in ("true", "false"):
        return float(flag == "true")
    if re.fullmatch(r"0x[0-9a-f]+", flag):
        return float(int(flag, 16))
    return float(flag) if re.fullmatch(r"-?[0-9]+(\.0*)?", flag) else None
