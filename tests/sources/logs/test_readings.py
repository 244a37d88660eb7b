"""From cells to the signals of assets: numbers, quality, repeats and routing."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.config.plant import parse_plant
from monitor.errors import InputError
from monitor.sources.logs import Log, spool
from tests.sources.logs.recorded import ROWS, TIMES, VALUES, assert_holds, by_tag, iso, read, wide
from tests.support import TWO_TANK

GAUGE = """
[assets.{}]
model = "indicator"
fails_at = "4 m"
signals.value = {{ from = "{}", unit = "m" }}
"""
TWO_LINES = TWO_TANK + TWO_TANK.replace("assets.line", "assets.other")


def numbers(folder, cells, separator, more=""):
    text = f"t_s{separator}x\n" + "".join(f'{n}{separator}"{c}"\n' for n, c in enumerate(cells))
    return read(folder, text, plant=GAUGE.format("a", "x") + more)[0]["a"].values[:, 0].tolist()


@pytest.mark.parametrize(
    ("cells", "separator", "expected"),
    [
        (["1.234,5", "1.234", "−2,5"], ";", [1234.5, 1234, -2.5]),
        (["1,234.5", "1,234", "2.5"], ",", [1234.5, 1234, 2.5]),
        (["1 234,5", "1'234", "２"], ";", [1234.5, 1234, 2]),
        (["1,234", "2,345"], ";", [1.234, 2.345]),
        (["1.234", "2.345"], ";", [1.234, 2.345]),
    ],
)
def test_the_decimal_mark_is_the_one_that_the_file_shows(tmp_path, cells, separator, expected):
    assert numbers(tmp_path, cells, separator) == expected


def test_a_cell_may_state_its_own_unit(tmp_path):
    assert numbers(tmp_path, ["1.5 m", "250 mm", "2", "1e-1"], ",") == [1.5, 0.25, 2, 0.1]


def test_a_comma_that_could_be_either_is_refused_until_the_plant_file_says(tmp_path):
    with pytest.raises(InputError, match=r"'1,234'.*decimal"):
        numbers(tmp_path, ["1,234", "2,345"], ",")
    assert numbers(tmp_path, ["1,234", "2,345"], ",", '[log]\ndecimal = "."') == [1234, 2345]


@pytest.mark.parametrize("cell", ["Bad", "I/O Timeout", "#N/A", "inf", "NaN", "ca. 1.8", "1.8 kg"])
def test_text_in_a_number_column_costs_only_that_reading(tmp_path, cell):
    series, log = read(tmp_path, wide(rows=[(ROWS[0][0], cell, *ROWS[0][2:]), *ROWS[1:]]))
    expected = VALUES.copy()
    expected[0, 0] = np.nan
    assert_holds(series["line"], values=expected)
    assert log.skipped == {"readings that are not numbers": 1}


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("Status", "Good", "Bad Input"),
        ("Quality", "GOOD (non-specific)", "Uncertain"),
        ("Quality", "192", "0"),
        ("StatusCode", "0", "0x80000000"),
        ("Questionable", "False", "True"),
    ],
)
def test_a_reading_of_bad_quality_gives_way_to_a_good_one(tmp_path, column, good, bad):
    header, body = by_tag(f"tag,time,value,{column}", f",{good}").split("\n", 1)
    series, log = read(tmp_path, f"{header}\nh1,{iso(ROWS[0][0])},99,{bad}\n{body}")
    assert_holds(series["line"])
    assert log.skipped == {"readings of bad quality": 1}


def test_a_signals_own_flag_spares_the_others_and_a_pumps_status_is_no_flag(tmp_path):
    rows = [(*row, "Good" if n else "Bad", n % 3) for n, row in enumerate(ROWS)]
    series, _ = read(tmp_path, wide(header="time,h1,h2,q,h2_quality,status", rows=rows))
    expected = VALUES.copy()
    expected[0, 1] = np.nan
    assert_holds(series["line"], values=expected)


def test_units_scale_and_offset_give_si(tmp_path):
    plant = TWO_TANK.replace('"h1", unit = "m"', '"h1", unit = "cm", scale = 2, offset = "1 m"')
    series, _ = read(tmp_path, wide(), plant=plant)
    np.testing.assert_allclose(series["line"].values[:, 0], VALUES[:, 0] * 0.02 + 1)


def test_overlapping_files_merge_and_the_first_reading_wins(tmp_path):
    changed = [(ROWS[39][0], 9.0, *ROWS[39][2:])]
    series, log = read(tmp_path, wide(rows=ROWS[30:]), wide(rows=ROWS[:39] + changed))
    assert_holds(series["line"])
    assert sorted(log.skipped.values()) == [1, 29]


def test_an_empty_file_among_others_is_counted(tmp_path):
    series, log = read(tmp_path, "", wide(), wide(rows=[]))
    assert_holds(series["line"])
    assert log.skipped == {"empty files": 2}


def test_each_sensor_may_have_a_file_of_its_own(tmp_path):
    files = [
        wide(header=f"time,{name}", rows=[(row[0], row[n]) for row in ROWS])
        for n, name in enumerate(("h1", "h2", "q"), 1)
    ]
    assert_holds(read(tmp_path, *files)[0]["line"])


def test_a_time_range_holds_its_start_and_not_its_end(tmp_path):
    series, _ = read(tmp_path, wide(), since=TIMES[10], until=TIMES[20])
    assert_holds(series["line"], TIMES[10:20], VALUES[10:20])


def test_signals_that_only_their_topics_tell_apart_go_by_their_names(tmp_path):
    plant = TWO_TANK.replace('from = "h', 'from = "value", topic = "tank/')
    assert_holds(read(tmp_path, wide(header="time,level_1,level_2,q"), plant=plant)[0]["line"])


def test_an_asset_column_routes_rows(tmp_path):
    rows = [(*row, ("line", "OTHER", "unknown")[n % 3]) for n, row in enumerate(ROWS)]
    text = wide(header="time,h1,h2,q,Asset", rows=rows)
    series, log = read(tmp_path, text, plant=TWO_LINES)
    assert_holds(series["line"], TIMES[::3], VALUES[::3])
    assert_holds(series["other"], TIMES[1::3], VALUES[1::3])
    assert log.skipped == {"rows of other assets": 20}
    assert list(read(tmp_path, text, plant=TWO_LINES, asset="other")[0]) == ["other"]


def test_a_log_of_no_named_asset_needs_one_named(tmp_path):
    for plant in (TWO_LINES, TWO_TANK + GAUGE.format("elbow", "wall")):
        with pytest.raises(InputError, match="--asset"):
            read(tmp_path, wide(), plant=plant)
        assert_holds(read(tmp_path, wide(), plant=plant, asset="line")[0]["line"])


@pytest.mark.parametrize("text", [wide(), by_tag()], ids=["wide", "by tag"])
def test_assets_with_tags_of_their_own_share_a_log(tmp_path, text):
    series, _ = read(tmp_path, text, plant=TWO_TANK + GAUGE.format("tank", "h2"))
    assert_holds(series["line"])
    assert_holds(series["tank"], values=VALUES[:, 1:2])


def test_runs_in_one_log_are_refused_unless_split_by_their_column(tmp_path):
    text = "hours,x,unit\n" + "".join(f"{n},{n * u},{u}\n" for u in (1, 2) for n in range(20))
    plant = GAUGE.format("a", "x")
    with pytest.raises(InputError, match="several runs"):
        read(tmp_path, text, plant=plant)
    series, _ = read(tmp_path, text, plant=plant, by="unit")
    assert_holds(series["2"], np.arange(20) * 3600 * 10**9, 2.0 * np.arange(20)[:, None])


def test_runs_whose_times_never_coincide_are_not_interleaved_in_silence(tmp_path):
    runs = ["t_s,x\n" + "".join(f"{n + lag},1\n" for n in range(20)) for lag in (0.1, 0.2)]
    for files in (runs, ["".join(runs)]):
        [warning] = read(tmp_path, *files, plant=GAUGE.format("a", "x"))[1].tally.warnings
        assert "read as one run" in warning


READINGS = st.tuples(st.sampled_from(["line", "other"]), st.integers(0, 30), st.integers(0, 2))


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.lists(READINGS, max_size=20), max_size=6), st.integers(1, 30))
def test_any_blocks_in_any_order_come_out_as_a_dictionary_would_sort_them(blocks, window):
    assets, expected, count = parse_plant(TWO_LINES).assets, {}, 0
    with pytest.MonkeyPatch.context() as patch, Log(list(assets.values())) as log:
        patch.setattr(spool, "_STRIDE", 3)
        for block in blocks:
            values = np.full((len(block), 3), np.nan)
            for row, reading in enumerate(block):
                values[row, reading[2]] = count = count + 1
                expected.setdefault(reading, count)
            series = np.array([log.number(name, assets[name]) for name, _, _ in block], np.int32)
            log.add(spool.Rows(series, np.array([r[1] for r in block], np.int64), values))
        found = [
            ((name, time, signal), value)
            for samples, _ in log.windows(window)
            for name, part in samples.items()
            for time, row in zip(part.time, part.values, strict=True)
            for signal, value in enumerate(row)
            if not np.isnan(value)
        ]
    assert sorted(found, key=lambda reading: reading[0][0]) == sorted(expected.items())
    assert log.skipped.total() == count - len(expected)
