"""No signal vanishes or is taken for another."""

import re

import numpy as np
import pytest

from gnss_workbench.engine import consensus, projection, raps
from gnss_workbench.engine.gnss.files import read_observations
from gnss_workbench.engine.gnss.pseudoranges.corrections import read_ranges
from gnss_workbench.engine.gnss.receivers.observations import choose_codes
from support.altered_rinex import Recording
from support.recordings import rinex_parts
from support.rinex_text import NOON, epoch, observation_header

KMS = "formats/rinex4/KMS300DNK_R_20221591000_01H_"


def keeping(data, path, *signals):
    """The station with only these signals, such as "C5P"."""
    recording = Recording.read(data / f"{KMS}30S_MO.crx")
    for k, name, kind in recording.cells():
        if name[0] + kind[1:] not in signals:
            del recording.epochs[k][name][kind]
    return recording, recording.write(path)


@pytest.mark.parametrize(
    "signals",
    [
        ("C5P",),
        ("G1C", "C5P"),
        ("C6I",),
        ("G1C", "C7I", "C7D"),
        ("E5Q",),
        ("E7Q", "G2L"),
        ("G5Q", "E5Q"),
    ],
)
def test_every_satellite_is_used_on_whatever_band_it_has(data, tmp_path, signals):
    _, path = keeping(data, tmp_path / "station.obs", *signals)
    station = read_observations(path)
    ranges = read_ranges(path, data / f"{KMS}MN.rnx.gz")
    every = read_ranges(data / f"{KMS}30S_MO.crx", data / f"{KMS}MN.rnx.gz")
    assert set(ranges.satellites) == set(station.satellites) & set(every.satellites)
    off_m = np.median(ranges.rough_position_m, axis=0) - station.header_position_m
    assert np.linalg.norm(off_m) < 15


def test_b1c_is_used_where_a_satellite_has_no_b1i(data, tmp_path):
    recording, both = keeping(data, tmp_path / "both.obs", "C1P", "C2I")
    for k, name, kind in recording.cells("C", ("C2", "L2", "D2", "S2")):
        if "C1P" in recording.epochs[k][name]:
            del recording.epochs[k][name][kind]
    either = recording.write(tmp_path / "either.obs")
    found, expected = (read_ranges(path, data / f"{KMS}MN.rnx.gz") for path in (either, both))
    assert found.satellites == expected.satellites
    assert np.nanmedian(np.abs(found.range_m - expected.range_m)) < 5


@pytest.mark.parametrize("lab", [projection.LAB, raps.LAB], ids=lambda lab: lab.name)
def test_a_code_that_takes_over_from_another_continues_it(lab, kamakura, save):
    early, late = rinex_parts(kamakura.rover, [(0, 30), (30, 60)])
    renamed = [save(early), save(re.sub(r"(?<= [CLDS])1C", "1X", late))]
    found, expected = (read_observations(rover) for rover in (renamed, kamakura.rover))
    for system in "EJ":
        signals = [each.signal(choose_codes([each], 0, system)[0]) for each in (found, expected)]
        np.testing.assert_array_equal(signals[0].phase_cycles, signals[1].phase_cycles)
        assert np.flatnonzero(signals[0].lost_lock.any(axis=1)).tolist() == [30]
    result = lab.solve(**kamakura.settings(rover=renamed))
    assert result.summary["epochs"] == 60
    assert any("Galileo changes from 1C to 1X at" in note.text for note in result.notes)


def test_a_station_keeps_its_codes_apart(kamakura, save):
    early, late = rinex_parts(kamakura.rover, [(0, 30), (30, 60)])
    files = [save(early), save(re.sub(r"(?<= [CLDS])1C", "1X", late))]
    notes = consensus.LAB.solve(stations=files, navigation=kamakura.navigation, interval_s=5).notes
    assert any(note.warning and "only one of the two is used" in note.text for note in notes)


def test_a_change_of_band_is_told(data, tmp_path):
    recording, _ = keeping(data, tmp_path / "both.obs", "C1P", "C2I")
    recording.drop("C", ("C1", "L1"), last=10).drop("C", ("C2", "L2"), first=10)
    found = read_observations(recording.write(tmp_path / "changed.obs"))
    assert "BeiDou changes its bands in mid-recording (2I, 1P)" in found.warnings[0]


def receiver(save, signals, version=3.04):
    """`signals` maps a code to the BeiDou satellites that have it."""
    numbers = sorted({number for own in signals.values() for number in own})
    records = {
        f"C{n:02d}": [2e7 if n in own else None for own in signals.values()] for n in numbers
    }
    header = observation_header(version, {"C": ["C" + code for code in signals]})
    return read_observations(save(header + epoch(version, NOON, records)))


OLD, NEW = range(6, 11), range(19, 31)


@pytest.mark.parametrize(
    ("rover", "base", "frequency", "codes"),
    [
        ({"7I": OLD}, {"7I": OLD, "7D": NEW}, 1, ["7I", "7I"]),
        ({"7I": OLD, "7D": NEW}, {"7I": OLD, "7Z": NEW}, 1, ["7D", "7Z"]),
        ({"5P": NEW, "7I": OLD}, {"5X": NEW, "7I": OLD}, 1, ["5P", "5X"]),
        ({"6I": OLD, "7I": OLD}, {"6I": NEW, "7I": OLD}, 1, ["7I", "7I"]),
        ({"2I": OLD, "1P": NEW}, {"2I": [*OLD, *NEW], "1X": NEW}, 0, ["1P", "1X"]),
    ],
)
def test_codes_are_paired_by_their_common_satellites(save, rover, base, frequency, codes):
    chosen = choose_codes([receiver(save, rover), receiver(save, base)], frequency)
    assert [each["C"] for each in chosen] == codes


@pytest.mark.parametrize("version", [3.01, 3.02, 3.03, 3.04, 4.0])
@pytest.mark.parametrize(("code", "band"), [("1P", "1"), ("1D", "1"), ("1I", "2"), ("1Q", "2")])
def test_the_mode_tells_b1c_from_b1i_in_every_version(save, version, code, band):
    assert list(receiver(save, {code: NEW}, version).codes("C")) == [band + code[1]]


@pytest.mark.parametrize("lab", [projection.LAB, raps.LAB], ids=lambda lab: lab.name)
@pytest.mark.parametrize(("name", "accuracy_m"), [("E08", -1), ("E08", 255), ("G03", 8192)])
def test_a_satellite_that_predicts_no_accuracy_is_left_out(lab, name, accuracy_m, kamakura, save):
    lines = kamakura.navigation.read_text().splitlines(keepends=True)
    for at in (at + 6 for at, line in enumerate(lines) if line.startswith(name)):
        lines[at] = f"    {accuracy_m:19.12E}{lines[at][23:]}"
    navigation = save("".join(lines))
    notes = lab.solve(**kamakura.settings(navigation=navigation)).notes
    assert any(name in note.text and "no accuracy prediction" in note.text for note in notes)
    assert name in read_ranges(kamakura.rover, kamakura.navigation).satellites
    assert name not in read_ranges(kamakura.rover, navigation).satellites
