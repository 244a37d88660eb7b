import re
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
    assert "FORM: β = 2.32906; initial_crack 0.398, c 0.528, load 0.074" in printed


def test_the_suspension_has_the_reference_modes_and_nonlinear_lives(tmp_path, capsys, monkeypatch):
    printed = run("suspension", tmp_path, capsys, monkeypatch)
    assert "undamped modes: 0.9832, 1.2479, 13.2700, 14.0327 Hz" in printed
    assert "at 5, 50 and 95 %: 60,309,839; 60,348,998; 60,387,221 cycles" in printed


def test_the_chapters_buried_pipes_have_the_reference_lives_and_a_pc_of_1(
    tmp_path, capsys, monkeypatch
):
    printed = run("complex_probability", tmp_path, capsys, monkeypatch)
    for pressure, cycles in ((8, "6,654,290"), (5, "27,255,971"), (3, "126,185,050")):
        assert f"buried, {pressure} MPa: {cycles} cycles" in printed
    assert set(re.findall(r"Pc = (.*)", printed)) == {"1.000"}
    # The damage of a cycle goes as (Y √a)³, from a depth of 0.2 mm to one of 1 mm.
    first, final = (((1 + a / 4) / (1 - a / 8) ** 1.5 * a**0.5) ** 3 for a in (0.2, 1))
    pr = first / final
    assert printed.count(f"Pm = {1 - pr:.3f}i, Z = {pr:.3f} + {1 - pr:.3f}i") == 3
