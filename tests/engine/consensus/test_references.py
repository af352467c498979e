"""Real stations against analysis centres' files, and our own files in another library's reader."""

import gzip
from datetime import datetime

import numpy as np
import pytest
import sidereon
from scipy.interpolate import RegularGridInterpolator

from gnss_workbench.app.studies.plan import Plan
from gnss_workbench.engine.consensus import LAB, ConsensusSettings
from gnss_workbench.engine.consensus.reference import mapped_tecu
from gnss_workbench.engine.consensus.stations import products
from gnss_workbench.engine.errors import InputError, SettingError
from gnss_workbench.engine.formats.contents import read_contents
from gnss_workbench.engine.formats.inspection import inspect_file

CAS = "belem/CAS0OPSRAP_20240100000_01D_01D_DCB.BIA.gz"
J2000_GPS_S = (datetime(2000, 1, 1, 12) - datetime(1980, 1, 6)).total_seconds()
COARSE = {"interval_s": 300}


@pytest.fixture(scope="module")
def hers(data):
    folder = data / "herstmonceux"
    names = {"stations": "hers0010.18O", "navigation": "brdc0010.18n", "reference": "igsg0010.18i"}
    return LAB.solve(**{role: folder / name for role, name in names.items()})


@pytest.fixture(scope="module")
def belem(data):
    return LAB.solve(sample="belem")


def central(result):
    return result.tables["biases"].query("node == 'central'").set_index(["codes", "satellite"])


def assert_meets(result, codes, reference_ns, most_ns):
    rows = central(result).loc[codes]
    misfit_ns = np.std(rows.bias_ns - rows.index.map(reference_ns))
    assert len(rows) >= 30 and misfit_ns <= most_ns
    assert result.summary["central_bias_rms_ns"] == pytest.approx(misfit_ns)
    assert 0.5 < result.summary["central_bias_std_ns"] / misfit_ns < 2
    assert not any(note.warning for note in result.notes)


def test_herstmonceux_meets_the_igs_and_a_second_station_does_no_harm(hers, data):
    lines = (data / "herstmonceux" / "igsg0010.18i").read_text().splitlines()
    igs_ns = {line[3:6]: float(line[6:16]) for line in lines if "PRN / BIAS" in line}
    assert_meets(hers, "C1W-C2W", igs_ns, 0.25)
    both = LAB.solve(sample="herstmonceux")
    assert_meets(both, "C1W-C2W", igs_ns, hers.summary["central_bias_rms_ns"])
    assert central(both).loc["C1C-C2W"].reference_ns.isna().all()
    assert hers.summary["central_tec_rms_tecu"] < 1.5


def cas_lines(data):
    return gzip.decompress((data / CAS).read_bytes()).decode("latin-1").splitlines(keepends=True)


def test_belem_meets_the_chinese_academy(belem, data):
    rows = [line.split() for line in cas_lines(data) if line[11:34].split()[1:] == ["C1C", "C2W"]]
    assert_meets(belem, "C1C-C2W", {row[2]: float(row[-2]) for row in rows if row[1] != "G"}, 0.9)
    assert any("no ephemerides of Galileo and BeiDou" in note.text for note in belem.notes)


def test_a_pair_is_found_by_a_chain_or_from_observable_specific_biases(belem, data, tmp_path):
    lines = cas_lines(data)
    direct = [line for line in lines if line[11:12] == "G" and line[15:34] == f"{'':10}C1C  C2W "]
    chained, specific = tmp_path / "chained.bia", tmp_path / "specific.bia"
    chained.write_text("".join(line for line in lines if line not in direct))
    first = [
        f" OSB{line[4:30]}    {line[34:70]}{float(line[70:91]) + 7:21.4f}\n" for line in direct
    ]
    second = [f" OSB{line[4:25]}C2W      {line[34:70]}{7:21.4f}\n" for line in direct]
    specific.write_text(
        "".join([lines[0], "+BIAS/SOLUTION\n", *first, *second, "-BIAS/SOLUTION\n"])
    )
    # The Academy's three pairs do not close exactly.
    for path, within_ns in ((chained, 0.8), (specific, 1e-9)):
        again = central(LAB.solve(sample="belem", reference=path, **COARSE)).reference_ns
        assert np.std(again - central(belem).reference_ns) <= within_ns < 1 < np.std(again)


def test_a_reference_of_another_day_is_named(data, tmp_path):
    with pytest.raises(InputError, match=r"igsg0010\.18i is of 2018-01-01.*recording's day"):
        LAB.solve(sample="belem", reference=data / "herstmonceux" / "igsg0010.18i", **COARSE)
    earlier = tmp_path / "earlier.bia"
    earlier.write_text("".join(cas_lines(data)).replace(":010:", ":004:").replace(":011:", ":005:"))
    notes = LAB.solve(sample="belem", reference=earlier, **COARSE).notes
    assert any(note.warning and "earlier.bia is of 2024-01-04" in note.text for note in notes)
    with pytest.raises(SettingError, match="reference is given, but no stations"):
        LAB.solve(reference=earlier)


@pytest.mark.parametrize("name", ["herstmonceux/igsg0010.18i", "orbits-2016/casg1580.16i"])
def test_ionex_is_read_as_sidereon_reads_it(data, name):
    ours, theirs = read_contents(data / name).main[1], sidereon.load_ionex(data / name)
    np.testing.assert_allclose(ours.tec_tecu[:, ::-1], theirs.tec_maps)
    assert np.ptp(ours.time_s - J2000_GPS_S - theirs.map_epochs_j2000_s) == 0
    assert inspect_file(data / name).kind == "ionex"


def test_blocks_of_other_codes_do_not_pass_for_p1_p2(data):
    biases = read_contents(data / "orbits-2016" / "casg1580.16i").main[1].biases
    first = {(bias.first, bias.second): bias.value_ns for bias in biases if bias.satellite == "G01"}
    assert len(first) == 3 and first["C1W", "C2W"] == -7.612


def test_maps_are_turned_with_the_sun_between_their_epochs(hers):
    (file,) = hers.reference.maps
    # Two hours are 30°, or six columns; 50° N, 0° E is row 55 and column 36.
    expected = (file.tec_tecu[5, 55, 39] + file.tec_tecu[6, 55, 33]) / 2
    assert mapped_tecu([file], file.time_s[5] + 3600, 50, [0, 360]) == pytest.approx(expected)
    assert np.isnan(mapped_tecu([file], file.time_s[-1] + 3600, 50, 0))


def test_files_that_are_cut_short_keep_what_is_whole(data, tmp_path):
    ionex = (data / "herstmonceux" / "igsg0010.18i").read_bytes()
    for name, content in (
        ("a.18i", ionex[:150_000]),
        ("b.bia", "".join(cas_lines(data)).encode()[:9000]),
    ):
        (tmp_path / name).write_bytes(content)
        report = inspect_file(tmp_path / name)
        assert report.satellites > 10 and "cut short" in report.warnings[-1]


def test_our_bias_sinex_reads_back_in_sidereon(belem):
    text = products.bias_sinex(belem)
    records = sidereon.parse_bias_sinex(text.encode(), sidereon.BiasReadPolicy.STRICT).records
    ours = central(belem).loc["C1C-C2W"].bias_ns
    assert [(record.obs1, record.obs2) for record in records] == [("C1C", "C2W")] * len(ours)
    assert all(name in str(record.target) for name, record in zip(ours.index, records, strict=True))
    assert [1e9 * record.value for record in records] == pytest.approx(
        list(ours - ours.mean()), abs=1e-4
    )
    std_ns = np.sqrt(np.mean([(1e9 * record.sigma) ** 2 for record in records]))
    assert std_ns == pytest.approx(belem.summary["central_bias_std_ns"], abs=1e-3)


def test_our_ionex_reads_back_in_sidereon(hers):

    parsed = sidereon.load_ionex_with_warnings(products.ionex(hers).encode())
    maps, table = parsed.value, hers.tables["tec"].query("method == 'central'")
    assert not parsed.warnings and maps.shell_height_km == 450 and len(maps.tec_maps) > 85
    grid = RegularGridInterpolator(
        (maps.lat_nodes_deg, maps.lon_nodes_deg), maps.tec_maps.T.swapaxes(0, 1)
    )
    ours = table.set_index(table.time_gpst.str[:16]).vertical_tecu
    minutes = np.datetime64("2000-01-01T12:00") + np.asarray(maps.map_epochs_j2000_s) // 60
    assert grid([50.8673, 0.3363])[0] == pytest.approx(ours[minutes.astype(str)], abs=0.07)


def test_our_own_files_serve_as_a_reference(hers, tmp_path):
    for name, make in (("ours.bia", products.bias_sinex), ("ours.inx", products.ionex)):
        (tmp_path / name).write_text(make(hers))
        summary = LAB.solve(hers.settings, reference=tmp_path / name).summary
        assert summary["central_bias_rms_ns"] < 1e-3
    assert summary["central_tec_rms_tecu"] < 0.2
    simulated = LAB.solve(duration_h=0.5)
    assert products.ionex(simulated) is None and products.bias_sinex(simulated) is None


def test_a_study_on_a_recording_warns_if_and_only_if_its_seeds_change_nothing(data):
    for loss, idle in ((0.0, True), (0.2, False)):
        chosen = ConsensusSettings(
            sample="herstmonceux", loss_probability=loss, interval_s=900, iterations=1
        )
        assert any("seed has no effect" in text for text in Plan(LAB, chosen, 3).warnings()) == idle
        assert (LAB.solve(chosen, seed=1).summary == LAB.solve(chosen).summary) == idle
