"""Tables as people and spreadsheets save them."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.formats.sheets import decode_text, read_sheet

COLUMNS = {"id": ("name",), "east_m": ("east",), "north_m": ()}
PLAIN = "id,east_m,north_m\nZoë,1234.5,-2\n#2,0.25,3e2\n"


def read(content):
    data = content.encode() if isinstance(content, str) else content
    sheet = read_sheet(data, "t.csv", COLUMNS, tuple(COLUMNS))
    return sheet, sheet.text("id"), [*sheet.numbers("east_m"), *sheet.numbers("north_m")]


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", " , "),
        PLAIN.replace("\n", ",,\n,,,,\n\n"),
        PLAIN.replace("ë", "e\u0308").replace("-", "−"),
        PLAIN.replace("id,east_m,north_m", "NAME,East (m),North [m]"),
        PLAIN.replace("1234.5", '"1,234.5"'),
        'Fleet "east", by id\n\n' + PLAIN + "# checked, twice\n",
        "sep=;\nid;east_m;north_m\nZoë;1.234,5;-2\n#2;0,25;3E+02\n",
        'north_m,note,east,id\n-2,,1 234.5,Zoë\n300,"a,\nb",.25,#2\n',
    ],
)
def test_every_form_gives_the_same_table(content):
    assert read(content)[1:] == (["Zoë", "#2"], [1234.5, 0.25, -2, 300])


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("", "is empty"),
        ("a,1,2\n", "no line names the columns id, east_m, north_m"),
        ("id,east_yd,north_m\na,1,2", "line 1: the header has no column east_m"),
        ("id,east_m,north_m,EAST_M\na,1,2,3", "line 1: two columns"),
        ("id,east_m,north_m\n", "no rows"),
        ("id,east_m,north_m\n\na,1,5,2,5", "line 3: 5 cells under 3 headings"),
        ("id,east_m,north_m\na,1", "line 2: north_m is ''"),
        ("id,east_m,north_m\na,1,nan", "line 2: north_m is 'nan'"),
        ("id,east_m,north_m\na,1,1_0", "line 2: north_m is '1_0'"),
        ("id,east_m,north_m\na,1,1e999", "line 2: .* too large"),
        ('id,east_m,north_m\na,"1,234",2', "line 2: .* may mean 1234 or 1.234"),
        ('id,east_m,north_m\n"a,1,2\nb,3,4', "line 2: a quotation mark"),
        ("id;east_m;north_m\na;1,5;2\nb;2.5;2\nc;1.234;2", "line 4: .* may mean"),
        (b"PK\x03\x04\x14\x00\x00\x00\x08\x00", "not a text file"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_line(content, reason):
    with pytest.raises(InputError, match=f"t.csv.*{reason}"):
        read(content)


def test_other_cells_tell_a_thousands_separator_from_a_decimal_mark():
    assert read("id;east_m;north_m\na;1.234;2,5")[2] == [1234, 2.5]
    assert read("id;east_m;north_m\na;1,234;2,5")[2] == [1.234, 2.5]
    assert read("id;east_m;north_m\na;1.234;2.5")[2] == [1.234, 2.5]


def test_an_assumption_is_told():
    sheet, _, numbers = read("id;east_m;north_m\na;1,234;2")
    assert numbers == [1.234, 2]
    assert "line 2" in sheet.warnings[0]
    assert "line 2: not UTF-8" in read(PLAIN.encode("cp1252"))[0].warnings[0]
    assert read(PLAIN)[0].warnings == []
    sheet, names, _ = read(PLAIN + "Total,1234.75,298\n")
    assert (names, sheet.warnings) == (["Zoë", "#2"], ["t.csv, line 4: skipped a row of totals."])


@pytest.mark.parametrize("odd", ["", "# a note", "id,east_m,north_m", ",,", '"a\nb",0,0'])
def test_a_long_table_keeps_its_rows_and_line_numbers_past_an_odd_line(odd):
    rows = [f"n{k},{k}.5,-1" for k in range(40_000)]
    text = "\n".join(["id,east_m,north_m", *rows[:20_000], odd, *rows[20_000:]])
    sheet, names, numbers = read(text)
    assert len(names) == 40_000 + ('"' in odd)
    assert (names[-1], numbers[len(names) - 1]) == ("n39999", 39_999.5)
    assert (sheet.lines[19_999], sheet.lines[-1]) == (20_001, text.count("\n") + 1)


def test_decoded_text_has_no_mark_and_plain_line_ends():
    assert decode_text("seed = 1\r\n".encode("utf-16"), "s.toml") == "seed = 1\n"


@given(
    st.lists(st.tuples(st.text('ab,;"é #', min_size=1), st.floats(-1e9, 1e9)), min_size=1),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_what_the_csv_module_writes_comes_back(rows, dialect, encoding):
    separator, mark = dialect
    text = io.StringIO()
    body = [(name, repr(value).replace(".", mark), f"0{mark}5") for name, value in rows]
    csv.writer(text, delimiter=separator).writerows([list(COLUMNS), *body])
    _, names, numbers = read(text.getvalue().encode(encoding))
    assert names == [name.strip() for name, _ in rows]
    assert numbers[: len(rows)] == [value for _, value in rows]
