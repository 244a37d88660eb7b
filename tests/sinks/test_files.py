import csv
import json
import math

import numpy as np
import polars as pl
import pytest

from monitor.errors import InputError
from monitor.sinks.files import open_rows

ROWS = [
    {"name": "=1+1", "life": math.inf, "health": np.float64(-0.5)},
    {"name": 'a,"b"\nc', "life": math.nan, "health": 2.0, "late": "x"},
]


def write(path, rows=ROWS, columns=()):
    with open_rows(path, columns) as writer:
        writer.write(rows)
    return path


def test_csv_has_inf_and_blanks_and_no_formula(tmp_path):
    with write(tmp_path / "out.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [
            ["name", "life", "health", "late"],
            ["'=1+1", "inf", "-0.5", ""],
            ['a,"b"\nc', "", "2.0", "x"],
        ]


def test_json_lines_hold_only_what_json_can(tmp_path):
    lines = write(tmp_path / "out.jsonl").read_text().splitlines()
    assert json.loads(lines[0]) == {"name": "=1+1", "life": None, "health": -0.5}


def test_parquet_keeps_inf_and_has_null_for_unknown(tmp_path):
    assert pl.read_parquet(write(tmp_path / "out.PARQUET")).rows() == [
        ("=1+1", math.inf, -0.5, None),
        ('a,"b"\nc', None, 2.0, "x"),
    ]


def test_a_column_may_appear_or_first_be_filled_in_a_late_batch(tmp_path, monkeypatch):
    monkeypatch.setattr("monitor.sinks.files._BATCH", 1)
    rows = [{"a": 1.5, "due": None}, {"due": 2.5, "a": 0, "note": "x"}]
    assert write(tmp_path / "out.csv", rows).read_text() == "a,due,note\n1.5,,\n0.0,2.5,x\n"
    assert pl.read_parquet(write(tmp_path / "out.parquet", rows))["due"].to_list() == [None, 2.5]


def test_no_rows_still_give_a_header(tmp_path):
    assert write(tmp_path / "out.csv", [], ["time", "asset"]).read_text() == "time,asset\n"
    assert pl.read_parquet(write(tmp_path / "out.parquet", [], ["time"])).columns == ["time"]


def test_a_failure_leaves_the_earlier_file_as_it_was(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("earlier")
    with pytest.raises(ZeroDivisionError):
        write(path, ({"x": 1 / n} for n in (1, 0)))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("name", "cause"), [("out.xlsx", "must end in .csv"), ("no/out.csv", "folder does not exist")]
)
def test_a_bad_name_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write(tmp_path / name)
