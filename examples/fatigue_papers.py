"""The pipeline cases of Abou Jaoude's papers on fatigue, worked from their equations.

Run it as `python examples/fatigue_papers.py [FOLDER]`; it needs matplotlib.
"""

import json
import math
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from monitor import DamagePath, NonlinearDamage, Paris

RADIUS, WALL, INITIAL, CRITICAL = 0.24, 0.008, 0.0002, 0.001
C_BY_SETTING = {"unburied": 5.2e-13, "buried": 1.3e-14, "offshore": 2e-11}


def plot_settings(axes):
    """A steady outside pressure moves the mean stress and not its range, so only C differs."""
    depths = np.linspace(1.02 * INITIAL, CRITICAL, 80)
    for number, (setting, c) in enumerate(C_BY_SETTING.items()):
        law = Paris(c, 3, "N-mm", WALL)
        for megapascals, style in ((8, "-"), (5, "--"), (3, ":")):
            stress = megapascals * 1e6 * RADIUS / WALL
            cycles = [law.cycles(INITIAL, depth, stress) for depth in depths]
            label = f"{setting}, {megapascals} MPa"
            damage = (depths - INITIAL) / (CRITICAL - INITIAL)
            axes.semilogx(cycles, damage, style, color=f"C{number}", label=label)
            print(f"{label}: {cycles[-1]:,.0f} cycles")
    axes.set(title="Three pressures in three settings", xlabel="cycles", ylabel="damage")


def plot_nonlinear(axes):
    law = NonlinearDamage(endurance=180e6)
    life = law.life(amplitude=280e6)
    cycles = np.linspace(0, life, 400)
    for name, rule in (("linear (Miner)", "miner"), ("nonlinear", law.curve)):
        path = DamagePath(rule, [(math.inf, life)])
        axes.plot(cycles, path.damage(cycles), label=name)
        print(f"{name}: damage {path.damage(life / 2):.6f} at half of {life:,.0f} cycles")
    axes.set(title="Linear against nonlinear damage", xlabel="cycles", ylabel="damage")


def plot_order(axes):
    """A quarter of the life at a high load, and then a low one until failure."""
    for rule in ("miner", "damage-curve", "double-damage-curve", "double-linear"):
        path = DamagePath(rule, [(166_357 / 4, 166_357), (math.inf, 3_154_626)])
        cycles = np.linspace(0, path.life, 600)
        axes.plot(cycles, path.damage(cycles), label=rule)
        print(f"8 MPa and then 3 MPa, {rule}: {path.life:,.0f} cycles")
    axes.set(title="8 MPa, then 3 MPa", xlabel="cycles", ylabel="damage")


def plot_stochastic(axes, study):
    rows = study["distribution"]
    axes.plot([row["cycles"] for row in rows], [row["density"] for row in rows], label="density")
    for row in study["quantiles"]:
        print(f"random crack and peaks: {row['cycles']:,.0f} cycles at β = {row['beta']:z.2f}")
    axes.set(title="Random initial crack and peak pressure", xlabel="cycles to failure")


def plot_crack(axes, study):
    found = study["at_age"]
    rows, age = found["depth_distribution"], found["age"]["cycles"]
    axes.plot([row["depth"] for row in rows], [row["density"] for row in rows], label="density")
    axes.set(title=f"The crack after {age:,.0f} cycles", xlabel="depth (mm)")


def plot_form(axes, study):
    form = study["at_age"]["form"]
    shares = {name: row["share"] for name, row in form["inputs"].items()}
    axes.barh(list(shares), list(shares.values()), label="share of the uncertainty")
    axes.set(title=f"FORM at the same age, with more scatter: β = {form['beta']:.3f}", xlim=(0, 1))
    print(f"FORM: β = {form['beta']:.5f};", ", ".join(f"{k} {v:.3f}" for k, v in shares.items()))


def plot_remaining(axes, study):
    rows = study["history"]
    age, stated, low, high = (
        [row[key] for row in rows]
        for key in ("cycles", "rul_cycles", "rul_p05_cycles", "rul_p95_cycles")
    )
    axes.plot(age, stated, label="at the stated values")
    axes.fill_between(age, low, high, alpha=0.25, label="90 %")
    axes.set(title="Remaining life against age", xlabel="cycles", ylabel="cycles")
    axes.locator_params(nbins=5)


def studies():
    plant = Path(__file__).with_suffix(".toml")
    program = Path(sys.executable).with_name("borewatch")
    command = [program, "life", plant, "--age", "50000", "--json"]
    printed = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    return {study["asset"]: study for study in json.loads(printed)}


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "out"
    folder.mkdir(parents=True, exist_ok=True)
    layout = [["settings"] * 2, ["nonlinear", "order"], ["life", "remaining"], ["crack", "form"]]
    figure, grid = plt.subplot_mosaic(layout, figsize=(12, 14), layout="constrained")
    plot_settings(grid["settings"])
    plot_nonlinear(grid["nonlinear"])
    plot_order(grid["order"])
    found = studies()
    plot_stochastic(grid["life"], found["unburied"])
    plot_remaining(grid["remaining"], found["unburied"])
    plot_crack(grid["crack"], found["unburied"])
    plot_form(grid["form"], found["uncertain"])
    for axes in grid.values():
        axes.legend(fontsize="small")
    figure.savefig(folder / "fatigue_papers.png", dpi=100)
    print(f"wrote {folder / 'fatigue_papers.png'}")
