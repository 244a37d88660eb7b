"""A first plant file from a log.

`survey` it into `series`, choose among the `models`, study its `operation`, and write the `text`.
"""

from monitor.sources.draft.models import Wishes
from monitor.sources.draft.survey import survey_log
from monitor.sources.draft.text import plant_text

__all__ = ["Wishes", "plant_text", "survey_log"]
