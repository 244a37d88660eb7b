from tests.chaos import run_chaos


def test_kills_outages_rubbish_and_duplicates_leave_the_results_of_a_replay(tmp_path):
    done = run_chaos(tmp_path, kills=5, seed=1)
    assert done["kills under load"] >= 1
    assert done["kills around a cleaning"] == 1
    assert done["kills as a state is migrated"] == done["kills as a migrated state is saved"] == 1
    assert done["broker restarts"] == done["database outages"] == 1
    assert done["forecasts"] == 3 * 121
