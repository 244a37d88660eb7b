"""A first plant file from a log: `survey` it, choose `models` for it, and write the `text`."""

from monitor.sources.draft.survey import survey_log
from monitor.sources.draft.text import plant_text

__all__ = ["plant_text", "survey_log"]
