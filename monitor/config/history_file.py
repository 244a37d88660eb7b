"""The history file that `fit` writes and an asset's `history` names: versioned JSON."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import msgspec

from monitor.errors import InputError
from monitor.prognosis.history import KNOTS, History, Kind

FORMAT = 1


class HistoryFile(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """With what the history holds for: a model, a limit in SI, and conditions in their order."""

    format: int
    model: str
    fails_at: float
    conditions: list[str]
    history: History


def encode_history(history: History, model: str, limit: float, conditions: Sequence[str]) -> bytes:
    """Indented, with each curve on one line and to six digits."""
    file = HistoryFile(FORMAT, model, limit, list(conditions), history)
    text = msgspec.json.format(msgspec.json.encode(file).decode(), indent=2)

    def on_one_line(numbers: re.Match[str]) -> str:
        return f"[{', '.join(f'{float(number):.6g}' for number in numbers[1].split(','))}]"

    return (re.sub(r"\[\s+([-\d][-+\d.e,\s]*)\]", on_one_line, text) + "\n").encode()


def read_history(path: Path, model: str, limit: float, conditions: Sequence[str]) -> History:
    """The history at `path`, which must have been fitted for such an asset."""
    cure = f"Write it with `borewatch fit PLANT LOG... --out {path}`."
    try:
        raw = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
        version = msgspec.json.decode(raw, type=dict).get("format")
        if isinstance(version, int) and version > FORMAT:
            raise InputError(f"{path} has format {version}, from a newer Borewatch. Upgrade.")
        file = msgspec.json.decode(raw, type=HistoryFile)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. {cure}") from None
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a history file: {error}. {cure}") from None
    if not _is_whole(file):
        raise InputError(f"{path} is damaged. {cure}")
    if file.model != model or not math.isclose(file.fails_at, limit, rel_tol=1e-4):
        raise InputError(f"{path} was fitted for another model or another fails_at. {cure}")
    if file.conditions != list(conditions):
        fitted = ", ".join(file.conditions) or "none"
        raise InputError(f"{path} was fitted with other conditions ({fitted}). {cure}")
    return file.history


def _is_whole(file: HistoryFile) -> bool:
    history, tuning = file.history, file.history.tuning
    sizes = (abs(history.span), tuning.fading, tuning.trust, tuning.widening, tuning.usual_misfit)
    return (
        bool(history.kinds)
        and min(sizes) > 0
        and all(0 <= share < 1 for share in (tuning.patterned, tuning.own_trend))
        and all(_kind_is_whole(kind, len(file.conditions)) for kind in history.kinds)
    )


def _kind_is_whole(kind: Kind, conditions: int) -> bool:
    """Kernels check no bounds."""
    curves = [kind.shape, kind.scatter, kind.length_shape, *kind.patterns]
    curves += [condition.shape for condition in kind.conditions]
    return (
        {len(curve) for curve in curves} == {len(KNOTS)}
        and len(kind.patterns) <= 16
        and len(kind.conditions) == conditions
        and {len(seen) for seen in kind.conditions_seen} == ({conditions} if conditions else set())
        and min(kind.lives, kind.usual_life_s, kind.spread, kind.degrees_of_freedom) > 0
        and min(kind.scatter) > 0
    )
