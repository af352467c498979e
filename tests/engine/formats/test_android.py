"""Android logs and Decimeter files, against what Google derived from them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.formats.android import parse_android_log
from gnss_workbench.engine.formats.remarks import Remarks
from gnss_workbench.engine.gnss.files import read_observations, read_truth
from gnss_workbench.engine.gnss.frames import to_enu
from gnss_workbench.engine.gnss.pseudoranges.corrections import read_ranges
from gnss_workbench.engine.gnss.receivers.observations import choose_codes

NANO = 10**9
HEADER = (
    "# Raw,Svid,ConstellationType,State,ReceivedSvTimeNanos,TimeNanos,FullBiasNanos,BiasNanos,"
    "CarrierFrequencyHz,PseudorangeRateMetersPerSecond\n"
)
SUNDAY_NS = 2150 * 604_800 * NANO


def raw(svid, kind, sent_ns, state=16431, received_ns=SUNDAY_NS + 10**7 + 1, carrier=""):
    return f"Raw,{svid},{kind},{state},{sent_ns},5000,{5000 - received_ns},0.25,{carrier},100\n"


def ours_minus_googles(ours, epochs, constellations, svids, range_m):
    first = ours.signal(choose_codes([ours])[0])
    names = [
        f"{' GSRJCE'[kind]}{svid:02d}" for kind, svid in zip(constellations, svids, strict=True)
    ]
    return first.code_m[epochs, [ours.satellites.index(name) for name in names]] - range_m


@pytest.mark.parametrize(("year", "log"), [("2022", "device_gnss.csv"), ("2023", "gnss_log.txt")])
def test_ranges_equal_those_google_derived(data, year, log):
    folder = data / "android" / year
    ours = parse_android_log((folder / log).read_text(), Remarks(log), lambda share: None)
    table = pd.read_csv(folder / "device_gnss.csv")
    table = table[table.SignalType.fillna("").str.contains("_[LGEB]1")]
    epochs = np.unique(table.utcTimeMillis, return_inverse=True)[1]
    difference_m = ours_minus_googles(
        ours, epochs, table.ConstellationType, table.Svid, table.RawPseudorangeMeters.to_numpy()
    )
    assert len(difference_m) > 90
    assert np.ptp(difference_m) < 1e-3
    # The excerpt of 2023 starts after the epoch whose clock bias Google holds.
    assert abs(difference_m[0]) < (20 if year == "2023" else 1e-3)


def test_the_derived_file_of_2021_is_tagged_an_epoch_late(data):
    ours = read_observations(data / "android/2021/Pixel4_GnssLog.txt")
    table = pd.read_csv(data / "android/2021/Pixel4_derived.csv")
    table = table[table.millisSinceGpsEpoch == table.millisSinceGpsEpoch.min()]
    table = table[table.signalType.str.endswith("1")]
    difference_m = ours_minus_googles(ours, 0, table.constellationType, table.svid, table.rawPrM)
    assert_allclose(difference_m.to_numpy(), 0, atol=2e-3)
    derived = read_ranges(data / "android/2021/Pixel4_derived.csv")
    assert derived.time_s[0] == pytest.approx(ours.time_s[0], abs=1e-3, rel=0)


def test_glonass_channels_agree_with_the_rinex_of_the_same_phone(data):
    log = read_observations(data / "android/pixel6/pixel6.txt")
    rinex = read_observations(data / "android/pixel6/pixel6.23o")
    assert log.glonass_channels
    assert log.glonass_channels.items() <= rinex.glonass_channels.items()


@pytest.mark.parametrize(
    ("rover", "truth", "limit_m"),
    [
        ("2021/Pixel4_derived.csv", "2021/Pixel4_ground_truth.csv", 12),
        ("2022/device_gnss.csv", "2022/ground_truth.csv", 12),
        ("2023/device_gnss.csv", "2023/ground_truth.csv", 4),
    ],
)
def test_decimeter_files_lead_to_their_truth(data, rover, truth, limit_m):
    ranges = read_ranges(data / "android" / rover)
    true_m = read_truth(data / "android" / truth).at(ranges.time_s)
    error_m = to_enu(ranges.rough_position_m, true_m)
    assert np.median(np.linalg.norm(error_m[:, :2], axis=1)) < limit_m


def test_each_constellations_time_keeps_its_nanoseconds_across_the_end_of_a_week(save):
    sent_ns = 604_800 * NANO - 6 * 10**7
    lines = [
        raw(5, 1, sent_ns),
        raw(194, 4, sent_ns),
        raw(59, 5, sent_ns - 14 * NANO),
        raw(11, 6, sent_ns % 10**8, state=2048 | 1024),
        raw(7, 3, (sent_ns + (3 * 3600 - 18) * NANO) % (86_400 * NANO), 32995, carrier=1604812500),
        raw(96, 3, (sent_ns + (3 * 3600 - 18) * NANO) % (86_400 * NANO), 32995),
        raw(6, 1, sent_ns % 10**6, state=1),
        raw(131, 2, sent_ns),
        "Fix,GPS,1,2,3\n",
        raw(8, 1, sent_ns)[:30],
    ]
    found = read_observations(save(HEADER + "".join(lines)))
    signal = found.signal(choose_codes([found])[0])
    assert found.satellites == ("G05", "R07", "R96", "E11", "C59", "J02")
    assert_allclose(signal.code_m, (7e7 + 0.75) * 0.299792458, atol=1e-6, rtol=0)
    assert_allclose(signal.doppler_hz * signal.wavelength_m, -100)
    assert found.glonass_channels == {"R07": 5, "R96": -4}
    assert [text.split(":")[0] for text in found.skipped] == ["1 SBAS pseudorange", "1 pseudorange"]
    assert "cut short or run together (line 11)" in found.warnings[0]


def test_a_bias_without_its_sign_and_lines_of_two_lengths(save):
    lines = [raw(svid, 1, 604_800 * NANO - 6 * 10**7) for svid in range(1, 25)]
    lines[::2] = [line.removesuffix(",100\n") + "\n" for line in lines[::2]]
    found = read_observations(save(HEADER + "".join(lines).replace(",-", ",")))
    assert found.warnings == ()
    assert_allclose(found.signal({"G": "1C"}).code_m, [[(7e7 + 0.75) * 0.299792458] * 24])


def test_columns_are_found_by_name(data, save):
    path = data / "android/2023/gnss_log.txt"
    rows = [line.split(",") for line in path.read_text().splitlines() if "Raw," in line[:6]]
    turned = read_observations(save("".join(",".join([r[0], *r[:0:-1]]) + "\n" for r in rows)))
    wanted = read_observations(path).signal({"G": "1C", "E": "5Q"})
    assert_array_equal(turned.signal({"G": "1C", "E": "5Q"}).code_m, wanted.code_m)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (raw(5, 1, "6.048E+14"), "line 2: ReceivedSvTimeNanos is '6.048E.14', rounded"),
        (raw(5, 1, 1, received_ns=5000), "no GPS time yet"),
        ("Fix,GPS,1,2,3\n", "no Raw lines"),
    ],
)
def test_refusals(save, body, reason):
    with pytest.raises(InputError, match=reason):
        read_observations(save(HEADER + body))


def test_the_time_offset_belongs_to_the_time_as_well(data, save):
    log = (data / "android/pixel6/pixel6.txt").read_text()
    header = next(line for line in log.splitlines() if line.startswith("# Raw"))
    clock, offset = (header.split(",").index(name) for name in ("TimeNanos", "TimeOffsetNanos"))
    rows = [line.split(",") for line in log.splitlines() if line.startswith("Raw,")]
    for row in rows:
        row[clock], row[offset] = str(int(row[clock]) - 10**7), str(float(row[offset]) + 1e7)
    found = read_observations(save("\n".join([header, *map(",".join, rows)])))
    expected = read_observations(data / "android/pixel6/pixel6.txt")
    assert_array_equal(found.time_s, expected.time_s)
    assert_allclose(*(each.signal({"G": "1C"}).code_m for each in (found, expected)), 0, 1e-3)


def test_a_column_that_the_logger_names_twice(save):
    line = raw(1, 1, 604_800 * NANO - 6 * 10**7, carrier=1176450000)
    twice = HEADER.replace("\n", ",CarrierFrequencyHz\n") + line.replace("\n", ",1176450000\n")
    found, expected = (read_observations(save(text)) for text in (twice, HEADER + line))
    assert found.codes("G") == expected.codes("G") == {"5Q": 1}
