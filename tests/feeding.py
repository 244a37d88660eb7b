"""Ways to put simulated and measured readings through an asset."""

import msgspec
import numpy as np
import polars as pl

from monitor import Asset, Samples
from monitor.config.plant import parse_plant
from monitor.estimation.track import TRACK
from tests.support import TWO_TANK

INDICATOR = """
[assets.line]
model = "indicator"
fails_at = 1
horizons = ["1 h"]
signals.value = {}
"""
PIPE = """
[assets.line]
model = "pipe"
fails_at = "100 kPa"
signals.pressure_drop = { unit = "Pa" }
"""
LIQUID_FILTER = """
[assets.line]
model = "pipe"
fails_at = "20 psi"
forecast_every = "1 s"
signals.time = { from = "Time(s)", unit = "s" }
signals.pressure_in = { from = "Upstream_Pressure(psi)", unit = "psi" }
signals.pressure_out = { from = "Downstream_Pressure(psi)", unit = "psi" }
"""
LIQUID_FLOW = 'signals.flow = { from = "Flow_Rate(ml/m)", unit = "ml/min" }\n'


def spec_of(text=TWO_TANK):
    return parse_plant(text).asset(None)


def samples_of(seconds, *columns):
    time = np.round(np.asarray(seconds) * 1e9).astype(np.int64)
    return Samples(time, np.column_stack(columns).astype(float))


def track_of(seconds, health, running=True):
    """What a filter would hand on that reads this health almost exactly."""
    track = np.zeros(len(seconds), TRACK)
    track["time"] = np.round(np.asarray(seconds) * 1e9)
    track["health"] = track["reading"] = health
    track["variance"] = track["reading_variance"] = 1e-6
    track["running"] = track["weight"] = running
    return track


def samples_from(run, spec):
    return samples_of(run.time, *(run.readings[signal.name] for signal in spec.signals))


def measured(file, spec):
    """A measured run's samples, read without the project's log reader."""
    frame = pl.read_csv(file)
    columns = (frame[signal.source].to_numpy() * signal.gain for signal in spec.signals)
    return samples_of(frame[spec.time.source].to_numpy(), *columns)


def monitored(run, text=TWO_TANK):
    spec = spec_of(text)
    return Asset(spec).update(samples_from(run, spec))


def reloaded(asset, text=None):
    """A new asset with the saved state of this one, and its notes on what starts afresh."""
    fresh = Asset(spec_of(text) if text else asset.spec)
    notes = fresh.restore(msgspec.msgpack.decode(msgspec.msgpack.encode(asset.state())))
    return fresh, notes
