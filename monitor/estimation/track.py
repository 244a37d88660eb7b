"""What the filter hands on: a track of health, with a row for each sample. Values are SI."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Track: TypeAlias = NDArray[Any]
TRACK = np.dtype(
    [
        ("time", "i8"),
        ("health", "f8"),  # the filter's estimate
        ("variance", "f8"),
        # The single reading of health that would have had the same effect as this row. Unlike the
        # estimate it is not smoothed, so what follows does not depend on the filter's tuning.
        ("reading", "f8"),
        ("reading_variance", "f8"),
        ("weight", "f8"),  # of that reading, beside others of this asset; 0 where there is none
        ("lag_s", "f8"),  # the running time since that reading was taken, where it is a past peak
        ("flow", "f8"),  # where health is a bare pressure drop, which falls with the flow; else 0
        ("revision", "f8"),  # the logarithm of a factor by which all earlier health was understated
        ("mimicry", "f8"),  # the share by which errors of compensation move health, as a deviation
        ("direction", "i1"),  # in which health now degrades, where an earlier guess is overturned
        ("turn", "i1"),  # one of the reasons below, or 0
        ("running", "?"),
        ("stepped", "?"),  # the filter has just accepted a sudden step of health
        ("doubtful", "?"),  # a signal that the estimate needs is out of order
    ],
    align=True,
)
STARTED, CLEANED, GUESSED = 1, 2, 3
"""The direction is overturned by a start-up, or by a cleaning; or it stands, but is in doubt."""
