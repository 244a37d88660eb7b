import re
import sys
import tracemalloc

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from monitor import InputError, load_plant
from monitor.config.plant import parse_plant
from monitor.sources.payloads import Decoder
from tests.support import TWO_TANK

TEMPLATE = TWO_TANK.replace("assets.line", "templates.line")
IN_FILE = '[[fleet]]\ntemplate = "line"\nfile = "lines.csv"\n'


def load(folder, table, template=TEMPLATE, encoding="utf-8"):
    (folder / "lines.csv").write_bytes(table.encode(encoding))
    (folder / "plant.toml").write_text(template + IN_FILE)
    return load_plant(folder / "plant.toml")


def written_out(name, *changes):
    """The same asset as a section of its own, with no template."""
    text = TWO_TANK.replace("assets.line", f'assets."{name}"')
    for old, new in changes:
        text = text.replace(old, new)
    return parse_plant(text).asset(name)


def test_an_asset_takes_from_its_template_what_it_does_not_set():
    own = '[assets.a]\ntemplate = "line"\npipe_area = "0.3 m^2"\nsignals.level_1.from = "LT1"'
    expected = written_out("a", ("0.25 m^2", "0.3 m^2"), ('"h1"', '"LT1"'))
    assert parse_plant(TEMPLATE + own).assets == {"a": expected}


def test_a_fleet_may_list_its_assets_in_the_plant_file():
    fleet = '[[fleet]]\ntemplate = "line"\n[fleet.assets]\na = {}\nb = { tank_area = "9 m^2" }'
    assert parse_plant(TEMPLATE + fleet).assets == {
        "a": written_out("a"),
        "b": written_out("b", ("16 m^2", "9 m^2")),
    }


@pytest.mark.parametrize(
    ("table", "encoding"),
    [
        ("asset,pipe_area\nSüd,0.3 m^2\nb,\n", "utf-8"),
        ("Asset,pipe_area [m²],,\r\nSüd,0.3,,\r\n,,,\r\nb,,,\r\n,,,\r\n", "utf-8-sig"),
        ("ID;pipe_area (m²);# Bemerkung\r\nSüd;0,3;neu, 2024\r\nb;;\r\n", "cp1252"),
        ("sep=;\r\nasset;pipe_area\r\nSüd;3,0E-01\xa0m^2\r\nb", "cp1252"),
        ("asset\tpipe_area [cm^2]\r\nSüd\t0.3 m^2\r\nb\r\n", "utf-16"),
        ("asset\tpipe_area [cm^2]\r\nSüd\t0.3 m^2\r\nb\r\n", "utf-16-le"),  # with no mark
        ("asset|pipe_area\nSüd|0.3 m^2\nb\n", "utf-32"),
        ('"# note", "asset", "pipe_area"\r"two\rlines", "Süd", "0,3 m^2"\r, b ,\r', "utf-8"),
    ],
)
def test_a_table_reads_the_same_however_a_spreadsheet_saved_it(tmp_path, table, encoding):
    assert load(tmp_path, table, encoding=encoding).assets == {
        "Süd": written_out("Süd", ("0.25 m^2", "0.3 m^2")),
        "b": written_out("b"),
    }


def test_cells_become_the_kind_of_value_that_their_key_takes(tmp_path):
    headings = "asset,signals.inflow.from,signals.inflow.scale,signals.inflow.on_change,horizons"
    spec = load(tmp_path, f'{headings}\n0042,007,2,TRUE,"2 h, 1.5 d; 7 d"').asset("0042")
    inflow = spec.signals[spec.column("inflow")]
    assert (inflow.source, inflow.gain, inflow.on_change) == ("007", 2, True)
    assert [horizon.label for horizon in spec.horizons] == ["2h", "1.5d", "7d"]


def test_a_row_may_choose_its_template(tmp_path):
    other = TEMPLATE.replace("templates.line", "templates.small").replace("16 m^2", "4 m^2")
    assets = load(tmp_path, "asset,template\na,\nb,small", TEMPLATE + other).assets
    assert [spec.wear.constants["tank_area"] for spec in assets.values()] == [16, 4]


def test_blanks_give_each_asset_its_own_tags_and_topics(tmp_path):
    template = TEMPLATE.replace('"q",', '"{asset}.FT", topic = "site/{site}/{asset}",')
    plant = load(tmp_path, "asset,site\na,01\nb,02", template)
    decoder = Decoder(plant.assets.values(), plant.log)
    [reading] = decoder.decode("site/02/b", b'{"time": 1773468000, "b.FT": 1.5}', 0)
    assert (reading.asset, reading.values[2]) == ("b", 1.5)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("asset,pipe_area\na,\n\nb,3 m", "lines.csv: row 4: b.pipe_area: 'm' measures length"),
        ("asset,pipe_area\na,0.3", "lines.csv: row 2: a.pipe_area: the unit is missing"),
        ("asset,pipe_aera\na,1 m^2", "row 2: a.pipe_aera: unknown key. Did you mean 'pipe_area'?"),
        ("asset,signals.inflow.unit\na,psi", "row 2: a.signals.inflow.unit: 'psi' measures"),
        ("asset,template\na,lien", "row 2: a.template: 'lien' is not known. Did you mean 'line'?"),
        ("asset\na\nb\na", "lines.csv: row 4: a: is already listed in"),
        ("asset\na/b", "lines.csv: row 2: a/b: an asset's id"),
        ("asset,pipe_area\n,1 m^2", "lines.csv: row 2: it names no asset"),
        ("asset,pipe_area [m^2]\na,0,3", "row 2: '3' stands under no heading"),
        ('asset,tank_area [m^2]\na,"1,200"', "row 2: tank_area: '1,200' can be read in more"),
        ("asset;tank_area [m^2]\na;1,5\nb;1.200", "row 3: tank_area: '1.200' can be read in more"),
        ("asset,fails_at,fails_at [%]\na,,", "row 1: 'fails_at' and 'fails_at [%]' set the same"),
        ('asset,# note\na,"6 inch\nb,x', "lines.csv: row 2: it is not valid CSV"),
        ("name,pipe_area\na,1 m^2", "row 1: the first row needs the heading 'asset'"),
        ("asset,pipe_area\n", "has headings but no asset"),
        ("", "lines.csv: it is empty"),
        ("PK\x03\x04\x00\x00", "Save the table of assets as CSV"),
    ],
)
def test_a_mistake_in_a_table_is_named_by_its_row(tmp_path, table, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(tmp_path, table)


def test_a_mistake_in_a_template_is_named_there_with_the_row_that_met_it(tmp_path):
    with pytest.raises(InputError, match=r"templates\.line\.fails_at: .*lines\.csv: row 3: b"):
        load(tmp_path, "asset,pipe_area\na,\nb,0.1 m^2")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEMPLATE + IN_FILE, "lines.csv: cannot read the table of assets"),
        (TEMPLATE + '[[fleet]]\ntemplate = "line"', "fleet[1].file: give either file"),
        (TEMPLATE + IN_FILE.replace('"line"', '"lin"'), "fleet[1].template: 'lin' is not known"),
        (
            TEMPLATE.replace('"q"', '"{tag}"') + '[assets.a]\ntemplate = "line"',
            "assets.a.tag: is missing, and templates.line has {tag}",
        ),
    ],
)
def test_a_mistake_in_a_fleet_is_named_with_its_cure(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_plant(text)


def sized(count):
    return "asset,pipe_area [m^2]\n" + "".join(f"n{n},{0.3 + n / 1e6}\n" for n in range(count))


def test_the_work_of_loading_grows_in_proportion_to_the_assets(tmp_path):
    def calls(count):
        made = []
        sys.setprofile(lambda *_: made.append(None))
        try:
            load(tmp_path, sized(count))
        finally:
            sys.setprofile(None)
        return len(made)

    assert calls(300) < 10.2 * calls(30)


def test_assets_of_one_template_share_what_they_have_in_common(tmp_path):
    load(tmp_path, sized(1))
    tracemalloc.start()
    try:
        plant = load(tmp_path, sized(300))
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert plant.asset("n0").signals is plant.asset("n299").signals
    assert held / 300 < 2500


CELLS = st.sampled_from(
    [
        *("", "a", "1", "-1", "1e999", "1,5", "1.2.3", '"', "TRUE", "2 h", "5 %", "{asset}", "#"),
        *("asset", "template", "signals", "signals.inflow", "signals.inflow.unit", "horizons"),
        *("pipe_area [m^2]", "simulation.steps", "model", "conditions.c", ".", "[m]", "history"),
    ]
)


@settings(
    derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)
@given(st.lists(st.lists(CELLS, max_size=3), min_size=2, max_size=3), st.sampled_from(",;"))
def test_no_table_gives_a_traceback(tmp_path, rows, separator):
    named = [[name, *row] for name, row in zip(("asset", "a", "b"), rows, strict=False)]
    try:
        outcome = load(tmp_path, "\n".join(separator.join(row) for row in named)).file
    except InputError as error:
        outcome = error
    assert str(outcome).startswith(str(tmp_path))
