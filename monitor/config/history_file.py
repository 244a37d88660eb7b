"""The history file that `fit` writes and an asset's `history` names: versioned JSON."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Generic, TypeVar

import msgspec

from monitor.config.history_format_1 import FormatOne
from monitor.degradation.history import FEWEST_POINTS, History, PastLife
from monitor.errors import InputError

FORMAT = 2
_Content = TypeVar("_Content")


class HistoryFile(msgspec.Struct, Generic[_Content], frozen=True, forbid_unknown_fields=True):
    """With what the history holds for: a model, a limit in SI, and conditions in their order."""

    format: int
    model: str
    fails_at: float
    conditions: list[str]
    history: _Content


def encode_history(history: History, model: str, limit: float, conditions: Sequence[str]) -> bytes:
    """Indented, with each list of numbers on one line."""
    file = HistoryFile(FORMAT, model, limit, list(conditions), history)
    text = msgspec.json.format(msgspec.json.encode(file).decode(), indent=2)

    def on_one_line(numbers: re.Match[str]) -> str:
        return f"[{' '.join(numbers[1].split())}]"

    return (re.sub(r"\[\s+([-\d][-+\d.e,\s]*)\]", on_one_line, text) + "\n").encode()


def read_history(path: Path, model: str, limit: float, conditions: Sequence[str]) -> History:
    """The history at `path`, which must have been fitted for such an asset."""
    cure = f"Write it with `borewatch fit PLANT LOG... --out {path}`."
    file: HistoryFile[History] | HistoryFile[FormatOne]
    try:
        raw = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
        version = msgspec.json.decode(raw, type=dict).get("format")
        if isinstance(version, int) and version > FORMAT:
            raise InputError(f"{path} has format {version}, from a newer Borewatch. Upgrade.")
        if version == 1:
            file = msgspec.json.decode(raw, type=HistoryFile[FormatOne])
        else:
            file = msgspec.json.decode(raw, type=HistoryFile[History])
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. {cure}") from None
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a history file: {error}. {cure}") from None
    if (history := _whole(file.history, file.fails_at, len(file.conditions))) is None:
        raise InputError(f"{path} is damaged. {cure}")
    if file.model != model or not math.isclose(file.fails_at, limit, rel_tol=1e-4):
        raise InputError(f"{path} was fitted for another model or another fails_at. {cure}")
    if file.conditions != list(conditions):
        fitted = ", ".join(file.conditions) or "none"
        raise InputError(f"{path} was fitted with other conditions ({fitted}). {cure}")
    return history


def _whole(history: History | FormatOne, limit: float, conditions: int) -> History | None:
    if isinstance(history, FormatOne):
        if not history.is_whole(conditions):
            return None
        history = history.converted(limit)
    is_whole = history.lives and all(_is_whole(life, conditions) for life in history.lives)
    return history if is_whole else None


def _is_whole(life: PastLife, conditions: int) -> bool:
    return (
        len(life.ages_s) == len(life.health) >= FEWEST_POINTS
        and len(life.conditions) == conditions
        and all(0 <= earlier < later for earlier, later in pairwise(life.ages_s))
    )
