"""Phase centres from an ANTEX file, against the numbers in it and against RTKLIB."""

import numpy as np
import pytest

from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.formats.inspection import inspect_file
from gnss_workbench.engine.gnss.samples import get_sample
from gnss_workbench.engine.projection import LAB
from support import rtklib

OWN, OTHER = "TRM29659.00         ", "TRM41249.00     NONE"


@pytest.fixture
def antex(data):
    return data / "logs/I05.ATX"


def solve(tmp_path, antenna, **values):
    sample, rover = get_sample("geonet"), tmp_path / f"{antenna.split()[0]}.05o"
    rover.write_text(sample.paths("rover")[0].read_text().replace(OWN, antenna.ljust(20)))
    return rover, LAB.solve(sample="geonet", rover=rover, **values)


def test_another_antenna_moves_the_solution_as_it_moves_rtklibs(antex, rnx2rtkp, tmp_path):
    sample, ours_m, theirs_m = get_sample("geonet"), [], []
    for antenna in (OWN, OTHER):
        rover, result = solve(tmp_path, antenna, antennas=antex)
        ours_m.append(np.median(result.position_m("immekf"), axis=0))
        options = tmp_path / "options.conf"
        options.write_text(
            f"file-rcvantfile={antex}\nant1-anttype={antenna}\nant2-anttype={OWN}\npos1-posopt2=on\n"
            "out-timeform=tow\n"
        )
        files = rover, *sample.paths("base"), sample.paths("navigation")
        track_m = rtklib.kinematic(rnx2rtkp, *files, sample.base_position_m, "-k", options)[1]
        theirs_m.append(np.median(track_m, axis=0))
    assert np.linalg.norm(ours_m[1] - ours_m[0]) > 0.02
    assert ours_m[1] - ours_m[0] == pytest.approx(theirs_m[1] - theirs_m[0], abs=0.004)


def test_an_antenna_or_radome_that_the_file_lacks_is_named(antex, tmp_path):
    unknown = solve(tmp_path, "NOSUCH1", antennas=antex)[1].notes
    assert any("lacks the rover's antenna, NOSUCH1" in n.text and n.warning for n in unknown)
    radome = solve(tmp_path, "TRM41249.00     XXXX", antennas=antex)[1].notes
    assert any("TRM41249.00 NONE in I05.ATX, which lacks" in note.text for note in radome)


def test_an_antex_file_is_known_by_its_content_and_refused_without_antennas(antex, tmp_path):
    assert inspect_file(antex).kind == "antex"
    (tmp_path / "cut.atx").write_bytes(antex.read_bytes()[:300])
    with pytest.raises(InputError, match=r"cut\.atx"):
        inspect_file(tmp_path / "cut.atx")
