"""However a log was saved, it gives the same samples."""

import gzip
import io
import json
import re
import zipfile
from datetime import timedelta

import numpy as np
import openpyxl
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.config.plant import load_plant
from monitor.errors import InputError
from monitor.sources.logs import read_logs
from tests.sources.logs.recorded import ROWS, TIMES, VALUES, assert_holds, by_tag, iso, read, wide
from tests.support import TWO_TANK, shared

CLEAN = wide()
HEADER, BODY = CLEAN.split("\n", 1)
NAMES = HEADER.split(",")
RECORDS = [dict(zip(NAMES, [iso(moment), *values], strict=True)) for moment, *values in ROWS]


def comma(number):
    return str(number).replace(".", ",")


def own_times(late_s):
    lines = [
        f"{iso(t)},{h1},{iso(t + timedelta(seconds=late_s))},{h2},{iso(t)},{q}\n"
        for t, h1, h2, q in ROWS
    ]
    return "h1 Time,h1,h2 Time,h2,q Time,q\n" + "".join(lines)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def parquet(frame):
    frame.write_parquet(file := io.BytesIO())
    return file.getvalue()


def zipped(text):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("log.csv", text)
    return file.getvalue()


NAIVE = [[moment.replace(tzinfo=None), *values] for moment, *values in ROWS]
FRAME = pl.DataFrame(ROWS, NAMES, orient="row")
FORMS = {
    "plain": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": wide(separator="\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": ("Füllstände\n" + CLEAN).encode("cp1252"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons and decimal commas": wide(number=comma, separator=";"),
    "quoted decimal commas": wide(number=lambda x: f'"{comma(x)}"'),
    "spaces": wide(separator="   "),
    "quotes after spaces": wide(lambda t: f'"{iso(t)}"', lambda x: f'"{x}"', separator=", "),
    "exponents": wide(number="{:.4E}".format),
    "units in cells": re.sub(r"(?m)(,1.[45]\d*)$", r"\1 m³/s", CLEAN.replace(",2.", " m,2.")),
    "an index column": f",{HEADER}\n" + "".join(f"{n},{x}\n" for n, x in enumerate(BODY.split())),
    "influxdb 1": f"name,tags,{HEADER}\n" + "".join(f"plant,,{x}\n" for x in BODY.split()),
    "comma in the seconds": wide(lambda t: f"{t:%d.%m.%Y %H:%M:%S},000", comma, separator=";"),
    "a time per signal": own_times(0),
    "titles": "Line 1\nExported,2026-03-15\nDate,2026-03-15,Serial,12\n\n" + CLEAN,
    "comments": f"# logger 7, v2\n# {HEADER}\n" + BODY.replace("\n", "\n# restarted\n", 1),
    "group names": ",Tank,Tank,Pump\n" + CLEAN,
    "unit row": f"{HEADER}\nUTC,m,[m],m3/s\n{BODY}",
    "units in names": wide(header="Time,h1 (m),h2 [m],q / m^3/s"),
    "letter case": wide(header=" TIME ,H1,H2 ,Q"),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n", 3) + ",,,\n" * 200,
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "a total": CLEAN + "Total,109.8,172.2,90\n",
    "joined files": wide(rows=ROWS[:30]) + wide(rows=ROWS[30:]),
    "a note with quotes": f"{HEADER},note\n" + BODY.replace("\n", ',5" pipe\n', 4),
    "a note of two lines": f"{HEADER},note\n" + BODY.replace("\n", ',"one,\ntwo"\n', 4),
    "newest first": wide(rows=ROWS[::-1]),
    "shuffled": wide(rows=[ROWS[n] for n in np.random.default_rng(0).permutation(60)]),
    "by tag": by_tag(),
    "by tag under other names": by_tag("Messpunkt,Zeit,Anzeige"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "json lines": "".join(json.dumps(record) + "\n" for record in RECORDS),
    "json array": json.dumps(RECORDS, indent=2),
    "parquet": parquet(FRAME),
    "parquet in a zone": parquet(FRAME.with_columns(pl.col("time").dt.convert_time_zone("CET"))),
    "workbook": workbook(Notes=[["Line", 1]], Data=[[], ["Line 1"], [], NAMES, *NAIVE]),
    "workbook with a total": workbook(
        Data=[[None, *row] for row in (NAMES, *NAIVE, ["Total", 1, "n/a", 3])]
    ),
    "packed parquet": gzip.compress(parquet(FRAME)),
    "workbook with date and time": workbook(
        Data=[["Date", *NAMES], *([t.date(), t.time(), *values] for t, *values in NAIVE)]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_samples(tmp_path, form):
    assert_holds(read(tmp_path, FORMS[form])[0]["line"])


@pytest.mark.parametrize("form", ["utf-16 with tabs", "titles", "shuffled", "by tag", "gzip"])
def test_the_size_of_blocks_changes_nothing(tmp_path, monkeypatch, form):
    monkeypatch.setattr("monitor.text.BLOCK", 301)
    assert_holds(read(tmp_path, FORMS[form])[0]["line"])


def test_each_shared_export_equals_the_clean_one():
    plant = load_plant(shared("logs/plant.toml"))
    clean = np.loadtxt(shared("logs/clean.csv"), delimiter=",", skiprows=1, usecols=(1, 2, 3))
    for path in shared("logs").glob("*.csv"):
        with read_logs([path], plant) as log:
            assert_holds(log.series()["line"], TIMES[0] + 5 * 10**9 * np.arange(720), clean)


@pytest.mark.parametrize(("name", "page"), [("уровень", "cp1251"), ("水位", "cp932")])
def test_the_code_page_is_the_one_that_spells_the_plant_files_names(tmp_path, name, page):
    plant = TWO_TANK.replace('"h1"', f'"{name}"')
    for text in (CLEAN, by_tag()):
        assert_holds(read(tmp_path, text.replace("h1", name).encode(page), plant=plant)[0]["line"])


def test_nested_json_is_found_by_its_path(tmp_path):
    lines = [{**record, "h1": None, "tank": {"level": record["h1"]}} for record in RECORDS]
    plant = TWO_TANK.replace('"h1"', '"tank.level"')
    assert_holds(read(tmp_path, "\n".join(map(json.dumps, lines)), plant=plant)[0]["line"])


@pytest.mark.parametrize("cut", [3, 9, 25])
def test_a_last_line_cut_short_is_counted_and_not_used(tmp_path, cut):
    series, log = read(tmp_path, wide(number="{:.4f}".format)[:-cut])
    assert_holds(series["line"], TIMES[:-1], VALUES[:-1])
    assert log.skipped == {"last line cut short": 1}


def test_two_lines_run_together_are_counted_and_not_used(tmp_path):
    series, log = read(tmp_path, f"{HEADER}\n" + BODY.replace("\n", "", 1))
    assert_holds(series["line"], TIMES[2:], VALUES[2:])
    assert log.skipped == {"rows with more fields than the header": 1}


def test_the_plant_file_chooses_among_sheets(tmp_path):
    book = workbook(Old=[NAMES, *NAIVE[:30]], New=[NAMES, *NAIVE])
    with pytest.raises(InputError, match='sheet = "Old"'):
        read(tmp_path, book)
    assert_holds(read(tmp_path, book, plant=TWO_TANK + '[log]\nsheet = "New"')[0]["line"])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        (BODY, "no header"),
        (bytes(range(256)) * 9, "not text"),
        (gzip.compress(CLEAN.encode())[:-40], "archive is damaged"),
        (parquet(FRAME)[:-40], "Parquet file cannot be read"),
        (wide(number=comma), "more fields"),
        (wide(header="time,h1,h22,q"), "no column or tag is 'h2'.*Did you mean 'h22'"),
        (wide(header="time,h1,h1,q"), "could be columns 2"),
        (wide(header="time,h1 (cm),h2,q"), "is in cm, and the plant file"),
        (own_times(60).replace("h2 Time", "End date"), "a time column of its own"),
        (CLEAN + wide(header="time,h2,h1,q"), "a second header"),
        (wide(number=lambda _: "Bad"), "readings that are not numbers: 180, such as 'Bad'"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"log-0.csv: .*{cause}"):
        read(tmp_path, content)


DAMAGE = st.tuples(
    st.integers(0, 400) | st.integers(0, 6000),
    st.integers(0, 30),
    st.sampled_from([b"", b'"', b"\n", b",", b";", b"9" * 25, b"\xff", b"-", b":", b"e9", b"{"]),
)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.sampled_from(sorted(FORMS)), st.lists(DAMAGE, min_size=1, max_size=4))
def test_a_damaged_log_gives_ordered_samples_or_a_clear_error(tmp_path_factory, form, damage):
    content = bytearray(FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form])
    for place, length, filling in damage:
        content[place : place + length] = filling
    try:
        samples = read(tmp_path_factory.getbasetemp(), bytes(content))[0]["line"]
    except InputError:
        return
    assert (np.diff(samples.time) > 0).all()
    assert not np.isinf(samples.values).any()
