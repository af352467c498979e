import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss_workbench.engine.formats.sheets import read_sheet
from gnss_workbench.layouts.charts import Axis, Band, Chart, Grid, Line, Points, Rule, Table
from gnss_workbench.layouts.export.csv_text import chart_csv, frame_csv, rows_csv


def rows(text, delimiter=","):
    return list(csv.reader(io.StringIO(text.removeprefix("\ufeff")), delimiter=delimiter))


def test_a_long_line_comes_back_whole_and_exact():
    values = np.random.default_rng(0).normal(size=20_000)
    chart = Chart([Line(np.arange(20_000), values, "KF")], Axis("Time", "s"), Axis("Bias", "µs"))
    text = chart_csv(chart)
    table = pd.read_csv(io.BytesIO(text.encode()), converters={"Bias (µs)": float})
    assert text.startswith("\ufeff")
    assert list(table) == ["series", "name", "mark", "Time (s)", "Bias (µs)"]
    assert np.array_equal(table["Bias (µs)"], values)


def test_each_kind_of_mark_has_its_columns():
    marks = [
        Grid([5, 6], [0], [[1, np.nan]], "State", classes=[("off", "#000000"), ("on", "#ffffff")]),
        Band([1], [2], [3], "Spread"),
        Points([1, 2], [0, np.nan], "Agents", names=["a", "b"]),
        Rule(y=4, label="Limit"),
        Line([], [], "Pin"),
    ]
    assert chart_csv(Chart(marks, Axis("t", "s"), Axis("y", ticks={0: "G05"}))).splitlines() == [
        'series,name,mark,t (s),y,y name,"y, low","y, high",State',
        "on,,grid,5,0,G05,,,1.0",
        ",,grid,6,0,G05,,,",
        "Spread,,band,1,,,2,3,",
        "Agents,a,points,1,0,G05,,,",
        "Agents,b,points,2,,,,,",
        "Limit,,rule,,4,,,,",
    ]


@pytest.mark.parametrize("name", ["=1+1", "+cmd|x", "-2+3", "@SUM(A1)", " =1", "\t=1"])
def test_a_formula_becomes_text_everywhere(name):
    for text in (
        chart_csv(Table([name], [[name]])),
        frame_csv(pd.DataFrame({name: [name]})),
    ):
        assert [row[0][0] for row in rows(text)] == ["'", "'"]


def test_ordinary_names_and_numbers_are_unchanged():
    frame = pd.DataFrame(
        {"id": ["Müller, A", "-3", None], "x_m": [-0.1, np.nan, 1e-20], "fixed": [0, 1, 1]}
    )
    assert frame_csv(frame) == 'id,x_m,fixed\n"Müller, A",-0.1,0\n-3,,1\n,1e-20,1\n'


@given(st.text(alphabet='=@;,"\t\r\n a', max_size=6))
def test_no_cell_is_a_formula_under_any_separator(name):
    text = rows_csv(["a", "b"], [[name, name]])
    assert [len(row) for row in rows(text)] == [2, 2]
    for delimiter in ",;\t":
        assert not any(cell.startswith(("=", "@")) for row in rows(text, delimiter) for cell in row)


@given(st.text(alphabet="=@+-;,\"' a1", min_size=1, max_size=6).map(str.strip).filter(bool))
def test_an_exported_name_is_read_back_as_it_was(name):
    text = rows_csv(["id", "east_m"], [[name, 1.5]])
    assert read_sheet(text.encode(), "t.csv", {"id": (), "east_m": ()}).text("id") == [name]
