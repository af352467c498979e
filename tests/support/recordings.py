"""Made-up and lengthened recordings, for tests and benchmarks."""

import re
from datetime import datetime, timedelta

import numpy as np

from gnss_workbench.engine.gnss.orbit_table import table_positions_m, table_satellites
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


def repeated_rinex(text, times, step_s):
    """An observation file `times` as long: each copy of its epochs is `step_s` after the last."""
    split = text.index("\n", text.index("END OF HEADER")) + 1
    stamp = re.compile(r"^(> \d\d| )(\d\d(?: [ \d]\d){5})(?=\.\d{7}  0)", re.M)

    def copy(number):
        def later(match):
            year, *rest = map(int, match[2].split())
            moment = datetime(2000 + year, *rest) + timedelta(seconds=number * step_s)
            return f"{match[1]}{moment:%y %m %d %H %M %S}"

        return stamp.sub(later, text[split:])

    return text[:split] + "".join(map(copy, range(times)))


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


def denser_rinex(text, times):
    """A RINEX 3 file with each epoch `times` over, a millisecond apart, so its ranges still fit."""
    header, *epochs = text.rstrip("\n").split("\n>")
    copies = (
        f"{epoch[:17]}{float(epoch[17:28]) + number / 1000:11.7f}{epoch[28:]}"
        for epoch in epochs
        for number in range(times)
    )
    return "\n>".join([header, *copies]) + "\n"
