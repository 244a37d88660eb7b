import runpy
import sys

from tests.support import ROOT


def run(name, folder, capsys, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setattr(sys, "argv", [name, str(folder)])
    runpy.run_path(str(ROOT / f"examples/{name}.py"), run_name="__main__")
    assert (folder / f"{name}.png").stat().st_size > 20_000
    return capsys.readouterr().out


def test_the_papers_cases_give_the_reference_values(tmp_path, capsys, monkeypatch):
    printed = run("fatigue_papers", tmp_path, capsys, monkeypatch)
    assert "buried, 3 MPa: 126,185,050 cycles" in printed
    assert "nonlinear: damage 0.193133 at half of 61,948,008 cycles" in printed


def test_the_suspension_has_the_reference_modes(tmp_path, capsys, monkeypatch):
    printed = run("suspension", tmp_path, capsys, monkeypatch)
    assert "undamped modes: 0.9832, 1.2479, 13.2700, 14.0327 Hz" in printed
