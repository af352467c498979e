"""Made-up and lengthened recordings, for tests and benchmarks."""

import re
from datetime import timedelta

import numpy as np

from gnss_workbench.engine.gnss.files import read_bytes
from gnss_workbench.engine.gnss.orbits.orbit_table import table_positions_m, table_satellites
from support.rinex_text import NOON, STATION_M


def ranges_csv(epochs=3):
    """Exact ranges from `STATION_M` with a clock 100 m off, Earth's rotation not removed."""
    lines = ["time_gpst,satellite,range_m,satellite_x_m,satellite_y_m,satellite_z_m,cn0_dbhz"]
    for k in range(epochs):
        stamp = (NOON + timedelta(seconds=k)).isoformat()
        for name, sent_m in zip(table_satellites(), table_positions_m(k), strict=True):
            if (sent_m - STATION_M) @ STATION_M > 0:
                turn_m2 = sent_m[0] * STATION_M[1] - sent_m[1] * STATION_M[0]
                range_m = (
                    np.linalg.norm(sent_m - STATION_M) + 7.2921151467e-5 * turn_m2 / 299_792_458
                )
                numbers = ",".join(f"{value:.4f}" for value in (range_m + 100, *sent_m))
                lines.append(f"{stamp},{name},{numbers},44.5")
    return "\n".join(lines) + "\n"


def denser_rinex(text, times):
    """A file with each epoch `times` over, a millisecond apart, so that its ranges still fit."""
    header, *parts = re.split(r"(?m)^((?:> \d{4}| [ \d]\d)(?: [ \d]\d){4})( [ \d]\d\.\d{7})", text)
    copies = (
        f"{minute}{float(second) + number / 1000:11.7f}{rest}"
        for minute, second, rest in zip(parts[::3], parts[1::3], parts[2::3], strict=True)
        for number in range(times)
    )
    return header + "".join(copies)


def repeated_android_log(text, size):
    """A GnssLogger log's Raw lines, over and over until `size` bytes, each copy an hour later."""
    header = re.search(r"^# Raw,.*\n", text, re.M)[0]
    names = header.split(",")
    clocks = [names.index("TimeNanos"), names.index("ReceivedSvTimeNanos")]
    rows = [line.split(",") for line in text.splitlines() if line.startswith("Raw,")]
    copies = [header]
    while sum(map(len, copies)) < size:
        copies.append("".join(",".join(row) + "\n" for row in rows))
        for row in rows:
            for at in clocks:
                row[at] = str(int(row[at]) + 3600 * 10**9)
    return "".join(copies)


def rinex_parts(path, spans):
    """The texts of RINEX files that hold the epochs `first` to `end` of each span."""
    starts = r"(?m)^(?=> \d{4} | [ \d]\d(?: [ \d]\d){5}\.\d{7}  0)"
    header, _, body = read_bytes(path).decode("latin-1").partition("END OF HEADER")
    end_of_line, *epochs = re.split(starts, body)
    return [f"{header}END OF HEADER{end_of_line}{''.join(epochs[a:b])}" for a, b in spans]
