"""The examples in the manual run, and its links lead somewhere."""

import re
import shlex
import shutil

import pytest
import typer
from typer.testing import CliRunner

from monitor.cli import build_app
from monitor.config.plant import parse_plant
from tests.support import ROOT, TWO_TANK

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
LINE = TWO_TANK.replace("assets.line", "assets.line-1") + 'simulation.life = "30 min"\n'
TRUNK = """
[assets.trunk]
signals.pressure = { from = "P", unit = "MPa" }
fatigue.radius = "240 mm"
fatigue.wall = "8 mm"
fatigue.initial_crack = "0.2 mm"
fatigue.paris = { c = 5.2e-13, m = 3, units = "N-mm" }
"""
APP = build_app()


def blocks(language):
    fenced = re.compile(rf"```{language}\n(.*?)```", re.S)
    return [
        pytest.param(text, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, text in enumerate(fenced.findall(page.read_text()))
        if language != "sh" or re.search("^borewatch ", text, re.M)
    ]


def run(*arguments):
    result = CliRunner().invoke(APP, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """What the manual takes its reader to have: a plant file, logs and a store."""
    folder = tmp_path_factory.mktemp("reader")
    plant = folder / "plant.toml"
    plant.write_text(LINE)
    (folder / "past").mkdir()
    for seed, name in enumerate(["export", "past/1", "past/2", "past/3", "archive"]):
        run("simulate", plant, "--seed", seed, "--out", folder / f"{name}.csv")
    hours = (f"2025-01-01T{hour:02}:00Z,{3 + hour % 2 * 3}\n" for hour in range(24))
    (folder / "pressure.csv").write_text("time,P\n" + "".join(hours))
    (folder / "well.toml").write_text(LINE + 'simulation.wear = "healthy"')
    run("simulate", folder / "well.toml", "--for", "1h", "--out", folder / "healthy.csv")
    run("replay", plant, folder / "export.csv", "--save")
    return folder


@pytest.fixture
def reader(files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "reader"))
    return tmp_path / "reader"


@pytest.mark.parametrize("text", blocks("toml"))
def test_each_plant_file_is_valid(text, tmp_path):
    whole = text if re.search(r"^\[+(assets|fleet)", text, re.M) else text + LINE
    for table in blocks("csv"):
        for name in re.findall(r'"([\w-]+\.csv)"', text):
            (tmp_path / name).write_text(table.values[0])
    assert parse_plant(whole, tmp_path / "plant.toml").assets


def needs_a_server(words):
    """Tests of their own run these against real servers, so here they are only parsed."""
    publishes = words[0] == "simulate" and "--out" not in words
    connects = "--scheduler" in words or "--live" in words
    return publishes or connects or words[0] in ("run", "demo", "bridge", "worker")


@pytest.mark.parametrize("text", blocks("sh"))
def test_each_command_runs(text, reader):
    for line in re.findall("^borewatch (.*)", text, re.M):
        command, _, target = line.split(" #")[0].partition(" > ")
        words = []
        for word in shlex.split(command):  # an absolute path is kept inside the reader's folder
            words += sorted(map(str, reader.glob(word))) if "*" in word else [word.lstrip("/")]
        if words[0] == "life" or "trunk" in words:
            (reader / "plant.toml").write_text(LINE + TRUNK)
        if "pressure.csv" in words:
            (reader / "plant.toml").write_text(TRUNK)
        if needs_a_server(words):
            parser = typer.main.get_command(APP).commands[words[0]]
            assert parser.make_context(words[0], words[1:]).params
        elif target:
            (reader / target.strip()).write_text(run(*words))
        else:
            run(*words)


@pytest.mark.parametrize("text", blocks("python"))
def test_each_python_example_runs(text, reader, capsys):
    names = {}
    exec(text, names)
    assert capsys.readouterr().out or "MODEL" in names


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_each_link_leads_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\((docs/[\w/-]+\.md)", PAGES[0].read_text()))
    assert linked == {str(page.relative_to(ROOT)) for page in (ROOT / "docs").rglob("*.md")}
