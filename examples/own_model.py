"""A plant model of your own: one tank that drains through a clogging outlet.

A plant file beside this one uses it with `model = "own_model.py"`.
"""

import math

from monitor import custom_model

TANK_AREA = 4.0  # m²


def rates(v):
    outflow = v["open_area"] * math.sqrt(2 * 9.80665 * max(v["level"], 0.0))
    return {"level": (v["inflow"] - outflow) / TANK_AREA}


MODEL = custom_model(
    "one-tank",
    states={"level": (1.0, 10.0), "open_area": (0.05, 0.02)},
    health="area",
    sensors={"level": "length"},
    inputs={"inflow": "flow"},
    rates=rates,
    readings=lambda v: {"level": v["level"]},
    running=lambda v: v["inflow"] > 0.01,
)
