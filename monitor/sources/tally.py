"""What reading a log or payloads left out, and what it had to assume."""

import logging
from collections import Counter
from dataclasses import dataclass, field

logger = logging.getLogger(__name__)

BAD_QUALITY = "readings of bad quality"
NOT_NUMBERS = "readings that are not numbers"
NOT_JSON = "lines that are not a JSON object"
NO_TIME = "rows with no readable time"
NO_READING = "rows with no reading"
UNSET_CLOCK = "rows dated years away from the rest"
OTHER_TAGS = "rows of other tags"
OTHER_ASSETS = "rows of other assets"
OTHER_DEVICES = "readings of other devices"
_MOST_WARNINGS = 1000


@dataclass
class Tally:
    skipped: Counter[str] = field(default_factory=Counter)
    """By reason, such as `rows with no readable time`."""
    examples: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    quiet: bool = False
    """For a trial run, whose warnings are not to be shown."""
    _warned_about: set[str] = field(default_factory=set)

    def skip(self, reason: str, count: int, example: object = None) -> None:
        if count:
            self.skipped[reason] += int(count)
            if example is not None:
                self.examples.setdefault(reason, str(example)[:60])

    def warn(self, message: str, about: str = "") -> None:
        """Say it once. Of the messages that are `about` one thing, only the first is said."""
        if (about or message) not in self._warned_about and len(self.warnings) < _MOST_WARNINGS:
            self._warned_about.add(about or message)
            message = "".join(letter if letter.isprintable() else " " for letter in message)
            self.warnings.append(message)
            if not self.quiet:
                logger.warning("warning: %s", message)

    def lines(self) -> list[str]:
        """One phrase per reason, the commonest first."""
        return [
            f"{reason}: {count:,}"
            + (f", such as {self.examples[reason]!r}" if reason in self.examples else "")
            for reason, count in self.skipped.most_common()
        ]
