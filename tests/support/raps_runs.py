"""The RAPS lab on edited recordings, and the recordings that have a truth."""

from pathlib import Path

import numpy as np

from gnss_workbench.engine.gnss.files import read_truth
from gnss_workbench.engine.gnss.gps_time import Window
from gnss_workbench.engine.gnss.pseudoranges.corrections import read_ranges
from gnss_workbench.engine.gnss.samples import get_sample
from gnss_workbench.engine.raps import RapsSettings
from gnss_workbench.engine.raps.linearisation import Receiver, linearise
from gnss_workbench.engine.raps.run import estimate


def recording(name, **window):
    """A sample's pseudoranges and its truth."""
    sample = get_sample(name)
    ranges = read_ranges(sample.paths("rover")[0], sample.paths("navigation"), Window(**window))
    if sample.paths("truth"):
        return ranges, read_truth(sample.paths("truth")[0]).at(ranges.time_s, ranges.start_s)
    return ranges, np.tile(sample.truth_position_m, (len(ranges.time_s), 1))


def solve(ranges, truth_m, **values):
    settings = RapsSettings(**values)
    steps = estimate(linearise(ranges, truth_m, Receiver.of(settings)), settings)
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


def street_sets(data: Path):
    """Settings by the name of each set."""
    pixel, canyon, forest = data / "pixel5", data / "hong-kong-static", data / "rosalia"
    return {
        "berlin": {"sample": "berlin"},
        "hong-kong-static": {
            "rover": canyon / "2020_06_03_TST_03.obs",
            "navigation": sorted(canyon.glob("hksc155*")),
            "truth_position": (22.299915404, 114.177707462, 4.89),
        },
        "pixel5": {
            "rover": pixel / "Pixel5_GnssLog.21o",
            "navigation": [
                pixel / "hour1180.21n",
                pixel / "GBM0MGXRAP_20211180000_01D_05M_ORB.SP3",
            ],
            "truth": pixel / "ground_truth.csv",
        },
        "phone-static": {"sample": "phone-static"},
        "rosalia": {
            "rover": forest / "ROSA01TUW_R_20250010000_15M_05S_AA.rnx",
            "navigation": sorted(forest.glob("*.25p")),
            "truth_position": (4127444.145, 1206913.977, 4695539.533),
        },
        "kamakura-static": {"sample": "kamakura-static"},
        "geonet": {"sample": "geonet"},
        "formats/rinex4": {
            "rover": data / "formats/rinex4/KMS300DNK_R_20221591000_01H_30S_MO.crx",
            "navigation": data / "formats/rinex4/KMS300DNK_R_20221591000_01H_MN.rnx.gz",
            "truth_position": (3516213.4380, 781859.8595, 5246037.9660),
        },
        **{
            f"android/{year}": {
                "rover": data / f"android/{year}/device_gnss.csv",
                "truth": data / f"android/{year}/ground_truth.csv",
            }
            for year in (2022, 2023)
        },
    }
