"""Errors that reach the user as one message, with no traceback."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class BorewatchError(Exception):
    """Trouble that the user can act on. The message names the cause and the cure."""

    exit_status = 1


class InputError(BorewatchError):
    """Bad arguments, or a bad plant file, history or log."""

    exit_status = 2


class StateError(BorewatchError):
    """Saved state that is not of the format that it claims."""


class MissingExtraError(BorewatchError):
    """An optional dependency is not installed."""

    def __init__(self, extra: str, purpose: str) -> None:
        if source := _install_source():
            cure = f'Install it with: pip install "borewatch[{extra}] @ {source}"'
        else:
            cure = f'Install it from Borewatch\'s folder with: pip install ".[{extra}]"'
        super().__init__(f"{purpose} needs the '{extra}' extra. {cure}")


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, or all of them.

    >>> suggest("tank_aera", ["tank_area", "model"])
    "Did you mean 'tank_area'?"
    """
    by_case = {choice.casefold(): choice for choice in choices}
    if nearest := get_close_matches(word.casefold(), by_case, n=1):
        return f"Did you mean {by_case[nearest[0]]!r}?"
    names = list(by_case.values())
    if not names:
        return "There is none to choose from."
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


@contextmanager
def blame(place: str) -> Iterator[None]:
    """Name a file or an option before the message of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise


def _install_source() -> str | None:
    """The wheel, repository or folder that pip installed from, unless it is used in place."""
    from importlib import metadata

    try:
        origin = json.loads(metadata.distribution("borewatch").read_text("direct_url.json") or "{}")
    except metadata.PackageNotFoundError:
        return None
    if vcs := origin.get("vcs_info"):
        return f"{vcs['vcs']}+{origin['url']}@{vcs['commit_id']}"
    return None if origin.get("dir_info", {}).get("editable") else origin.get("url")
