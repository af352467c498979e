"""Small RINEX files, written from the format's tables."""

from datetime import datetime, timedelta

import numpy as np

GPS_START = datetime(1980, 1, 6)
NOON = datetime(2021, 3, 19, 12)
STATION_M = (-3959400.631, 3385704.533, 3667523.111)


def gps_seconds(moment):
    return (moment - GPS_START).total_seconds()


def labelled(content, label):
    return f"{content:<60}{label}\n"


def types_lines(version, types):
    if version >= 3:
        return "".join(
            labelled(
                (f"{system}  {len(kinds):3d}" if not at else " " * 6)
                + "".join(f" {kind}" for kind in kinds[at : at + 13]),
                "SYS / # / OBS TYPES",
            )
            for system, kinds in types.items()
            for at in range(0, len(kinds), 13)
        )
    return "".join(
        labelled(
            (f"{len(types):6d}" if not at else " " * 6)
            + "".join(f"{kind:>6}" for kind in types[at : at + 9]),
            "# / TYPES OF OBSERV",
        )
        for at in range(0, len(types), 9)
    )


def observation_header(version, types, position=STATION_M, extra="", time_system="GPS"):
    """`types` is a list for RINEX 2, and a list for each system for RINEX 3."""
    text = labelled(f"{version:9.2f}{'':11}{'OBSERVATION DATA':<20}M", "RINEX VERSION / TYPE")
    text += labelled("TEST", "MARKER NAME")
    if position is not None:
        text += labelled("".join(f"{part:14.4f}" for part in position), "APPROX POSITION XYZ")
    text += types_lines(version, types) + extra
    first = f"  2021     3    19    12     0    0.0000000     {time_system}"
    return text + labelled(first, "TIME OF FIRST OBS") + labelled("", "END OF HEADER")


def _field(value):
    """A value is None, a number, or (number, loss-of-lock digit)."""
    number, flag = value if isinstance(value, tuple) else (value, " ")
    return " " * 16 if number is None else f"{number:14.3f}{flag} "


def epoch(version, moment, records, flag=0, count=None):
    count = len(records) if count is None else count
    second = moment.second + moment.microsecond / 1e6
    if version >= 3:
        lines = [f"> {moment:%Y %m %d %H %M}{second:11.7f}  {flag}{count:3d}"]
        lines += [name + "".join(map(_field, values)) for name, values in records.items()]
    else:
        names = list(records)
        clock = "".join(f"{part:3d}" for part in moment.timetuple()[1:5])
        lines = [f" {moment:%y}{clock}{second:11.7f}  {flag}{count:3d}" + "".join(names[:12])]
        lines += [" " * 32 + "".join(names[at : at + 12]) for at in range(12, len(names), 12)]
        for values in records.values():
            lines += ["".join(map(_field, values[at : at + 5])) for at in range(0, len(values), 5)]
    return "".join(line.rstrip() + "\n" for line in lines)


def event(version, flag, lines):
    start = ">" + " " * 30 if version >= 3 else " " * 28
    return f"{start}{flag}{lines.count(chr(10)):3d}\n{lines}"


def orbit(satellite, moment, version=3.04, **changes):
    """A navigation record of one orbit, which all records of a satellite agree on."""
    number, beidou = int(satellite[1:]), satellite[0] == "C"
    week, toe = divmod(gps_seconds(moment), 604_800)
    elapsed = gps_seconds(moment) - gps_seconds(NOON)
    gravity = 3.986005e14 if satellite[0] in "GJ" else 3.986004418e14
    rotation = 7.292115e-5 if beidou else 7.2921151467e-5
    sqrt_a = 5153.6
    wrap = lambda angle: (angle + np.pi) % (2 * np.pi) - np.pi  # noqa: E731
    fields = {
        **{"af0": 1e-5 * number, "af1": 0, "af2": 0, "iode": 7, "crs": 0, "delta_n": 0},
        "m0": wrap(2.4 * number + gravity**0.5 / sqrt_a**3 * elapsed),
        **{"cuc": 0, "e": 0.01, "cus": 0, "sqrt_a": sqrt_a, "toe": toe, "cic": 0},
        "omega0": wrap(number * np.pi / 3 + rotation * (toe - elapsed)),
        **{"cis": 0, "i0": 0.96, "crc": 0, "omega": 0.3, "omega_dot": 0, "idot": 0},
        "sources": 517 if satellite[0] == "E" else 0,
        **{"week": week - 1356 * beidou, "spare": 0, "accuracy": 2, "health": 0},
        **{"delay_1": -1e-9 * number, "delay_2": 0, "sent": toe, "fit": 0},
        **changes,
    }
    numbers = [f"{value:19.12E}" for value in fields.values()]
    if version >= 3:
        start, indent = f"{satellite} {moment:%Y %m %d %H %M %S}", "    "
    else:
        clock = "".join(f"{part:3d}" for part in moment.timetuple()[1:5])
        start, indent = f"{number:2d} {moment:%y}{clock}{moment.second:5.1f}", "   "
        numbers = [text.replace("E", "D") for text in numbers]
    rest = [indent + "".join(numbers[at : at + 4]) for at in range(3, len(numbers), 4)]
    return "\n".join([start + "".join(numbers[:3]), *rest]) + "\n"


def navigation_header(version="3.04", extra=""):
    first = labelled(f"{version:>9}{'':11}{'N: GNSS NAV DATA':<20}M", "RINEX VERSION / TYPE")
    return first + extra + labelled("", "END OF HEADER")


def small_observations(version=3.04, start=NOON, step_s=30, count=4):
    """Header and epochs; the range of satellite n at epoch k is 2e7 + 1000 n + k."""
    types = {"G": ["C1C", "L1C", "S1C"]} if version >= 3 else ["C1", "L1", "S1"]
    epochs = [
        epoch(version, start + timedelta(seconds=step_s * k), small_records(k))
        for k in range(count)
    ]
    return observation_header(version, types), epochs


def small_records(k):
    return {f"G{n:02d}": [2e7 + 1000 * n + k, 1e8 + n + k, 45.0] for n in (1, 2, 3)}
