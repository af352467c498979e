"""The numbers behind the projection lab's plots."""

from typing import Any

import numpy as np
import pandas as pd

from ..gnss.gps_time import iso_times
from .result import ProjectionResult


def tables(result: ProjectionResult) -> dict[str, pd.DataFrame]:
    times: dict[str, Any] = {"time_s": result.elapsed_s}
    if result.scenario.recorded:
        times = {"time_gpst": iso_times(result.scenario.differences.time_s[: result.done])}
    bounds = {
        "projected_bound_m2": result.ratio * result.full_cost_m2,
        "full_bound_m2": result.full_cost_m2,
        "crb_ratio": result.ratio,
        **{f"{key}_crb_ratio": result.ratio_of(key) for key in result.own},
    }
    tracks = [pd.DataFrame(times | _track(result, method)) for method in result.tracks]
    return {
        "track": pd.concat(tracks, ignore_index=True),
        "bounds": pd.DataFrame(times | bounds),
        "ambiguities": _ambiguities(result, times),
        "descents": _descents(result),
        **{name: pd.DataFrame(columns) for name, columns in result.alternatives.columns().items()},
    }


def _track(result: ProjectionResult, method: str) -> dict[str, Any]:
    track = result.tracks[method]
    local = result.to_local @ track.covariance[:, :3, :3] @ result.to_local.T
    sides = ("east", "north", "up")
    columns: dict[str, Any] = {"method": method}
    columns |= zip(("x_m", "y_m", "z_m"), result.position_m(method).T, strict=True)
    columns["fixed"] = track.fixed.astype(int)
    columns |= zip(("vx_m_s", "vy_m_s", "vz_m_s"), track.state[:, 3:].T, strict=True)
    for axis, side in enumerate(sides):
        columns[f"std_{side}_m"] = np.sqrt(np.maximum(local[:, axis, axis], 0))
    if result.scenario.truth is not None:
        for side, error_m in zip(sides, result.error_enu_m(method).T, strict=True):
            columns[f"error_{side}_m"] = error_m
    return columns | {
        "hypotheses": track.alive,
        "top_weight": track.top_weight,
        "misfit_over_limit": track.misfit,
        "restarted": track.restarted.astype(int),
    }


def _ambiguities(result: ProjectionResult, times: dict[str, Any]) -> pd.DataFrame:
    """A row for each channel with phase at each epoch; a pivot's integer is 0."""
    epoch, channel = np.nonzero(np.isfinite(result.tracks["immekf"].integers))
    columns = {name: values[epoch] for name, values in times.items()}
    columns["channel"] = np.array(result.scenario.channels)[channel]
    for method, track in result.tracks.items():
        columns[f"{method}_cycles"] = track.integers[epoch, channel].astype(np.int64)
    truth = result.scenario.truth
    if truth is not None and truth.integers is not None:
        columns["true_cycles"] = truth.integers[epoch, channel].astype(np.int64)
    columns["slip"] = result.slipped[epoch, channel].astype(int)
    return pd.DataFrame(columns)


def _descents(result: ProjectionResult) -> pd.DataFrame:
    rows = [
        (curve.method, curve.start, iteration, ratio)
        for curve in result.curves
        for iteration, ratio in enumerate(curve.ratios.tolist())
        if ratio < np.inf
    ]
    return pd.DataFrame(rows, columns=["descent", "start", "iteration", "crb_ratio"])
