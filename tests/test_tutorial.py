"""The tutorial's commands print what it shows, and what it concludes from that is true."""

import re

import pytest

from tests.tutorial import agree, follow


def printed(steps, command):
    return ["\n".join(step.printed) for step in steps if step.command.startswith(command)]


def test_the_tutorial_goes_as_it_says(tmp_path):
    steps = follow(tmp_path)
    assert [pair for step in steps for pair in step.differences()] == [], (
        "`python -m tests.tutorial` refreshes the page"
    )

    # The truth is in simulators/export.toml, and in the simulator's default for a temperature.
    replay = printed(steps, "borewatch replay")[0]
    assert float(re.search(r"to the power (\S+)", replay)[1]) == pytest.approx(1.6, abs=0.05)
    assert float(re.search(r"moves by (\S+)", replay)[1]) == pytest.approx(-2.4, abs=0.2)
    assert float(re.search(r"It runs (\d+)", replay)[1]) == pytest.approx(500 / 7, abs=2)

    [backtest] = printed(steps, "borewatch backtest")
    shortest_h = {}
    for name in ("one-day", "three-days"):
        lead, unit = re.split(r"\s{2,}", re.search(f"{name} .*", backtest)[0])[5].split()
        shortest_h[name] = float(lead) * {"min": 1 / 60, "h": 1, "d": 24}[unit]
    assert shortest_h["one-day"] < 24
    assert shortest_h["three-days"] >= 48


@pytest.mark.parametrize(
    ("real", "agrees"),
    [
        ("line-1   degrading 0.66 bar 47 h in 81 %, 9 lives 2026-01-02 06:00:00", True),
        ("line-1 learning 0.67 bar 2.1 d in 74 %, 8 lives 2026-01-01 00:00:00", False),
        ("line-1 degrading 0.3 bar 2.1 d in 74 %, 8 lives 2026-01-01 00:00:00", False),
        ("line-1 degrading 0.67 bar 2.1 h in 74 %, 8 lives 2026-01-01 00:00:00", False),
        ("line-1 degrading 0.67 bar 2.1 d in 40 %, 8 lives 2026-01-01 00:00:00", False),
        ("line-1 degrading 0.67 bar 2.1 d in 74 %, 2 lives 2026-01-01 00:00:00", False),
    ],
)
def test_figures_may_move_a_little_and_words_not_at_all(real, agrees):
    shown = "line-1 degrading 0.67 bar 2.1 d in 74 %, 8 lives 2026-01-01 00:00:00"
    assert agree(shown, real) == agrees
