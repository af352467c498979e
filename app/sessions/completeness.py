"""Tells a saved session that was cut short from a typed one, which may be partial."""

import re
from collections.abc import Mapping
from typing import Any

from ...engine.errors import InputError
from ..version import version

END_MARK = "# End of the session"
_HEADING = "# A session of GNSS Workbench"
_PROMISE = "whole if it has its end mark"
# Sessions from before the end mark list all of these. The list must never change.
_FIRST_SETTINGS = {
    "clusters": (
        "max_states agents correlation seed fleet max_sigma_m steps step_s search population "
        "certificate search_seed initial_clusters start_step generation_steps window_steps "
        "selection_spread use_one_point use_uniform use_move use_swap use_mix compare_searches "
        "zones max_diameter_m zone_gain zone_radius_m speed_m_s area_m weight_global "
        "weight_cluster weight_local"
    ),
    "projection": (
        "pairs phase_sigma_m code_sigma_m sky seed sky_spread latitude_deg longitude_deg "
        "start_h steps step_s acceleration_variance_m2_s4 wavelength_m slips_per_pair "
        "ambiguity_range_cycles descent projected_rows iterations_per_epoch initial_iterations "
        "step_size starts compared_iterations residual_term hypotheses particles "
        "ambiguity_variance_cycles2 support_sigmas prune_weight fix_risk slip_sigmas "
        "estimator_seed sample rover base navigation truth base_position truth_position "
        "frequencies systems elevation_mask_deg start_s duration_s interval_s "
        "receiver_phase_sigma_m receiver_code_sigma_m rover_acceleration_m_s2 "
        "correlation_time_s"
    ),
    "consensus": (
        "iterations protocol network node_count link_range_km station_range_km link_sets "
        "receivers_km hub_only loss_probability failed_node failure_start_h failure_duration_h "
        "mask_deg code_sigma_m tec_noise_mm_sqrt_s gradient_noise_mm_rad_sqrt_s seed interval_s "
        "duration_h start_h latitude_deg longitude_deg pivot_prn precision shown_rounds "
        "probability_samples bias_target_ns sample stations navigation code_pair window_start_h "
        "window_duration_h"
    ),
    "raps": (
        "spec_horizontal_m spec_vertical_m spec_probability spec_velocity_m_s unreachable "
        "relax_share satellites outlier_scale seed noise_sigma_m epochs outlier_epsilon_rad "
        "min_elevation_deg max_elevation_deg block_m lap_time_s td_threshold robust_scale "
        "time_solvers robust_floor jerk_density_m2_s5 solver node_budget recover lost_threshold "
        "max_run_time_s sample rover navigation truth truth_position base base_position "
        "use_sample_base weighting range_sigma_m elevation_mask_deg cn0_mask_dbhz use_doppler "
        "doppler_sigma_m_s doppler_scale correlation_time_s one_sided use_gps use_glonass "
        "use_galileo use_beidou use_qzss clock_density_m2_s drift_density_m2_s3 start_s "
        "duration_s interval_s"
    ),
}


def heading() -> str:
    """The first line of a saved session, which promises the `END_MARK`."""
    return f"{_HEADING} {version()}, {_PROMISE}"


def check_end_mark(text: str, name: str) -> None:
    """Refuse a session whose heading promises an end mark that is not there."""
    if _PROMISE in _heading_in(text) and not re.search(rf"(?im)^[^\S\n]*{END_MARK}", text):
        raise _cut_short(name, f"its last line, '{END_MARK}', is missing")


def check_first_settings(text: str, document: Mapping[str, Any], name: str) -> None:
    """Refuse a session saved without an end mark that lacks a setting which all such have."""
    if not (first_line := _heading_in(text)) or _PROMISE in first_line:
        return
    top = _lowered(document)
    tables = [(f"[{lab}]", lab, top.get(lab)) for lab in _FIRST_SETTINGS]
    pins = top.get("pins")
    for number, pin in enumerate(map(_lowered, pins if isinstance(pins, list) else []), 1):
        if "lab" not in pin:
            raise _cut_short(name, f"pin {number} has no lab")
        tables.append((f"pin {number}", str(pin["lab"]).lower(), pin.get("settings")))
    for where, lab, table in tables:
        given = _lowered(table)
        for setting in _FIRST_SETTINGS.get(lab, "").split():
            if setting.lower() not in given:
                raise _cut_short(name, f"{where} has no {setting}")


def _heading_in(text: str) -> str:
    """A title or a code fence may stand above it."""
    found = re.search(rf"(?im)^[^\S\n]*{_HEADING}.*", text[:500])
    return found[0].lower() if found else ""


def _lowered(table: Any) -> dict[str, Any]:
    return {key.lower(): value for key, value in table.items()} if isinstance(table, dict) else {}


def _cut_short(name: str, sign: str) -> InputError:
    return InputError(
        f"{name} is a saved session that is cut short: {sign}. Copy or download it again. If you "
        f"shortened it yourself, delete its line '{_HEADING} …'."
    )
