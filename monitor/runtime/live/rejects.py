"""Input that was not used: counted by reason, kept for the user to read, and logged sparingly."""

import logging
import time
from collections import Counter, deque

from monitor.records import iso_time
from monitor.runtime.ordering import Dropped
from monitor.store.outbox import REJECTED_BYTES, REJECTED_KEPT

logger = logging.getLogger(__name__)

_LOG_EVERY_S = 300.0
_WHY = {
    "late": "came after later ones had been used. Check the sender's clock, or raise lateness",
    "wild time": "lies far from its neighbours in time. Check the sender's clock",
}


class Rejects:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.unsaved: deque[tuple[str, str, bytes]] = deque(maxlen=REJECTED_KEPT)
        self._logged: dict[str, float] = {}

    def message(self, topic: str, payload: bytes, reason: str, detail: str) -> None:
        self.unsaved.append((topic, f"{reason}: {detail}", payload[:REJECTED_BYTES]))
        if self._count(reason):
            self._log(reason, f"A message on {topic[:200]!r} was rejected: {detail}")

    def reading(self, asset: str, reason: Dropped, sample_time: int) -> None:
        """Duplicates are normal at QoS 1, so they are only counted."""
        worth_telling = self._count(reason)
        if reason in _WHY:
            detail = f"the sample of {iso_time(sample_time)} {_WHY[reason]}."
            self.unsaved.append((asset, f"{reason}: {detail}", b""))
            if worth_telling:
                self._log(reason, f"{asset}: {detail}")

    def _count(self, reason: str) -> bool:
        """Count one, and tell whether its reason is due for a line in the log."""
        self.counts[reason] += 1
        now = time.monotonic()
        if due := now - self._logged.get(reason, -_LOG_EVERY_S) >= _LOG_EVERY_S:
            self._logged[reason] = now
        return due

    def _log(self, reason: str, sentence: str) -> None:
        count = self.counts[reason]
        logger.warning("%s (%s: %d so far; see `borewatch rejected`)", sentence, reason, count)
