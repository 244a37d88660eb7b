"""The two-tank experiment of Moulahi and Ben Hmida (2020), from step clogging to remaining life.

Run it as `python examples/two_tank_paper.py [FOLDER]`; it needs matplotlib.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from monitor import Asset, Samples, WienerProcess, load_plant
from simulators import Healthy, Steps, TwoTank, Wiener, simulate

PAPER = TwoTank(outlet_area=1 / 32, inflow=5.0, levels=(0.5, 0.01))
SPEC = load_plant(Path(__file__).with_suffix(".toml")).assets["paper"]
HOUR = 3600


def monitored(wear, duration):
    """A simulated run of the paper's plant, and a forecast for each of its samples."""
    run = simulate(PAPER, wear, duration, every=5, seed=1, noise={"inflow": 0})
    readings = np.column_stack([run.readings[signal.name] for signal in SPEC.signals])
    samples = Samples(np.round(run.time * 1e9).astype(np.int64), readings)
    return run, Asset(SPEC).update(samples).forecasts


def plot_residuals(axes):
    run, forecasts = monitored(Healthy(), 1500)
    for name in ("level_1", "level_2"):
        residual = run.readings[name] - [forecast.estimates[name] for forecast in forecasts]
        axes.plot(run.time, 100 * residual, lw=0.7, label=name)
        print(f"{name}: residual mean {residual.mean():.4f} m, deviation {residual.std():.4f} m")
    axes.axhspan(-2, 2, color="0.92", zorder=0, label="±2σ of the sensors")
    axes.set(title="Healthy plant", xlabel="time (s)", ylabel="reading − estimate (cm)")


def plot_steps(axes):
    steps = Steps([(500, 0.3 * 0.25), (1000, 0.5 * 0.25), (1500, 0.7 * 0.25)])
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
    figure, grid = plt.subplots(2, 2, figsize=(12, 8), layout="constrained")
    plots = (plot_residuals, plot_steps, plot_life, plot_densities)
    for plot, axes in zip(plots, grid.flat, strict=True):
        plot(axes)
        axes.legend()
    figure.savefig(folder / "two_tank_paper.png", dpi=100)
    print(f"wrote {folder / 'two_tank_paper.png'}")
