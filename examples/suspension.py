"""The vehicle suspension of Abou Jaoude's thesis (2012), with Borewatch's public API alone.

A half car drives over a bump every two seconds. The force in its front spring bends a bar that
has a crack. The thesis takes the stress as E Δx / ℓ, which gives 40 GPa on the severe road, so
the bar and its C are this example's own, and the lives are not the thesis'.

Each road is worked with even bumps, with random bumps, and with a random initial crack as well:
first by Paris' law, and then by the thesis' nonlinear law with the thesis' own constants.

Run it as `python examples/suspension.py [FOLDER]`; it needs matplotlib.
"""

import math
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import linalg, signal, stats

from monitor import DamagePath, NonlinearDamage, Paris, Rainflow

BODY, INERTIA, WHEELS = 1200, 2100, (30, 25)  # kg, kg m², kg; pairs are front and rear
SPRINGS, DAMPERS, TYRE = (56e3, 42e3), (5e3, 4e3), 152e3  # N/m, N s/m, N/m
AXLES = (0.9, -1.2)  # m ahead of the centre of mass
ROADS = {"severe": (0.1, 0.15), "fair": (0.05, 0.1), "good": (0.025, 0.05)}  # m, and its scatter
SPEED, BUMP_EVERY, BUMP_LASTS, BUMPS, STEP = 50 / 3.6, 2.0, 0.25, 100, 0.005
DRIVING_PER_YEAR = 2.4 * 3600 * 365

ARM, WIDTH, THICKNESS = 0.15, 0.04, 0.03  # m: the bar that carries the spring
INITIAL, CRITICAL = 0.0002, THICKNESS / 8
BAR = Paris(1e-11, 2, "MPa-m", THICKNESS, geometry=(1.122, -1.4, 7.33, -13.08, 14))
INITIAL_SD = 2.945e-6  # m
LOG_VARIANCE = math.log1p((INITIAL_SD / INITIAL) ** 2)
CRACK = stats.lognorm(LOG_VARIANCE**0.5, scale=INITIAL * math.exp(-LOG_VARIANCE / 2))
DEPTHS = CRACK.isf([0.05, 0.5, 0.95])  # life falls with depth, so these give its quantiles

NONLINEAR = NonlinearDamage(endurance=180e6)
THESIS_CRITICAL = 0.025  # m: an eighth of the thesis' own part
AMPLITUDE_PER_HEIGHT = 280e6 / ROADS["fair"][0]  # the thesis' one amplitude, on the middle road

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


def years(bumps):
    return np.asarray(bumps) * BUMP_EVERY / DRIVING_PER_YEAR


def linear_cases(name, response, growth):
    height, scatter = ROADS[name]
    time, depths = np.arange(0, BUMPS * BUMP_EVERY, STEP), np.linspace(INITIAL, CRITICAL, 80)
    even = load_per_bump(bar_stress(time, np.full(BUMPS, height)))
    stress = bar_stress(time, np.random.default_rng(1).normal(height, scatter * height, BUMPS))
    random = load_per_bump(stress)
    ages = years([BAR.cycles(INITIAL, depth, random) for depth in depths])
    early, _, late = years([BAR.cycles(depth, CRITICAL, random) for depth in DEPTHS])
    print(f"{name} road: {random / 1e6:.0f} MPa a bump, {ages[-1]:.1f} years")
    print(f"  with even bumps: {years(BAR.cycles(INITIAL, CRITICAL, even)):.2f} years")
    print(f"  with random bumps and a random crack: {early:.2f} to {late:.2f} years (90 %)")
    response.plot(time[time < 6], stress[time < 6] / 1e6, label=name)
    growth.plot(ages, 1000 * depths, label=name)


def nonlinear_path(amplitudes, depth):
    """The thesis starts this law from a damage of a0 / (ac − a0)."""
    level = math.inf, NONLINEAR.life(amplitudes)
    return DamagePath(NONLINEAR.curve, [level], initial=depth / (THESIS_CRITICAL - depth))


def nonlinear_cases(name, damage):
    height, scatter = ROADS[name]
    even = AMPLITUDE_PER_HEIGHT * height
    random = stats.norm(even, scatter * even).ppf((np.arange(1000) + 0.5) / 1000)
    path = nonlinear_path(random, INITIAL)
    print(f"{name} road, nonlinear law at {even / 1e6:.0f} MPa:")
    if path.life == math.inf:
        print("  below the endurance limit, so it never fails")
        return
    for bumps, amplitudes in (("even", even), ("random", random)):
        lives = "; ".join(f"{nonlinear_path(amplitudes, depth).life:,.0f}" for depth in DEPTHS)
        print(f"  {bumps} bumps: {nonlinear_path(amplitudes, INITIAL).life:,.0f} cycles")
        print(f"  {bumps} bumps and a random crack, at 5, 50 and 95 %: {lives} cycles")
    cycles = np.linspace(0, path.life, 400)
    (line,) = damage.plot(years(cycles), path.damage(cycles), label=f"{name}, nonlinear")
    damage.plot(years([0, path.life]), [0, 1], ":", color=line.get_color(), label=f"{name}, Miner")


def plot_random_crack(axes):
    risks = np.linspace(0.001, 0.999, 100)
    even = AMPLITUDE_PER_HEIGHT * ROADS["fair"][0]
    cracks = CRACK.isf(risks)
    for law, lives in (
        ("Paris", [BAR.cycles(depth, CRITICAL, even) for depth in cracks]),
        ("nonlinear", [nonlinear_path(even, depth).life for depth in cracks]),
    ):
        axes.plot(100 * (lives / np.median(lives) - 1), risks, label=law)
    axes.set(title="Life with a random initial crack", xlabel="life, from its median (%)")
    axes.set_ylabel("probability of failure")


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "out"
    folder.mkdir(parents=True, exist_ok=True)
    print("undamped modes:", ", ".join(f"{mode:.4f}" for mode in undamped_modes()), "Hz")
    figure, grid = plt.subplots(2, 2, figsize=(12, 8.5), layout="constrained")
    response, growth, damage, spread = grid.flat
    for name in ROADS:
        linear_cases(name, response, growth)
    for name in ROADS:
        nonlinear_cases(name, damage)
    plot_random_crack(spread)
    driving = "years, at 2.4 hours a day"
    response.set(title="Stress in the bar", xlabel="time (s)", ylabel="stress (MPa)")
    growth.set(title="Crack growth", xlabel=driving, ylabel="depth (mm)")
    damage.set(title="Nonlinear damage under random bumps", xlabel=driving, ylabel="damage")
    for axes in grid.flat:
        axes.legend()
    figure.savefig(folder / "suspension.png", dpi=100)
    print(f"wrote {folder / 'suspension.png'}")
