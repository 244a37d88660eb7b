"""The buried pipes of Abou Jaoude's chapter on complex probability (2019), at three pressures.

Pr is the damage of a cycle as a share of the last cycle's. Then Pm = i (1 − Pr), Z = Pr + Pm and
Pc² = DOK − Chf, which is always 1. They restate the damage rate, and are no probability of failure.
Pressure scales only the time, so the three pipes have one curve of each index.

Run it as `python examples/complex_probability.py [FOLDER]`; it needs matplotlib.
"""

import json
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np


def studies():
    plant = Path(__file__).with_suffix(".toml")
    command = [Path(sys.executable).with_name("borewatch"), "life", plant, "--json"]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def indices(study):
    names = ("cycles", "damage", "survival", "pr", "dok", "chf", "mchf")
    found = {name: np.array([row[name] for row in study["history"]]) for name in names}
    pm = 1j * (1 - found["pr"])
    return {**found, "pm": pm, "z": found["pr"] + pm, "pc": np.sqrt(found["dok"] - found["chf"])}


def tell(label, found):
    print(f"{label}: {found['cycles'][-1]:,.0f} cycles")
    for row in range(0, len(found["cycles"]), 25):
        at = {name: column[row] for name, column in found.items()}
        print(
            f"  after {at['cycles']:,.0f}: D = {at['damage']:z.3f}, Pr = {at['pr']:.3f}, "
            f"Pm = {at['pm'].imag:.3f}i, Z = {at['z'].real:.3f} + {at['z'].imag:.3f}i, "
            f"DOK = {at['dok']:.3f}, Chf = {at['chf']:z.3f}, Pc = {at['pc']:.3f}"
        )


def plot(figure, label, found):
    age, age_label = found["cycles"] / 1e6, "million cycles"
    panels = (
        {"D": found["damage"], "1 − D": found["survival"]}
        | {"Pr": found["pr"], "Pm / i": found["pm"].imag},
        {"DOK": found["dok"], "Chf": found["chf"], "MChf": found["mchf"], "Pc": found["pc"]},
    )
    figure.suptitle(label)
    for place, curves in enumerate(panels, 1):
        axes = figure.add_subplot(3, 1, place, xlabel=age_label)
        for name, curve in curves.items():
            axes.plot(age, curve, label=name)
        axes.legend(fontsize="small", ncols=2)
    axes = figure.add_subplot(3, 1, 3, projection="3d")
    axes.plot(found["z"].real, found["z"].imag, age)
    axes.set(title="Z = Pr + Pm", xlabel="Pr", ylabel="Pm / i", zlabel=age_label)
    axes.view_init(elev=25, azim=-115)
    axes.locator_params(nbins=3)
    axes.set_box_aspect(None, zoom=0.85)


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "out"
    folder.mkdir(parents=True, exist_ok=True)
    figure = plt.figure(figsize=(13, 11), layout="constrained")
    for column, study in zip(figure.subfigures(1, 3), studies(), strict=True):
        label, found = f"buried, {study['highest_pressure_pa'] / 1e6:g} MPa", indices(study)
        tell(label, found)
        plot(column, label, found)
    figure.savefig(folder / "complex_probability.png", dpi=100)
    print(f"wrote {folder / 'complex_probability.png'}")
