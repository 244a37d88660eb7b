"""Diagnosis on measured data: Petrobras 3W wells, WHUT's pipe loop and the filter runs."""

import numpy as np
import polars as pl
import pytest

from monitor import Asset
from tests.feeding import LIQUID_FILTER, LIQUID_FLOW, measured, samples_of, spec_of
from tests.support import shared

DUST_FILTER = """
[assets.line]
model = "pipe"
fails_at = "600 Pa"
signals.time = { from = "Zeit", unit = "s" }
signals.pressure_drop = { from = "Differenzdruck", unit = "Pa" }
signals.flow = { from = "Durchfluss" }
conditions.feed = { from = "Vorschub" }
"""


def well(name, column, limit):
    frame = pl.read_csv(shared(f"data/wells/{name}.csv"))
    spec = spec_of(
        f'[assets.well]\nmodel = "pipe"\nfails_at = "{limit}"\nforecast_every = "10 min"\n'
        'signals.pressure_drop = { unit = "Pa" }'
    )
    output = Asset(spec).update(samples_of(np.arange(len(frame)), frame[column]))
    return frame, output, [event for event in output.events if event.state == "firing"]


def test_scale_in_a_choke_reads_as_degrading():
    _, output, faults = well("choke-scaling", "P-MON-CKP", "3 MPa")
    assert {forecast.status for forecast in output.forecasts[-6:]} == {"degrading"}
    assert faults == []


def test_a_sudden_restriction_is_an_event_within_two_minutes_of_its_label():
    frame, _, [fault] = well("sudden-restriction", "P-MON-CKP", "7 MPa")
    assert fault.name == "sudden-blockage"
    assert 0 < fault.time / 1e9 - np.argmax(frame["class"].to_numpy() == 106) < 120


@pytest.mark.parametrize(
    ("name", "column", "cause"),
    [
        ("choke-scaling", "P-PDG", "sensor-frozen"),
        ("sudden-restriction", "P-PDG", "sensor-frozen"),
        ("broken-sensors", "P-PDG", "sensor-out-of-range"),
        ("broken-sensors", "P-TPT", "sensor-out-of-range"),
        ("broken-sensors", "P-JUS-CKGL", "sensor-out-of-range"),
    ],
)
def test_a_frozen_or_absurd_well_sensor_is_a_sensor_fault(name, column, cause):
    _, output, faults = well(name, column, "30 MPa")
    assert [fault.name for fault in faults] == [cause]
    assert cause in output.forecasts[-1].flags
    assert {forecast.status for forecast in output.forecasts} <= {"learning", "stable"}


@pytest.mark.parametrize("meter", ["flow1", "flow2"])
def test_the_healthy_pipe_loop_never_degrades_though_one_meter_spikes(meter):
    frame = pl.read_csv(shared("data/loggers/pipe-loop-healthy.csv"))
    spec = spec_of(
        '[assets.loop]\nmodel = "pipe"\nfails_at = "12 kPa"\nrated_flow = "1.4 m^3/s"\n'
        'forecast_every = "5 s"\nsignals.flow = { unit = "m^3/s" }\n'
        'signals.pressure_in = { unit = "Pa" }\nsignals.pressure_out = { unit = "Pa" }'
    )
    columns = frame["pre1"] * 1e6, frame["pre2"] * 1e6, frame[meter]
    output = Asset(spec).update(samples_of(np.arange(len(frame)) / 10, *columns))
    assert {forecast.status for forecast in output.forecasts} <= {"learning", "stable"}
    assert output.events == []


@pytest.mark.parametrize(
    ("folder", "text"), [("liquid", LIQUID_FILTER + LIQUID_FLOW), ("dust", DUST_FILTER)]
)
def test_a_filter_that_clogs_has_no_other_fault(folder, text):
    spec = spec_of(text.replace('"1 s"', '"1 min"'))
    for file in sorted(shared(f"data/{folder}-filter").iterdir()):
        asset = Asset(spec)
        events = asset.update(measured(file, spec)).events
        assert [event for event in events if event.severity != "info"] == [], file
        assert asset.left_out() == {}
