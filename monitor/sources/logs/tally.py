"""What reading a log left out, and what it had to assume."""

import logging
from collections import Counter
from dataclasses import dataclass, field

logger = logging.getLogger(__name__)


@dataclass
class Tally:
    skipped: Counter[str] = field(default_factory=Counter)
    """By reason, such as `rows with no readable time`."""
    examples: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def skip(self, reason: str, count: int, example: object = None) -> None:
        if count:
            self.skipped[reason] += int(count)
            if example is not None:
                self.examples.setdefault(reason, str(example)[:60])

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            logger.warning("warning: %s", message)

    def lines(self) -> list[str]:
        """One phrase per reason, the commonest first."""
        return [
            f"{reason}: {count:,}"
            + (f", such as {self.examples[reason]!r}" if reason in self.examples else "")
            for reason, count in self.skipped.most_common()
        ]
