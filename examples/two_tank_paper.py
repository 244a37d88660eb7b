"""The two-tank experiment of Moulahi and Ben Hmida (2020), from step clogging to remaining life.

Run it as `python examples/two_tank_paper.py [FOLDER]`; it needs matplotlib.
"""

import sys
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import integrate

from monitor import Asset, Samples, WienerProcess, fit_wiener, load_plant
from simulators import Healthy, Steps, TwoTank, Wiener, simulate

PAPER = TwoTank(outlet_area=1 / 32, inflow=5.0, levels=(0.5, 0.01))
SPEC = load_plant(Path(__file__).with_suffix(".toml")).assets["paper"]
HOUR, EVERY = 3600, 5  # s
LEVELS, TANK_AREA, GRAVITY, LIMIT = ("level_1", "level_2"), 16, 9.80665, 0.2  # m², m/s², m²
FITTED_HOURS = 6
SETTLED = 5  # samples, after which the filter has left its starting guess


@cache
def monitored(wear, duration):
    """A simulated run of the paper's plant, and a forecast for each of its samples."""
    run = simulate(PAPER, wear, duration, every=EVERY, seed=1, noise={"inflow": 0})
    readings = np.column_stack([run.readings[signal.name] for signal in SPEC.signals])
    samples = Samples(np.round(run.time * 1e9).astype(np.int64), readings)
    return run, Asset(SPEC).update(samples).forecasts


def estimates(forecasts):
    return np.array([[forecast.estimates[name] for forecast in forecasts] for name in LEVELS])


def plot_levels(axes):
    run, forecasts = monitored(Healthy(), 1500)
    for name, estimate in zip(LEVELS, estimates(forecasts), strict=True):
        axes.plot(run.time[::6], run.readings[name][::6], ".", label=f"{name}, read")
        axes.plot(run.time, estimate, "k", lw=0.8)
    axes.plot([], [], "k", lw=0.8, label="estimated")
    axes.set(title="Healthy plant", xlabel="time (s)", ylabel="level (m)")


def predictions(forecasts):
    """The levels that each estimate foretells for the next sample, by the plant's equations."""
    areas = np.array([[f.health for f in forecasts], [PAPER.outlet_area] * len(forecasts)])

    def rates(_, levels):
        through, out = areas * np.sqrt(2 * GRAVITY * np.maximum(levels.reshape(2, -1), 0))
        return np.r_[PAPER.inflow - through, through - out] / TANK_AREA

    path = integrate.solve_ivp(rates, (0, EVERY), estimates(forecasts).ravel(), rtol=1e-8)
    return path.y[:, -1].reshape(2, -1)


def plot_innovations(axes):
    """A sound filter's are unbiased, white, and within 2σ about 95 % of the time."""
    run, forecasts = monitored(Healthy(), 1500)
    for name, predicted in zip(LEVELS, predictions(forecasts[SETTLED:-1]), strict=True):
        innovation = run.readings[name][SETTLED + 1 :] - predicted
        sd, lag_1 = innovation.std(), np.corrcoef(innovation[1:], innovation[:-1])[0, 1]
        (dots,) = axes.plot(run.time[SETTLED + 1 :], 100 * innovation, ".", ms=3, label=name)
        axes.axhspan(-200 * sd, 200 * sd, color=dots.get_color(), alpha=0.1, label="its ±2σ")
        print(
            f"{name}: innovation mean {innovation.mean():z.4f} m, deviation {sd:.4f} m, "
            f"{np.mean(abs(innovation) < 2 * sd):.0%} within 2σ, lag-1 correlation {lag_1:z.2f}"
        )
    axes.set(title="Innovations", xlabel="time (s)", ylabel="reading − prediction (cm)")


def plot_steps(axes):
    steps = Steps(((500, 0.3 * 0.25), (1000, 0.5 * 0.25), (1500, 0.7 * 0.25)))
    run, forecasts = monitored(steps, 2000)
    axes.plot(run.time, run.health, "k", lw=1, label="true")
    axes.plot(run.time, [forecast.health for forecast in forecasts], label="estimated")
    axes.set(title="Step clogging", xlabel="time (s)", ylabel="open area (m²)")


def plot_life(axes):
    run, forecasts = monitored(Wiener(life=12 * HOUR), 16 * HOUR)
    low, median, high = np.transpose([(f.rul_p05_s, f.rul_p50_s, f.rul_p95_s) for f in forecasts])
    hours = run.time / HOUR
    axes.fill_between(hours, low / HOUR, np.minimum(high / HOUR, 99), alpha=0.25, label="90 %")
    axes.plot(hours, median / HOUR, lw=1, label="median")
    axes.plot(hours, run.remaining_life() / HOUR, "k", lw=1, label="true")
    axes.set(title="Gradual clogging", xlabel="time (h)", ylabel="remaining life (h)", ylim=(0, 25))


def fitted():
    """The Wiener process of the first hours, and the area that is then left to lose.

    The estimates are taken 10 minutes apart. From one sample to the next, their increments would
    measure the filter and not the plant.
    """
    run, forecasts = monitored(Wiener(life=12 * HOUR), 16 * HOUR)
    rows = slice(600 // EVERY, FITTED_HOURS * HOUR // EVERY + 1, 600 // EVERY)
    hours, area = run.time[rows] / HOUR, np.array([f.health for f in forecasts[rows]])
    return fit_wiener([(hours, -area)]), hours, area


def plot_paths(axes):
    process, hours, area = fitted()
    step, rng = 0.02, np.random.default_rng(1)
    ahead = np.arange(step, 12, step)
    losses = rng.normal(process.drift * step, process.diffusion * step**0.5, (30, len(ahead)))
    paths = area[-1] - losses.cumsum(axis=1)
    paths[np.minimum.accumulate(paths, axis=1) < LIMIT] = np.nan
    axes.plot(hours[-1] + ahead, paths.T, color="C1", lw=0.4)
    axes.plot(hours, area, label="estimated, and fitted")
    axes.axhline(LIMIT, color="k", lw=1, label="limit")
    axes.set(title="Paths of the fitted process", xlabel="time (h)", ylabel="open area (m²)")


def plot_monte_carlo(axes):
    process, _, area = fitted()
    distance = area[-1] - LIMIT
    until = process.life_quantile(0.9999, distance)
    lives = process.simulate_lives(until, distance, paths=10_000, steps=1000)
    edges = np.linspace(0, until, 51)
    axes.hist(lives, edges + until / 2000, density=True, alpha=0.4, label="Monte Carlo")
    ahead = np.linspace(0, until, 400)
    axes.plot(ahead, process.life_density(ahead, distance), "k", label="closed form")
    axes.set(title=f"Remaining life at {FITTED_HOURS} h, from the fit", ylabel="density")
    axes.set_xlabel("remaining life (h)")
    print(f"fitted: drift {process.drift:.5f} m²/h, diffusion {process.diffusion:.5f} m²/√h")
    for p in (0.05, 0.5, 0.95):
        drawn, exact = np.quantile(lives, p), process.life_quantile(p, distance)
        print(f"{p:.0%} life: Monte Carlo {drawn:.2f} h, closed form {exact:.2f} h")


def plot_densities(axes):
    """The paper's own path falls 0.00075 m² per unit of time, towards a limit of 0.2 m²."""
    process, ahead = WienerProcess(drift=0.00075, diffusion=0.0005), np.linspace(0, 60, 400)
    for now, area in ((20, 0.230), (30, 0.222), (40, 0.215)):
        axes.plot(ahead, process.life_density(ahead, area - 0.2), label=f"seen from time {now}")
        print(f"at time {now}: median remaining life {process.life_quantile(0.5, area - 0.2):.1f}")
    axes.set(title="Remaining-life density", xlabel="remaining life (paper's time units)")
    axes.set_ylabel("density")


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "out"
    folder.mkdir(parents=True, exist_ok=True)
    figure, grid = plt.subplot_mosaic("ab;cd;ef;gg", figsize=(12, 14), layout="constrained")
    plots = (
        *(plot_levels, plot_innovations, plot_steps, plot_life),
        *(plot_paths, plot_monte_carlo, plot_densities),
    )
    for plot, axes in zip(plots, grid.values(), strict=True):
        plot(axes)
        axes.legend()
    figure.savefig(folder / "two_tank_paper.png", dpi=100)
    print(f"wrote {folder / 'two_tank_paper.png'}")
