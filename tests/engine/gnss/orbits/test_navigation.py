"""Orbits against precise ones and against sidereon, and the faults of navigation files."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest
import sidereon
from numpy.testing import assert_allclose, assert_array_equal

from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.gnss.files import read_navigation
from gnss_workbench.engine.gnss.orbits.orbit_table import table_positions_m, table_satellites
from support.rinex_text import NOON, gps_seconds, labelled, navigation_header, orbit

HOUR = timedelta(hours=1)
NOW = np.array([gps_seconds(NOON)])
JUNE_6_S = gps_seconds(datetime(2016, 6, 6))
MIXED = "BRDC00WRD_U_20161580000_01D_MN.rnx"


@pytest.fixture
def navigation(save):
    return lambda *records, version="3.04", extra="": read_navigation(
        [save(navigation_header(version, extra) + "".join(records), "brdc.rnx")]
    )


@pytest.mark.parametrize(
    ("name", "system", "median_m", "worst_m"),
    [
        ("brdc1580.16n", "G", 1.6, 6),
        ("brdc1580.16g", "R", 3, 12),
        (MIXED, "G", 1.6, 6),
        (MIXED, "R", 3, 12),
        (MIXED, "E", 1.2, 10),
        (MIXED, "C", 5, 12),
    ],
)
def test_broadcast_orbits_agree_with_precise_ones(data, name, system, median_m, worst_m):
    precise = read_navigation([data / "orbits-2016/gbm19001.sp3"])
    satellites = [each for each in precise.satellites if each[0] == system]
    time_s = JUNE_6_S + np.arange(100.0, 86_000, 450)
    ours = read_navigation([data / "orbits-2016" / name]).states(satellites, time_s)
    true = precise.states(satellites, time_s)
    both = ours.healthy & true.healthy
    assert both.sum() > 500
    if system == "C":
        assert both[:, satellites.index("C05")].any()  # geostationary
    error_m = np.linalg.norm(ours.position_m - true.position_m, axis=2)[both]
    assert np.median(error_m) < median_m
    assert error_m.max() < worst_m
    assert np.abs(ours.velocity_m_s - true.velocity_m_s)[both].max() < 0.01
    clock_m = (ours.clock_s - true.clock_s)[both] * 3e8
    assert np.nanmax(np.abs(clock_m - np.nanmedian(clock_m))) < 15


def test_every_kepler_record_agrees_with_sidereon(data):
    """This covers QZSS, which the broadcast files of 2016 lack."""
    seen = set()
    for name in ("kamakura-static/SEPT078M.21P", "netherlands/AMEL00NLD_R_20210010000_01D_MN.rnx"):
        ours = read_navigation([data / name])
        for record in sidereon.parse_rinex_nav_lenient((data / name).read_text()).records[::3]:
            satellite = record.satellite
            if satellite[0] == "E" and not record.galileo_data_sources & 0b101:
                continue
            beidou = satellite[0] == "C"
            toe_s = (record.toe_week + 1356 * beidou) * 604_800 + record.toe_tow_s + 14 * beidou
            states = ours.states([satellite], np.array([toe_s + 5.0]))
            theirs = record.evaluate(record.toe_tow_s + 5.0)
            assert_allclose(states.position_m[0, 0], theirs.position_m, atol=2e-3, rtol=0)
            assert states.group_delay_s[0, 0] == pytest.approx(record.group_delay_s, abs=1e-14)
            seen.add(satellite[0])
    assert seen == set("GECJ")


def test_velocity_and_drift_are_the_slopes_of_position_and_clock(data):
    navigation = read_navigation([data / "orbits-2016" / MIXED])
    time_s = JUNE_6_S + 40_000 + np.array([-0.5, 0, 0.5])
    states = navigation.states(navigation.satellites, time_s)
    assert states.healthy.sum() > 90
    assert_allclose(states.position_m[2] - states.position_m[0], states.velocity_m_s[1], atol=1e-3)
    assert_allclose(states.clock_s[2] - states.clock_s[0], states.drift_s_s[1], atol=1e-16)


def test_sp3_interpolation_agrees_with_sidereon_and_stops_at_its_ends(data):
    path = data / "orbits-2016/gbm19001.sp3"
    elapsed_s = np.array([10.0, 4321, 50_000, 86_000])
    theirs = sidereon.load_sp3(path.read_bytes())
    ours = read_navigation([path])
    for satellite in ("G05", "R10", "E11", "C01"):
        wanted = theirs.interpolate(satellite, theirs.epochs_j2000_seconds[0] + elapsed_s)
        found = ours.states([satellite], JUNE_6_S + elapsed_s).position_m[:, 0]
        assert_allclose(found, wanted.position_m, atol=0.02, rtol=0)
    assert not ours.states(["G05"], JUNE_6_S + np.array([-60.0, 86_200])).healthy.any()


def test_sp3_files_join_and_a_cut_one_is_read_up_to_the_cut(data, save):
    path = data / "orbits-2016/gbm19001.sp3"
    header, *epochs = path.read_text().split("\n*  ")
    first = save("\n*  ".join([header, *epochs[:21]])[:-500])
    second = save("\n*  ".join([header, *epochs[20:40]]) + "\nEOF\n")
    joined = read_navigation([first, second])
    assert "cut short" in joined.warnings[0]
    between = JUNE_6_S + np.array([19.5 * 300])
    whole = read_navigation([path]).states(["G05"], between)
    assert_allclose(joined.states(["G05"], between).position_m, whole.position_m, atol=1e-3, rtol=0)


def test_the_healthy_but_wrong_g14_record_is_named(data):
    navigation = read_navigation([data / "orbits-2016/brdc1580.16n"])
    assert "skipped 1 ephemeris" in navigation.warnings[0]
    assert "G14 at 2016-06-06 04:30:08" in navigation.warnings[0]
    assert navigation.warnings_during(JUNE_6_S + 40_000, JUNE_6_S + 41_000) == ()


def test_the_orbit_table_leads_to_the_precise_orbits_four_days_on(data):
    true = read_navigation([data / "orbits-2016/gbm19001.sp3"])
    position_m = true.states(table_satellites(), np.array([JUNE_6_S])).position_m[0]
    error_m = np.linalg.norm(table_positions_m(4 * 86_400) - position_m, axis=1)
    assert np.nanmax(error_m) < 150e3


@pytest.mark.parametrize("wrong", [0, 1, 2, 3])
@pytest.mark.parametrize("fault", [{"m0": 1.0}, {"af0": 1e-3}])
def test_a_wrong_record_is_dropped_even_if_it_comes_twice(navigation, wrong, fault):
    records = [orbit("G05", NOON + k * HOUR, **(fault if k == wrong else {})) for k in range(4)]
    found = navigation(*records, records[wrong])
    assert len(found.records) == 3
    assert "G05" in found.warnings[0]
    when, sound = NOW + 3600 * wrong, navigation(orbit("G05", NOON + wrong * HOUR))
    assert_allclose(found.states(["G05"], when).position_m, sound.states(["G05"], when).position_m)


def test_a_manoeuvre_is_no_fault(navigation):
    records = [orbit("G05", NOON + k * HOUR, i0=0.96 + 0.01 * (k > 1)) for k in range(4)]
    assert navigation(*records).warnings == ()


def test_bare_version_2_with_d_exponents_equals_version_3(navigation):
    alpha = labelled("    0.1118D-07  0.2235D-07 -0.5960D-07 -0.1192D-06", "ION ALPHA")
    beta = labelled("    0.1000D+06  0.1311D+06 -0.6554D+05 -0.5243D+06", "ION BETA")
    old = navigation(orbit("G05", NOON, 2), version="2   ", extra=alpha + beta)
    assert_array_equal(old.records, navigation(orbit("G05", NOON)).records)
    assert old.klobuchar_at(NOW)[0, ::7].tolist() == [1.118e-8, -5.243e5]


def test_other_constellations_are_skipped_and_counted(navigation):
    sbas = "".join(orbit("S23", NOON).splitlines(True)[:4])
    found = navigation(sbas, orbit("I02", NOON), sbas, orbit("X01", NOON), orbit("C60", NOON))
    assert found.satellites == ("C60",)
    assert [text.split(":")[0] for text in found.skipped] == [
        "2 SBAS ephemerides",
        "1 NavIC ephemeris",
        "1 ephemeris",
    ]
    assert found.warnings == ()


def test_rinex_4_message_types(navigation):
    numbers = [f"{value:19.12E}" for value in (1e-8, 2e-8, 3e-8, 4e-8, 1e5, 2e5, 3e5, 4e5)]
    ionosphere = "> ION G01 LNAV\n    2021 03 19 12 00 00{}{}{}\n    {}{}{}{}\n    {}\n"
    found = navigation(
        "> EPH G05 CNAV\n" + orbit("G05", NOON, af0=0.001),
        "> EPH G05 LNAV\n" + orbit("G05", NOON),
        "> EPH G06 NEWT\n" + orbit("G06", NOON),
        ionosphere.format(*numbers),
        version="4.00",
    )
    assert found.satellites == ("G05",)
    assert found.states(["G05"], NOW).clock_s[0, 0] == pytest.approx(5e-5, abs=1e-7)
    assert found.klobuchar_at(NOW)[0] == pytest.approx((1e-8, 2e-8, 3e-8, 4e-8, 1e5, 2e5, 3e5, 4e5))
    assert [text.split(":")[0] for text in found.skipped] == ["1 CNAV record", "1 NEWT record"]


def test_galileo_takes_inav_with_its_own_group_delay(navigation):
    inav = orbit("E11", NOON, sources=517, delay_1=1e-9, delay_2=2e-9)
    fnav = orbit("E11", NOON, sources=258, delay_1=3e-9, af0=0)
    for records, delay_s in (((inav, fnav), 2e-9), ((fnav, inav), 2e-9), ((fnav,), 3e-9)):
        states = navigation(*records).states(["E11"], NOW)
        assert states.group_delay_s[0, 0] == pytest.approx(delay_s)
        assert (states.clock_s[0, 0] > 1e-4) == (delay_s == 2e-9)


def test_health_follows_the_record_in_force(navigation):
    found = navigation(
        orbit("G05", NOON), orbit("G05", NOON + 2 * HOUR, health=63), orbit("J01", NOON, health=1)
    )
    healthy = found.states(["G05", "J01", "G09"], NOW + np.array([0, 7000, 20_000])).healthy
    assert_array_equal(healthy, [[1, 1, 0], [0, 1, 0], [0, 0, 0]])
    assert found.unhealthy == ("G05",)


@pytest.mark.parametrize("satellite", ["G05", "C25"])
def test_a_record_serves_across_the_end_of_the_week(navigation, satellite):
    sunday = datetime(2021, 3, 21)
    when = gps_seconds(sunday) + np.array([-600.0, 600.0])
    before = navigation(orbit(satellite, sunday - HOUR)).states([satellite], when)
    after = navigation(orbit(satellite, sunday + HOUR, week=2149 % 1024)).states([satellite], when)
    assert after.healthy.all()
    assert_allclose(before.position_m, after.position_m, atol=0.01, rtol=0)


def test_a_record_cut_anywhere_gives_no_wrong_value(navigation):
    last = orbit("G06", NOON)
    whole = navigation(orbit("G05", NOON), last).records
    for length in range(0, len(last), 7):
        found = navigation(orbit("G05", NOON), last[:length]).records
        assert_array_equal(found, whole[: len(found)])


def test_a_file_with_no_usable_orbit_says_what_it_has(navigation):
    with pytest.raises(InputError, match=r"brdc.rnx holds no usable ephemeris.*1 NavIC ephemeris"):
        navigation(orbit("I02", NOON))


def test_galileo_prefers_an_ephemeris_that_is_already_valid(navigation):
    clocks = {-2: 1e-7, 0.1: 2e-7}
    records = [orbit("E01", NOON + hours * HOUR, af0=af0, e=0) for hours, af0 in clocks.items()]
    assert_allclose(
        navigation(*records).states(["E01"], np.add(NOW, [0, 360])).clock_s[:, 0], [1e-7, 2e-7]
    )
    assert_allclose(navigation(records[1]).states(["E01"], NOW).clock_s, 2e-7)


@pytest.mark.parametrize(("inav_m", "fnav_m", "used"), [(3.12, -1, True), (-1, 3.12, False)])
def test_the_accuracy_of_the_message_in_use_counts(navigation, inav_m, fnav_m, used):
    records = orbit("E01", NOON, accuracy=inav_m), orbit("E01", NOON, accuracy=fnav_m, sources=258)
    for order in (records, records[::-1]):
        assert navigation(*order).states(["E01"], NOW).healthy.item() is used


def test_the_ionosphere_is_that_of_the_nearest_file_in_any_order(save):
    def of_day(days, name):
        lines = [f"GPS{letter} {(days + 1) * 1e-9:12.4E}" + 3 * f"{0:12.4E}" for letter in "AB"]
        extra = "".join(labelled(line, "IONOSPHERIC CORR") for line in lines)
        return save(navigation_header(extra=extra) + orbit("G01", NOON + 24 * days * HOUR), name)

    for names in ("abc", "cba"):
        found = read_navigation(list(map(of_day, (0, 1, 900), names)))
        assert_allclose(found.klobuchar_at(np.add(NOW, [0, 86_400]))[:, 0], [1e-9, 2e-9])


def test_an_absent_sp3_clock_never_beats_a_present_one(data, save):
    header, *epochs = re.split(r"(?m)^(?=\*  )", (data / "orbits-2016/gbm19001.sp3").read_text())
    time_s = JUNE_6_S + (epochs_s := 86_400 / len(epochs)) * np.array([19.5, 20.5])
    absent = re.sub(r"(?m)^(P.{45}).{14}", r"\1 999999.999999", epochs[20])
    whole = read_navigation([data / "orbits-2016/gbm19001.sp3"]).states(["G05"], time_s).clock_s
    assert epochs_s in (300, 900)
    for last, first in ((absent, epochs[20]), (epochs[20], absent)):
        parts = [*epochs[:20], last], [first, *epochs[21:40]]
        for names in ("ab", "ba"):
            files = [
                save(f"{header}{''.join(p)}EOF\n", n) for p, n in zip(parts, names, strict=True)
            ]
            assert_allclose(read_navigation(files).states(["G05"], time_s).clock_s, whole, 0, 1e-12)


def test_the_group_delays_of_another_year_do_not_count(navigation):
    others = [orbit("G01", NOON + (9000 + hours) * HOUR, delay_1=5e-9) for hours in (0, 2)]
    found = navigation(orbit("G01", NOON), *others).near(NOW[0], NOW[0])
    assert found.group_delays_s() == {"G01": -1e-9}
