"""The faults of a plant file, as `simulate` injects them."""

import numpy as np
import pytest

from monitor.errors import InputError
from simulators.scenario import record
from tests.feeding import INDICATOR, spec_of
from tests.support import TWO_TANK


def with_fault(keys, text=TWO_TANK):
    return spec_of(f'{text}\nsimulation = {{ wear = "healthy", faults = [{{ {keys} }}] }}')


# Tank 1 settles at (q / S)² / 2g, where q = 1.5 m³/s and S = 0.25 m² when all is well.
@pytest.mark.parametrize(
    ("keys", "level"),
    [
        ('kind = "leak", size = "0.05 m^2"', (1.5 / 0.3) ** 2 / 19.6133),
        ('kind = "pump-loss", size = "20 %"', (1.2 / 0.25) ** 2 / 19.6133),
        ('kind = "dry-running"', 0.0),
        ('kind = "sudden-blockage", size = "100 %"', (1.5 / 0.2) ** 2 / 19.6133),
        ('kind = "sensor-bias", signal = "level_1", size = "-30 cm"', 36 / 19.6133 - 0.3),
        ('kind = "sensor-out-of-range", signal = "level_1"', -9999),
        ('kind = "sensor-silent", signal = "level_1"', np.nan),
    ],
)
def test_a_fault_moves_the_level_while_it_lasts(keys, level):
    readings = record(with_fault(f'{keys}, at = "1 h", for = "1 h"'), 0, 10800).readings["level_1"]
    assert readings[1000:1440].mean() == pytest.approx(level, abs=0.005, nan_ok=True)
    assert readings[np.r_[:719, 1800:2160]].mean() == pytest.approx(36 / 19.6133, abs=0.005)


@pytest.mark.parametrize(
    ("keys", "text", "message"),
    [
        ('kind = "leek"', TWO_TANK, "Did you mean 'leak'"),
        ('kind = "leak", size = "1 cm^2"', INDICATOR, "needs the two-tank model"),
        ('kind = "sensor-frozen", signal = "level1"', TWO_TANK, "Did you mean 'level_1'"),
        ('kind = "dry-running", size = "5 %"', TWO_TANK, "does not go with dry-running"),
    ],
)
def test_a_fault_that_cannot_be_is_refused(keys, text, message):
    with pytest.raises(InputError, match=message):
        with_fault(f'{keys}, at = "1 h"', text)
