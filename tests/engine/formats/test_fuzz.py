"""Damaged files of every kind: nothing but `InputError` may come out, not even a warning."""

import contextlib
import gzip
import json
import os
import random
import re
from datetime import timedelta

import pytest

from gnss_workbench.engine.clusters.recording import read_fleet
from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.formats.inspection import inspect_file
from gnss_workbench.engine.gnss.files import read_bytes, read_truth
from gnss_workbench.engine.gnss.pseudoranges.corrections import read_ranges
from support.recordings import ranges_csv
from support.rinex_text import NOON
from support.track_text import gga, gpx, kml_points, kml_track, rmc

ROUNDS = int(os.environ.get("GNSS_WORKBENCH_FUZZ_ROUNDS", 30))
WORDS = [
    *(b"", b" ", b"\n", b"\r", b"\0", b"\xff", b"\xc3\xa9", b"\xd9\xa3", b'"', b",", b";", b">"),
    *(b"-", b".", b"0", b"-1", b"99", b"1e308", b"-9D+99", b"1e-999", b"nan", b"inf", b"9" * 25),
]
KMS = "formats/rinex4/KMS300DNK_R_20221591000_01H_"
BERLIN = ("berlin/Berlin_Potsdamer_Platz.obs", "berlin/brdc1580.16n")
# A file and how much of it to use; then the rover and the orbits that it is tried with.
RECORDED = [
    (BERLIN[0], 4000, None, BERLIN[1]),
    ("geonet/07590920.05n", 9000, "geonet/07590920.05o", None),
    ("berlin/brdc1580.16g", 5000, None, None),
    (KMS + "30S_MO.crx", 25_000, None, KMS + "MN.rnx.gz"),
    (KMS + "MN.rnx.gz", 30_000, KMS + "30S_MO.crx", None),
    ("orbits-2016/gbm19001.sp3", 80_000, None, None),
    ("herstmonceux/igsg0010.18i", 100_000, None, None),
    ("belem/CAS0OPSRAP_20240100000_01D_01D_DCB.BIA.gz", 7000, None, None),
    ("android/2023/gnss_log.txt", 6000, None, None),
    ("android/2022/device_gnss.csv", 9000, None, None),
    ("android/2021/Pixel4_derived.csv", 5000, None, None),
    ("android/2022/ground_truth.csv", 400, None, None),
    ("berlin/Berlin_Potsdamer_Platz_RTK_GT.txt", 400, None, None),
]
PACKED = ["ac660270.18o.Z", "ab430140.18o.zip", "P43300USA_R_20190012056_17M_15S_MO.crx"]
MOMENTS = [NOON + timedelta(seconds=k) for k in range(3)]
TYPED = [
    ranges_csv(2),
    "2149;475220,5;35,32;139,46;46,4\n2149;475221,5;35,33;139,46;46,4\n",
    "date,utc,lat,lon,h\n19/03/2021,12:00:02+01:00,35.3,139.4,46\n19/03/2021,12:00:03,35.3,139.4,46\n",
    "% ref pos : 35.1 139.6 75.0\n%  UTC e-baseline(m) n u\n2149 1.0 1.0 2.0 3.0\n2149 2.0 1 2 3\n",
    "%  JST latitude(d'\")\n2021/03/19 12:00:00 35 1 2.0 139 1 2.0 4\n"
    "2021/03/19 12:00:01 35 1 2 139 1 2 4\n",
    "id;lat;N/S;lon;E/W;σ1 (cm);σ2\n'@a;33°30′34,56″;S;0 22 33.6;W;5;1\nb;33.5;S;0.4;W;5;1\n",
    "UTCTime Week GPSTime Latitude Longitude H-Ell\n(s) (weeks) (s) (+/-D M S) (+/-D M S) (ft)\n"
    "1.0 2149.0 1.0 35 1 2.0 139 1 2.0 4\n2.0 2149.0 2.0 35 1 2.0 139 1 2.0 4\n",
    "year,doy,hour,min,sec,lat_rad,lon_rad,H-MSL\n21,78,1,2,3,0.6,2.4,5\n21,78,1,2,4,0.6,2.4,5\n",
    "utc,lat,lon,h\n44274.5,35.3,139.4,46\n44274.5000115741,35.3,139.4,46\n",
    "unix_time,lat,lon,h\n1616155200000,35.3,139.4,46\n1616155201000,35.3,139.4,46\n",
    "".join(gga(at).partition("*")[0] + "\n" + rmc(at) for at in MOMENTS).replace("*", ",#"),
    gpx(MOMENTS),
    kml_track(MOMENTS),
    kml_points(MOMENTS),
    "id,east_m,north_m,sigma1_m,sigma2_m\na,1,2,0.5,1\n",
]


def damaged(content, chance):
    for _ in range(chance.choice([1, 1, 2, 5, 20])):
        at, word, kind = chance.randrange(len(content) + 1), chance.choice(WORDS), chance.random()
        if kind < 0.3:
            content = content[:at] + word + content[at + len(word) :]
        elif kind < 0.65 and (number := re.compile(rb"[-\d.]+([DE][-+]\d+)?").search(content, at)):
            content = (
                content[: number.start()] + word.rjust(len(number[0])) + content[number.end() :]
            )
        elif kind < 0.8:
            content = content[:at] + word + content[at + chance.randrange(90) :]
        elif kind < 0.85:
            content = content[:at]
        else:
            lines = content.split(b"\n")
            lines[chance.randrange(len(lines))] = chance.choice([b"", *lines])
            content = b"\n".join(lines)
    return content


def fuzz(save, content, rover=None, orbits=None):
    chance, read = random.Random(len(content)), 0
    for attempt in range(ROUNDS):
        path = save(damaged(content, chance) if attempt else content)
        with contextlib.suppress(InputError):
            report = inspect_file(path)
            read += 1
            json.dumps(report.as_dict(), allow_nan=False)
            assert all(line.isprintable() for line in report.lines())
            if report.kind == "truth":
                read_truth(path).at([0.0, 1.3e9])
            elif report.kind == "fleet":
                read_fleet(path)
            else:
                read_ranges(rover or path, [path] if rover else [orbits] if orbits else [])
        path.unlink()
    assert read


pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize(("name", "size", "rover", "orbits"), RECORDED)
def test_damaged_recordings(data, save, name, size, rover, orbits):
    content = read_bytes(data / name)[:size].rpartition(b"\n")[0] + b"\n"
    fuzz(save, content, rover and data / rover, orbits and data / orbits)


@pytest.mark.parametrize("name", PACKED)
def test_damaged_archives(data, save, name):
    fuzz(save, (data / "formats/georinex" / name).read_bytes()[:20_000])


@pytest.mark.parametrize("index", range(len(TYPED)))
def test_damaged_tables(save, index):
    fuzz(save, TYPED[index].encode())
    if not index:
        fuzz(save, gzip.compress(TYPED[index].encode(), mtime=0))
