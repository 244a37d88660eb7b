import numpy as np
import pytest

from monitor import Asset
from tests.feeding import LIQUID_FILTER, LIQUID_FLOW, measured, spec_of
from tests.support import shared


@pytest.mark.parametrize("flow", ["", LIQUID_FLOW], ids=["without flow", "with flow"])
def test_each_liquid_filter_fails_within_6_s_of_its_first_sample_past_20_psi(flow):
    spec, files = spec_of(LIQUID_FILTER + flow), sorted(shared("data/liquid-filter").iterdir())
    assert len(files) == 24
    for file in files:
        time, _, upstream, downstream = np.loadtxt(file, delimiter=",", skiprows=1).T[:4]
        output = Asset(spec).update(measured(file, spec))
        failed = [f.time / 1e9 for f in output.forecasts if f.status == "failed"]
        assert failed[0] == pytest.approx(time[np.argmax(upstream - downstream > 20)], abs=6)
        # The pump stops at the end of some runs, which is no cleaning.
        assert failed == [f.time / 1e9 for f in output.forecasts[-len(failed) :]], file
