"""Units, angles and times as people's tables have them, in each kind of table."""

import io
import math
import zipfile
from datetime import timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gnss_workbench.engine.clusters.recording import read_fleet
from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.formats import limits
from gnss_workbench.engine.formats.contents import read_contents
from gnss_workbench.engine.formats.inspection import inspect_file
from gnss_workbench.engine.formats.sheets import read_sheet
from gnss_workbench.engine.formats.sheets.angles import PLACE_COLUMNS, read_place
from gnss_workbench.engine.gnss.files import read_truth
from gnss_workbench.engine.gnss.frames import to_ecef, to_geodetic
from support.recordings import ranges_csv
from support.rinex_text import NOON, gps_seconds

PLACE = (-33.5096, -0.376)
RADIANS = ",".join(str(math.radians(angle)) for angle in PLACE)
PLACES = [
    ("lat,lon", "-33.5096°,−0.376°"),
    ("lat,lon", "33.5096 S,0.376W"),
    ("lat,lon", "S33.5096,W 0.376"),
    ("lat,lon", "33°30′34.56″S,0° 22' 33.6'' W"),
    ("lat,lon", "-33 30 34.56,-0 22 33.6"),
    ("lat,lon", "-33:30.576,-0:22.56"),
    ("lat,lon", "33-30-34.56S,0-22-33.6W"),
    ("lat,lon", "-33d30m34.56s,0d22m33.6s W"),
    ("lat,lon", "33d30m34.56S,-0度22分33.6秒"),
    ("WGS84 Latitude,WGS84 Longitude", "-33.5096,-0.376"),
    ("lat,N/S,lon,E/W", "33.5096,S,0.376,W"),
    ("lat,lon,lat_hem,lon_hem", "33.5096,0.376,south,west"),
    ("lat,dir,lon,dir", "3330.576,S,00022.56,W"),
    ("lat,lon,ns", "-33.5096,-0.376,9"),
    ("lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec", "-33,30,34.56,-0,22,33.6"),
    ("Latitude (°S),Longitude (°W)", "33.5096,0.376"),
    ("lat (rad),lon_rad", RADIANS),
]


@pytest.mark.parametrize(("header", "cells"), PLACES)
def test_every_way_to_write_a_place_in_a_fleet_and_in_a_truth(save, header, cells):
    fleet = save(f"id,{header},sigma1,sigma2\na,{cells},1,1\n")
    assert read_fleet(fleet).place_deg[0] == pytest.approx(PLACE, abs=1e-9)
    assert inspect_file(fleet).kind == "fleet"
    truth = read_truth(save(f"{header},h\n{cells},5\n"))
    assert np.ravel(to_geodetic(truth.position_m)) == pytest.approx([*PLACE, 5], abs=1e-7)


@given(st.floats(-89, 89), st.floats(-179, 179), st.sampled_from(["{}°{}'{}\"", "{} {} {} "]))
def test_degrees_minutes_and_seconds_come_back(latitude, longitude, form):
    def spelled(angle, letters):
        minutes, seconds = divmod(abs(angle) * 3600, 60)
        parts = (*divmod(int(minutes), 60), f"{seconds:.6f}")
        return form.format(*parts) + letters[angle < 0]

    text = f"lat\tlon\n{spelled(latitude, 'NS')}\t{spelled(longitude, 'EW')}\n"
    found = read_place(read_sheet(text.encode(), "t", PLACE_COLUMNS))
    assert found[0] == pytest.approx([latitude, longitude], abs=1e-9)


def track(header, row):
    """Two rows, 18 and 19 s after noon in GPS time."""
    xyz = ",".join(map(str, to_ecef(*PLACE, 30.48)))
    values = (
        {"k": k, "gps": 18 + k, "tow": 475_218 + k, "days": f"{0.5 + k / 86_400:.10f}"[1:]}
        for k in (0, 1)
    )
    return "\n".join([header, *(row.format(**each, xyz=xyz) for each in values)]) + "\n"


UTC, LLH = "2021-03-19T12:00:0{k}", "-33.5096,-0.376,30.48"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time_utc,lat,lon,elevation", f"{UTC},{LLH}"),
        ("time_utc,lat,lon,height (ft)", f"{UTC},-33.5096,-0.376,100"),
        ("time_utc,lat,lon,AltitudeFeet", f"{UTC},-33.5096,-0.376,100"),
        ("time_utc,lat,lon,height_mm", f"{UTC},-33.5096,-0.376,30480"),
        ("time_utc,lat,lon,height_m", f"{UTC},{LLH} m"),
        ("time_utc,lat,lon,H-MSL,H-Ell", f"{UTC},-33.5096,-0.376,7,30.48"),
        ("time_utc,latitude_deg,longitude_deg,height_m\n,-,-,m", f"{UTC},{LLH}"),
        ("time,lat,lon,h\n[UTC],[rad],[rad],[ft]", f"{UTC},{RADIANS},100"),
        ("Zeit (UTC),Breite (rad),Länge (rad),Höhe (ft)", f"{UTC},{RADIANS},100"),
        ("time_utc,lat,lon,h", "44274{days}," + LLH),
        ("date_utc,time,lat,lon,h", "44274,0{days}," + LLH),
        ("utc,lat,lon,h", "161615520{k}," + LLH),
        ("utc,lat,lon,h", "12:00:0{k}," + LLH),
        ("tow,lat,lon,h", "{tow}," + LLH),
        ("GPS time (ms),lat,lon,h", "{tow}000," + LLH),
        ("time,lat,lon,h", "{tow}," + LLH),
        ("utc,lat,lon,h", "161615520{k}000000000," + LLH),
        ("unix_time,lat,lon,h", "161615520{k}000," + LLH),
        ("utc,lat,lon,h", "12000{k}.00," + LLH),
        ("date,utc,lat,lon,h", "20210319,12000{k}," + LLH),
        ("utc,lat,lon,Alt (MSL),Alt (HAE)", "12:00:0{k} 03/19/2021,-33.5096,-0.376,7,30.48"),
        ("year,month,day,hour,min,sec,lat,lon,h", "2021,3,19,12,0,{gps}," + LLH),
        ("year,doy,sod,lat,lon,Ell. Height", "2021,78,432{gps}," + LLH),
        ("mjd,sod,lat,lon,h", "59292,432{gps}," + LLH),
        ("sod (UTC),lat,lon,h", "4320{k}," + LLH),
        ("GPS Week GPS Seconds Lat Lon Ellipsoidal Height", "2149 {tow} -33.5096 -0.376 30.48"),
        ("UTC Lat Lon Height", "2021-03-19 12:00:0{k} S 33 30 34.56 W 0 22 33.6 30.48"),
        ("```csv\nutc,lat,lon,h", f"{UTC},{LLH}\n```"),
        ("% GPST;latitude(deg);longitude(deg)", "2021-03-19 12:00:{gps},0;-33,5096;-0,376;30,48"),
        ("", "2021 3 19 12 0 {gps}.0 -33.5096 -0.376 30.48"),
        ("", "$POS,2149,{tow}.000,1,{xyz},0,0,0\n$CLK,2149,{tow}.000,1,1,0,0"),
        ("", "{tow},{tow}," + LLH),
        ("", "{tow},2149," + LLH),
        ("", "{tow},-33.509600,-0.376000,30.48"),
        ("", "2149 {tow} -33 30 34.56 -0 22 33.6 30.48 1 9"),
        ("", "2149,{tow},33.5096,S,0.376,W,30.48"),
        (
            "  UTCTime    Week GPSTime  Latitude   Longitude H-Ell AccBdyX Q\n"
            "    (sec) (weeks)   (sec) (+/-D M S) (+/-D M S)   (m) (m/s^2)",
            "161615520{k}.00 2149.00000 {tow}.00 -33 30 34.56  -0 22 33.60  30.48 0.381 2",
        ),
    ],
)
def test_every_form_gives_the_same_truth_at_the_rovers_times(save, header, row):
    truth = read_truth(save(track(header, row)))
    found_m = truth.at(gps_seconds(NOON) + np.array([17, 18, 19, 20]))
    assert np.isnan(found_m[:, 0]).tolist() == [True, False, False, True]
    assert_allclose(np.ravel(to_geodetic(found_m[1])), [*PLACE, 30.48], atol=1e-7, rtol=0)


@pytest.mark.parametrize(
    ("header", "row", "reason"),
    [
        ("utc,lat,lon,h", f"{UTC},0.376 W,33.5 S,1", "line 2.*W is no hemisphere of a latitude"),
        ("utc,lat,lon,h", f"{UTC},-33.5 N,0.376 W,1", "line 2.*contradicts"),
        ("utc,lat,lon,h", f"{UTC},33°75'S,0°1'W,1", "line 2.*minutes or seconds"),
        ("utc,lat,N/S,lon,E/W,h", f"{UTC},33.5,S,0.3,O,1", "line 2.*no hemisphere"),
        ("utc,lat,lon,h\n,deg,deg,yd", f"{UTC},{LLH}", "line 2: h is in 'yd'"),
        ("utc,lat,lon,height_m\n,deg,deg,ft", f"{UTC},{LLH}", "line 2.*says otherwise"),
        ("Zeit,Breite (gon),Länge (gon),Höhe", f"{UTC},{LLH}", "'gon' no known unit"),
        ("Zeit,Länge,Breite,Höhe", f"{UTC},{LLH}", "where latitude is expected"),
        ("utc,lat (DMS),lon (DMS),h", f"{UTC},-33.303456,-0.22336,1", "line 2.*dd.mmss"),
        ("millisSinceGpsEpoch,lat,lon,h", "13001904{gps}," + LLH, "line 2.*in 1980"),
        ("tow Fix Type lat lon h sd", "{tow} 4 33.5 0.3 30 1", "line 2: 6 cells under 7"),
        ("", "2149 {tow} 12.3456 45.6789 1.2345" + " 1" * 10, "line 2: RTKLIB's baselines"),
        ("% UTC x-ecef\n% GPST x-ecef", "2149 {tow} 1 2 3", "different forms"),
        ("Angles in radians", f"{UTC},{RADIANS},1", "says 'radians'"),
        ("utc,lat,lon,h", "44274.5000{k}," + LLH, "too few decimals"),
        ("utc,x,y,z", f"{UTC},-3.96E+06,3.39E+06,3.67E+06", "line 2.*rounded the positions"),
    ],
)
def test_what_cannot_be_known_is_refused_by_name(save, header, row, reason):
    with pytest.raises(InputError, match=reason):
        read_truth(save(track(header, row)))


def test_heights_above_sea_level_gain_the_geoid(save):
    truth = read_truth(save("lat,lon,Altitude MSL (m)\n37.3958,-122.103,26.74\n"))
    # A receiver's GGA gives -32.65 m for the geoid there.
    assert to_geodetic(truth.position_m)[2] == pytest.approx(26.74 - 32.65, abs=1)
    assert "EGM96" in truth.warnings[0]


def test_seconds_are_not_taken_for_south(save):
    fleet = read_fleet(save("id,lat,lon,σ1,σ2\na,33d30m34.56s,0D22M33.6S,1,1\n"))
    assert fleet.place_deg[0] == pytest.approx(np.abs(PLACE))


@pytest.mark.parametrize(
    ("rows", "epochs", "warning"),
    [
        ([f"{k},35.34,139.52,65.7,1" for k in range(6)], 6, "steps of 1,110 m"),
        ([f"{k},35.339{k},139.5222,65.7,1" for k in range(6)], 6, "steps of 11 m"),
        ([f"{k},35.33932,139.52217,0,1" for k in range(2)], 2, "heights are 0"),
        ([f"1,{LLH},1", f"2,{LLH},1", f"3,{LLH[:-4]}"], 2, "line 4: skipped the last row"),
        ([f"1,{LLH},1", "2,NaN,NaN,0,0", "3,999,999,0,0", f"4,{LLH},1"], 2, "2 rows with no pos"),
    ],
)
def test_a_doubtful_truth_is_read_with_a_warning(save, rows, epochs, warning):
    truth = read_truth(save("\n".join(["tow,lat,lon,h,quality", *rows])))
    assert len(truth.time_s) == epochs
    assert [warning in text for text in truth.warnings] == [True]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_fleet_with_old_line_ends_beside_other_files_in_an_archive(save, encoding):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("notes.txt", "Our vans")
        archive.writestr("vans.csv", "id,x,y,σ1,σ2\ra,10,20,1,1\rb,30,40,1,1".encode(encoding))
    assert read_fleet(save(stream.getvalue())).ids == ("a", "b")


def test_what_may_be_radians_is_pointed_out(save):
    assert "radians" in read_fleet(save(f"id,lat,lon,σ1,σ2\na,{RADIANS},1,1\n")).warnings[0]


@pytest.mark.parametrize(
    ("columns", "good", "bad"),
    [
        ("lat,lon,h", LLH, "0,0,0"),
        ("lat,lon,h", LLH, "0.0,0.0,17"),
        ("lat,lon,h", LLH, "-33.5,-0.3,-9999"),
        ("x,y,z", "-3959400.6,3385704.5,3667523.1", "0,0,0"),
    ],
)
def test_a_row_of_zeros_is_skipped_with_a_warning(save, columns, good, bad):
    rows = [f"2149,{k},{bad if k == 1 else good}" for k in range(4)]
    truth = read_truth(save("\n".join([f"week,tow,{columns}", *rows])))
    assert (truth.time_s % 604_800).tolist() == [0, 2, 3]
    assert "skipped 1 row with zeros or -999 for a position (line 3)" in truth.warnings[0]


def test_a_fleet_in_other_units_with_exported_names(save):
    text = "id,east,north (km),sigma1_mm,sigma2\n-,ft,,,cm\n'@depot,100,2,300,40\n"
    fleet = read_fleet(save(text))
    assert fleet.ids == ("@depot",)
    assert [*fleet.place_m[0], *fleet.sigma_m[0]] == pytest.approx([30.48, 2000, 0.3, 0.4])


def rewritten(columns, write):
    header, *rows = (line.split(",") for line in ranges_csv(2).splitlines())
    for row in rows:
        row[columns] = [write(float(cell)) for cell in row[columns]]
    return "\n".join(map(",".join, [header, *rows]))


@pytest.mark.parametrize(
    ("columns", "write", "things"),
    [
        (slice(2, 6), "{:.2E}".format, "pseudoranges"),
        (slice(2, 3), "{:g}".format, "pseudoranges"),
        (slice(2, 3), lambda value: f"{round(value, -5):.0f}", "pseudoranges"),
        (slice(3, 6), "{:.2E}".format, "positions"),
    ],
)
def test_pseudoranges_that_a_spreadsheet_rounded_are_refused(save, columns, write, things):
    with pytest.raises(InputError, match=f"line 2.*a spreadsheet has rounded the {things}"):
        inspect_file(save(rewritten(columns, write)))


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def test_pseudoranges_in_kilometres_in_full_exponents_or_in_a_workbook(save):
    header, *rows = (line.split(",") for line in ranges_csv(2).splitlines())
    forms = [
        ranges_csv(2),
        workbook(Unsplit=[[line] for line in ranges_csv(2).splitlines()]),
        rewritten(slice(2, 6), "{:.11E}".format),
        rewritten(slice(2, 6), lambda value: f"{value / 1e3:.7f}").replace("_m,", " [km],"),
        workbook(Log=[header, *([*row[:2], *map(float, row[2:])] for row in rows)]),
    ]
    plain, *others = (read_contents(save(content)).main[1] for content in forms)
    for table in others:
        assert_allclose(table.range_m, plain.range_m, atol=1e-3, rtol=0)
        assert_allclose(table.satellite_m, plain.satellite_m, atol=1e-3, rtol=0)


def test_one_workbook_holds_notes_a_fleet_and_a_truth(save):
    moments = [NOON + timedelta(seconds=k / 2) for k in range(2)]
    path = save(
        workbook(
            Notes=[["Survey of\nMarch"]],
            Fleet=[
                ["Our vans"],
                [],
                [None, "id", "lat", "lon", "σ1", "σ2"],
                [None, 7, *PLACE, 1, 2],
            ],
            Truth=[
                ["date", "time (UTC)", "lat", "lon", "h"],
                *([at.date(), at.time(), *PLACE, 30.48] for at in moments),
            ],
        )
    )
    assert (read_fleet(path).ids, read_fleet(path).place_deg.tolist()) == (("7",), [[*PLACE]])
    assert_allclose(read_truth(path).time_s - gps_seconds(NOON), [18, 18.5], atol=1e-6)


def altered(old, new):
    stream = io.BytesIO()
    source = zipfile.ZipFile(io.BytesIO(workbook(Point=[["lat", "lon", "h"], [*PLACE, 30.48]])))
    with zipfile.ZipFile(stream, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(old, new))
    return stream.getvalue()


def test_a_workbook_expands_no_entities_and_keeps_to_the_limits(save, monkeypatch):
    for root in (b"<worksheet", b"<workbook "):
        with pytest.raises(InputError, match="entities"):
            read_truth(save(altered(root, b'<!DOCTYPE w [<!ENTITY e "1">]>' + root)))
    assert read_truth(save(altered(b'ref="A1:C2"', b'ref="A1:XFD1048576"'))).fixed
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 5000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_truth(save(altered(b"", b"")))
