"""The numbers behind the projection lab's plots."""

from typing import Any

import numpy as np
import pandas as pd

from ..gnss.gps_time import iso_times
from .notes import STATUS_NAMES
from .result import SIDES, ProjectionResult
from .rtk.ambiguities import by_signal
from .rtk.resolution import HELD, Solutions
from .signals import Signals


def tables(result: ProjectionResult) -> dict[str, pd.DataFrame]:
    """By the name of their files."""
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
    positions = [{"method": m} | result.static_solution(m) for m in result.tracks if result.static]
    return {
        **({"position": pd.DataFrame(positions)} if positions else {}),
        "track": pd.concat(tracks, ignore_index=True),
        "bounds": pd.DataFrame(times | bounds),
        "ambiguities": _ambiguities(result, times),
        "descents": _descents(result),
        **{name: pd.DataFrame(columns) for name, columns in result.alternatives.columns().items()},
    }


def _track(result: ProjectionResult, method: str) -> dict[str, Any]:
    track = result.tracks[method]
    local = result.local_covariance_m2(method)
    columns: dict[str, Any] = {"method": method}
    columns |= zip(("x_m", "y_m", "z_m"), result.position_m(method).T, strict=True)
    columns["fixed"] = track.fixed.astype(int)
    columns |= zip(("vx_m_s", "vy_m_s", "vz_m_s"), track.state[:, 3:].T, strict=True)
    for axis, side in enumerate(SIDES):
        columns[f"std_{side}_m"] = np.sqrt(np.maximum(local[:, axis, axis], 0))
    if result.scenario.truth is not None:
        for side, error_m in zip(SIDES, result.error_enu_m(method).T, strict=True):
            columns[f"error_{side}_m"] = error_m
    columns |= {
        "hypotheses": track.alive,
        "top_weight": track.top_weight,
        "misfit_over_limit": track.misfit,
        "restarted": track.restarted.astype(int),
    }
    if method in result.status:
        columns["status"] = np.array(STATUS_NAMES, object)[result.status[method]]
    return columns


def _signals(
    result: ProjectionResult, signals: Signals, solutions: Solutions, times: dict[str, Any]
) -> pd.DataFrame:
    """A recording's `ambiguities`. Where one is float, the integer is the nearest."""
    found = by_signal(signals, solutions, np.arange(result.done))
    has_phase = np.isfinite(found.cycles)
    cell, epoch, cycles = found.cell[has_phase], found.epoch[has_phase], found.cycles[has_phase]
    columns = {name: np.asarray(values, object)[epoch] for name, values in times.items()}
    columns["channel"] = np.array(result.scenario.channels, object)[signals.channel[cell]]
    columns |= dict.fromkeys(
        (f"{method}_cycles" for method in result.tracks), np.rint(cycles).astype(np.int64)
    )
    columns["slip"] = solutions.slipped[cell].astype(np.int8)
    columns["fixed"] = (solutions.resolved[cell] == HELD).astype(np.int8)
    columns["phase_residual_m"] = found.phase_residual_m[has_phase]
    columns["pseudorange_residual_m"] = found.code_residual_m[has_phase]
    return pd.DataFrame(columns, copy=False)


def _ambiguities(result: ProjectionResult, times: dict[str, Any]) -> pd.DataFrame:
    """A row for each channel with phase at each epoch; a pivot's integer is 0."""
    if result.solutions is not None and isinstance(result.scenario.differences, Signals):
        return _signals(result, result.scenario.differences, result.solutions, times)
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
