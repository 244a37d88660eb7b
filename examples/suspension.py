"""The vehicle suspension of Abou Jaoude's thesis (2012), with Borewatch's public API alone.

A half car drives over a bump every two seconds. The force in its front spring bends a bar that
has a crack. The thesis takes the stress as E Δx / ℓ, which gives 40 GPa on the severe road, so
the bar and its C are this example's own, and the lives are not the thesis'.

Run it as `python examples/suspension.py [FOLDER]`; it needs matplotlib.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import linalg, signal

from monitor import Paris, Rainflow

BODY, INERTIA, WHEELS = 1200, 2100, (30, 25)  # kg, kg m², kg; pairs are front and rear
SPRINGS, DAMPERS, TYRE = (56e3, 42e3), (5e3, 4e3), 152e3  # N/m, N s/m, N/m
AXLES = (0.9, -1.2)  # m ahead of the centre of mass
ROADS = {"severe": (0.1, 0.15), "fair": (0.05, 0.1), "good": (0.025, 0.05)}  # m, and its scatter
SPEED, BUMP_EVERY, BUMP_LASTS, BUMPS, STEP = 50 / 3.6, 2.0, 0.25, 100, 0.005
DRIVING_PER_YEAR = 2.4 * 3600 * 365

ARM, WIDTH, THICKNESS = 0.15, 0.04, 0.03  # m: the bar that carries the spring
INITIAL, CRITICAL = 0.0002, THICKNESS / 8
BAR = Paris(1e-11, 2, "MPa-m", THICKNESS, geometry=(1.122, -1.4, 7.33, -13.08, 14))

# The coordinates are the body's heave and pitch, and the height of each wheel.
STRETCH = np.array([[1, AXLES[0], -1, 0], [1, AXLES[1], 0, -1]])
MASS = np.diag([BODY, INERTIA, *WHEELS])
DAMPING = STRETCH.T @ np.diag(DAMPERS) @ STRETCH
STIFFNESS = STRETCH.T @ np.diag(SPRINGS) @ STRETCH + np.diag([0, 0, TYRE, TYRE])


def undamped_modes():
    return np.sqrt(linalg.eigvalsh(STIFFNESS, MASS)) / (2 * np.pi)


def road(time, heights):
    """Parabolic bumps of those heights."""
    number, into = np.divmod(np.maximum(time, 0), BUMP_EVERY)
    share = np.minimum(into / BUMP_LASTS, 1)
    return heights[number.astype(int)] * 4 * share * (1 - share)


def bar_stress(time, heights):
    """The bending stress that the front spring's force adds, in pascals."""
    per_mass = np.linalg.inv(MASS)
    dynamics = np.block(
        [[np.zeros((4, 4)), np.eye(4)], [-per_mass @ STIFFNESS, -per_mass @ DAMPING]]
    )
    tyres = np.vstack([np.zeros((4, 2)), TYRE * per_mass[:, 2:]])
    force = np.r_[SPRINGS[0] * STRETCH[0], np.zeros(4)]
    rear_lag = (AXLES[0] - AXLES[1]) / SPEED
    ground = np.column_stack([road(time, heights), road(time - rear_lag, heights)])
    _, spring_force, _ = signal.lsim((dynamics, tyres, force, np.zeros((1, 2))), ground, time)
    return spring_force * ARM / (WIDTH * THICKNESS**2 / 6)


def load_per_bump(stress):
    """The one stress range that, once per bump, would grow the crack as all the cycles do."""
    counter = Rainflow()
    found = counter.update(stress), counter.open_cycles()
    return (sum(cycles.weight @ cycles.ranges**BAR.m for cycles in found) / BUMPS) ** (1 / BAR.m)


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "out"
    folder.mkdir(parents=True, exist_ok=True)
    print("undamped modes:", ", ".join(f"{mode:.4f}" for mode in undamped_modes()), "Hz")
    figure, (response, growth) = plt.subplots(1, 2, figsize=(12, 4.5), layout="constrained")
    time, depths = np.arange(0, BUMPS * BUMP_EVERY, STEP), np.linspace(INITIAL, CRITICAL, 80)
    for name, (height, scatter) in ROADS.items():
        stress = bar_stress(time, np.random.default_rng(1).normal(height, scatter * height, BUMPS))
        stress_range = load_per_bump(stress)
        bumps = np.array([BAR.cycles(INITIAL, depth, stress_range) for depth in depths])
        years = bumps * BUMP_EVERY / DRIVING_PER_YEAR
        print(f"{name} road: {stress_range / 1e6:.0f} MPa a bump, {years[-1]:.1f} years")
        response.plot(time[time < 6], stress[time < 6] / 1e6, label=name)
        growth.plot(years, 1000 * depths, label=name)
    response.set(title="Stress in the bar", xlabel="time (s)", ylabel="stress (MPa)")
    growth.set(title="Crack growth", xlabel="years, at 2.4 hours a day", ylabel="depth (mm)")
    growth.legend()
    figure.savefig(folder / "suspension.png", dpi=100)
    print(f"wrote {folder / 'suspension.png'}")
