"""`Tally` serves payloads too, so it lives a level up."""

from monitor.sources.tally import Tally

__all__ = ["Tally"]
