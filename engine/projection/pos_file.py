"""A recording's solution in the text format of RTKLIB's post-processor."""

import numpy as np

from ..gnss.frames import enu_rotation, to_geodetic
from ..gnss.gps_time import iso_times
from .notes import METHOD_NAMES
from .result import ProjectionResult
from .signals import Signals

FIXED, FLOAT, CODE_DIFFERENTIAL = 1, 2, 4
# Readers of the format find the time system and the coordinates by these very words.
COLUMNS = (
    "%  GPST                  latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)"
    "   sdu(m)  sdne(m)  sdeu(m)  sdun(m) age(s)  ratio"
)
MAX_RATIO = 999.9


def pos_text(result: ProjectionResult, method: str = "p_immekf") -> str | None:
    """None for a simulation. `ratio` is the odds of the best hypothesis against all others."""
    scenario, track = result.scenario, result.tracks[method]
    done, signals = result.done, scenario.differences
    if scenario.base_age_s is None or not isinstance(signals, Signals):
        return None
    position_m = result.position_m(method)
    rotation = enu_rotation(position_m)
    local = rotation @ track.covariance[:, :3, :3] @ rotation.transpose(0, 2, 1)
    entries = local[:, [1, 0, 2, 1, 0, 2], [1, 0, 2, 0, 2, 1]]
    cells, epoch = signals.cells(np.arange(done))
    has_phase = np.bincount(epoch, np.isfinite(signals.phase_m[cells])) > 1
    quality = np.where(track.fixed, FIXED, np.where(has_phase, FLOAT, CODE_DIFFERENTIAL))
    in_use = np.zeros((done, signals.satellite.max() + 1), bool)
    in_use[epoch, signals.satellite[signals.channel[cells]]] = True
    satellites = in_use.sum(axis=1)
    odds = track.top_weight / np.maximum(1 - track.top_weight, 1 / MAX_RATIO)
    numbers = np.column_stack([
        *to_geodetic(position_m), quality, satellites, np.sign(entries) * np.sqrt(abs(entries)),
        scenario.base_age_s[:done], odds * has_phase,
    ])  # fmt: skip
    line = "{} {:14.9f} {:14.9f} {:10.4f} {:3.0f} {:3.0f}" + 6 * " {:8.4f}" + " {:6.2f} {:6.1f}"
    times = [time.replace("-", "/").replace("T", " ") for time in iso_times(signals.time_s[:done])]
    lines = [
        f"% program   : GNSS Workbench, {METHOD_NAMES[method]}",
        "% ref pos   :{:13.9f} {:14.9f} {:10.4f}".format(*map(float, to_geodetic(scenario.base_m))),
        "%",
        "% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float,4:dgps,ns=# of satellites)",
        COLUMNS,
        *(line.format(time, *row) for time, row in zip(times, numbers.tolist(), strict=True)),
    ]
    return "\n".join(lines) + "\n"
