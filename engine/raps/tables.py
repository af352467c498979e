"""A result as tables."""

from typing import Any

import numpy as np
import pandas as pd

from ..gnss.frames import ned_rotation, to_geodetic
from ..gnss.gps_time import iso_times
from .estimators.estimation import SEARCHED
from .estimators.filters import METHODS
from .result import RapsResult

EVENT_NAMES = np.array(["", "start", "lost", "gap", "clock step"])
AXES = ("north", "east", "down")


def tables(result: RapsResult) -> dict[str, pd.DataFrame]:
    """By file name. A method that has failed is in none of them."""
    scores = [{"method": name, **row} for name, row in result.scores.items()]
    made = {
        "track": _track(result),
        "accuracy": pd.DataFrame(scores),
        "ranges": _ranges(result),
        "solve_times": _solve_times(result),
    }
    if result.timings:
        made["solve_times_by_size"] = pd.DataFrame(result.timings)
    return made


def _track(result: RapsResult) -> pd.DataFrame:
    scenario, history, done = result.scenario, result.history, result.done
    columns: dict[str, Any] = {"method": None}
    if scenario.origin_ecef_m is not None and scenario.gps_time_s is not None:
        ecef_m = scenario.origin_ecef_m + result.position_m @ ned_rotation(scenario.origin_ecef_m)
        columns = {"time_gpst": iso_times(scenario.gps_time_s[:done]), **columns}
        columns |= {f"{axis}_m": ecef_m[..., index] for index, axis in enumerate("xyz")}
        geodetic = "latitude_deg", "longitude_deg", "height_m"
        columns |= dict(zip(geodetic, to_geodetic(ecef_m), strict=True))
    columns["time_s"] = result.time_s
    for index, axis in enumerate(AXES):
        columns[f"{axis}_m"] = result.position_m[..., index]
    for index, axis in enumerate(AXES):
        columns[f"truth_{axis}_m"] = scenario.truth_m[:done, index]
    for index, axis in enumerate(AXES):
        columns[f"information_{axis}_per_m2"] = history.information[:, :done, index]
    columns |= {
        "horizontal_error_m": result.horizontal_error_m,
        "vertical_error_m": result.vertical_error_m,
        "horizontal_bound_m": result.horizontal_bound_m,
        "nees": result.nees,
        "risk": result.risk,
        "ranges_used": result.ranges_used,
        "spec_met": result.spec_met.astype(int),
        "bound_meets_spec": result.bound_meets_spec.astype(int),
        "in_reach": history.reachable[:, :done].astype(int),
        "proven": history.proven[:, :done].astype(int),
        "event": EVENT_NAMES[history.trace.event[:, :done]],
    }
    shape, rows = result.risk.shape, [method.row for method in result.methods]
    flat = {name: np.broadcast_to(v, shape)[rows].ravel() for name, v in columns.items()}
    return pd.DataFrame(flat | {"method": np.repeat([each.key for each in result.methods], done)})


def _ranges(result: RapsResult) -> pd.DataFrame:
    scenario, trace, rows = result.scenario, result.history.trace, result.rows_done
    given = scenario.measurements
    azimuth_deg, elevation_deg = scenario.sky_deg(slice(rows))
    columns = {
        "time_s": given.time_s[scenario.epoch_of_row[:rows]],
        "satellite": np.array(scenario.satellites, object)[scenario.satellite_of_row[:rows]],
        "azimuth_deg": azimuth_deg.round(2),
        "elevation_deg": elevation_deg.round(2),
        "sigma_m": given.sigma_m[:rows].round(3),
    }
    for method, name, _ in result.methods:
        columns[f"{name}_weight"] = trace.weight[method, :rows].round(4)
        columns[f"{name}_residual_m"] = trace.residual_m[method, :rows].round(3)
    columns["band"] = 1 + scenario.on_second_band[:rows]
    columns["cn0_dbhz"] = scenario.cn0_dbhz[:rows].round(2)
    if result.learned:
        columns["nlos_probability"] = result.learned.nlos.round(4)
        columns["learned_sigma_m"] = result.learned.sigma_m.round(3)
    return pd.DataFrame(columns)


def _solve_times(result: RapsResult) -> pd.DataFrame:
    columns: dict[str, Any] = {"time_s": result.time_s}
    for method in SEARCHED:
        columns[f"{METHODS[method]}_solve_s"] = result.history.solve_s[method, : result.done]
        columns[f"{METHODS[method]}_nodes"] = result.history.nodes[method, : result.done]
    return pd.DataFrame(columns)
