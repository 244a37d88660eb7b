"""A store that holds a long history of one two-tank line, with one spike in it."""

import numpy as np

from monitor.records import SECOND, Forecast, Output, Samples
from monitor.store import Store

START = 1_735_689_600 * SECOND  # 2025-01-01
SPIKE_LEVEL, SPIKE_AREA = 9.5, 0.11


def fill_store(plant, days, sample_every_s):
    """Fill it a day at a time. One reading and one forecast of the middle day are spikes."""
    spec, rng = plant.asset("line"), np.random.default_rng(0)
    with Store(plant.store) as store, store.commit():
        for day in range(days):
            seconds = 86400 * day + np.arange(0, 86400, sample_every_s)
            left = 30 * 86400 - seconds % (30 * 86400)
            area = 0.2 + 0.05 * left / (30 * 86400)
            levels = [(1.5 / area) ** 2 / 19.6, np.full_like(area, 2.87), np.full_like(area, 1.5)]
            values = np.column_stack(levels) + rng.normal(0, 0.01, (len(area), 3))
            time = START + seconds * SECOND
            due = np.flatnonzero(time % spec.forecast_every == 0)
            if day == days // 2:
                values[7, 0], area[due[7]] = SPIKE_LEVEL, SPIKE_AREA
            forecasts = list(map(_forecast, *(c[due].tolist() for c in (time, area, 1.0 * left))))
            store.add_readings("line", [s.name for s in spec.signals], Samples(time, values))
            store.add_output(Output(forecasts))
            store.chart(forecasts)


def _forecast(time, area, left):
    lives = (0.7 * left, left, 1.5 * left)
    estimates = {"level_1": (1.5 / area) ** 2 / 19.6}
    return Forecast(
        time, "line", "clogging", "degrading", area, 1e-4, "m^2", *lives, {}, estimates=estimates
    )
