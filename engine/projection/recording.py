"""Finds and reads a run's files, and says what the user should know about them."""

from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError, SettingError
from ..formats.remarks import listed
from ..gnss.files import (
    check_roles,
    read_navigation,
    read_observations,
    read_truth,
    require_overlap,
)
from ..gnss.frames import enu_rotation, from_enu, position_from
from ..gnss.gps_time import Window
from ..gnss.observations import Observations
from ..gnss.samples import fetching_sample
from ..lab import Note, Pending
from ..lab.cache import remember
from ..lab.progress import while_reading
from ..numerics.arrays import Floats
from .calibration import Scales, likeliest_scales, scaled
from .cost import check_cells, check_cost
from .differencing import Differenced, Reception, difference
from .receivers import plan_channels
from .scenario import Scenario, Truth
from .settings import ProjectionSettings

SYSTEMS = "GEJC"
LONG_BASELINE_M = 10_000.0
# Headers are metres off; a typed position much farther from the header's is probably a slip.
FAR_FROM_HEADER_M = 100.0


class _Inputs(NamedTuple):
    rover: tuple[Path, ...]
    base: tuple[Path, ...]
    navigation: tuple[Path, ...]
    truth: tuple[Path, ...]
    base_position: tuple[float, ...]
    truth_position: tuple[float, ...]


ROLES = _Inputs._fields[:4]


def loading(settings: ProjectionSettings) -> Generator[Pending, None, Scenario]:
    """The recording's scenario. Each file or point that the user gives replaces the sample's."""
    reception = Reception(*(getattr(settings, name) for name in Reception._fields))
    reception = reception._replace(systems=_systems(settings.systems))
    paths = {role: tuple(map(Path, getattr(settings, role))) for role in ROLES}
    base_position: tuple[float, ...] = settings.base_position
    truth_position: tuple[float, ...] = settings.truth_position
    credit: tuple[Note, ...] = ()
    if settings.sample != "none":
        sample = yield from fetching_sample(settings.sample)
        credit = (Note(sample.credit),)
        # A sample's points belong to its own receivers.
        base_position = base_position or (() if paths["base"] else sample.base_position_m)
        if not paths["rover"] and not paths["truth"]:
            truth_position = truth_position or sample.truth_position_m
        paths = {role: paths[role] or sample.paths(role) for role in ROLES}
    if missing := [role for role in ROLES[:3] if not paths[role]]:
        raise SettingError(
            f"RTK takes a rover, a base and navigation files; {' and '.join(missing)} "
            f"{'is' if len(missing) == 1 else 'are'} missing."
        )
    inputs = _Inputs(**paths, base_position=base_position, truth_position=truth_position)
    window = Window(settings.start_s, settings.duration_s, settings.interval_s)
    files = [path for role in ROLES for path in paths[role]]
    scenario = yield from while_reading(files, lambda: _read(inputs, window, reception))
    present = np.isfinite(scenario.differences.code_m)
    check_cost(settings, len(present), present.shape[1], int(present.sum(axis=1).mean()))
    return replace(scenario, notes=credit + scenario.notes)


def _systems(text: str) -> str:
    letters = set(text.upper()) - set(", +")
    if not letters or not letters <= set(SYSTEMS):
        raise SettingError(
            f"systems must be some of the letters G (GPS), E (Galileo), J (QZSS) and C (BeiDou), "
            f"not '{text[:20]}'."
        )
    return "".join(system for system in SYSTEMS if system in letters)


@remember(2)
def _read(inputs: _Inputs, window: Window, reception: Reception) -> Scenario:
    kinds = {role: ProjectionSettings.field(role).metadata["kinds"] for role in ROLES}
    check_roles({role: (getattr(inputs, role), kinds[role]) for role in ROLES})
    rover = read_observations(inputs.rover[0], "rover").within(window)
    base = read_observations(inputs.base[0], "base")
    navigation = read_navigation(inputs.navigation)
    require_overlap(rover, base)
    require_overlap(rover, navigation)
    marker_m, notes = _base_marker(base, inputs.base_position)
    if inputs.rover[0].samefile(inputs.base[0]):
        notes.append(Note(f"{rover.name} is both rover and base: the baseline is zero.", True))

    plan = plan_channels(rover, base, reception.systems, reception.frequencies)
    check_cells(rover.name, len(rover.time_s), len(plan.names))
    antenna_m = from_enu(base.antenna_offset_enu_m, marker_m)
    found = difference(rover, base, antenna_m, navigation, plan, reception)
    scales = likeliest_scales(found.differences)
    differences = scaled(found.differences, scales)
    notes += _notes(found, rover, base, antenna_m) + _noise_notes(found, scales)
    if any(rover.antenna_offset_enu_m):
        # The filters' state is relative to this point, so moving it moves the solution.
        offset_m = np.array(rover.antenna_offset_enu_m) @ enu_rotation(differences.rough_m)
        differences = differences._replace(rough_m=differences.rough_m - offset_m)

    remarks = [*rover.warnings, *base.warnings, *navigation.warnings]
    truth = None
    if inputs.truth:
        reference = read_truth(inputs.truth[0])
        require_overlap(rover, reference)
        truth = Truth(reference.at(differences.time_s, rover.start_s))
        remarks += reference.warnings
        if inputs.truth_position:
            remarks.append("The truth file is used, and the true position is not.")
    elif inputs.truth_position:
        point_m = position_from(inputs.truth_position, "truth_position")
        truth = Truth(np.tile(point_m, (len(differences.time_s), 1)))
    notes += map(Note, dict.fromkeys(remarks))
    return Scenario(
        differences, found.channels, marker_m, truth,
        recorded=True, base_age_s=found.base_age_s, notes=tuple(notes),
    )  # fmt: skip


def _base_marker(base: Observations, typed: tuple[float, ...]) -> tuple[Floats, list[Note]]:
    header_m = base.header_position_m
    if not typed:
        if header_m is None:
            raise InputError(f"{base.name} has no position in its header: set base_position.")
        text = (
            f"The base position is from the header of {base.name}. Headers are often metres off, "
            "and the whole track with them: set base_position."
        )
        return header_m, [Note(text, warning=True)]
    marker_m = position_from(typed, "base_position")
    apart_m = 0.0 if header_m is None else np.linalg.norm(marker_m - header_m)
    text = f"base_position is {apart_m:,.0f} m from the position in the header of {base.name}."
    return marker_m, [Note(text, warning=True)] if apart_m > FAR_FROM_HEADER_M else []


def _notes(
    found: Differenced, rover: Observations, base: Observations, base_m: Floats
) -> list[Note]:
    notes = []
    length_m = np.percentile(np.linalg.norm(found.differences.rough_m - base_m, axis=1), 95)
    if length_m > LONG_BASELINE_M:
        text = (
            f"The baseline of {length_m / 1000:,.0f} km is too long for the model: beyond "
            f"{LONG_BASELINE_M / 1000:.0f} km the atmosphere no longer cancels, so fixes are rare "
            "and less accurate."
        )
        notes.append(Note(text, warning=True))
    if not np.isfinite(found.differences.phase_m).any():
        text = f"{rover.name} and {base.name} share no carrier phase; this is a code solution."
        notes.append(Note(text, warning=True))
    for count, cause in (
        (found.without_base, f"{base.name} has no epoch near them"),
        (found.without_sky, "too few satellites are shared with the base"),
    ):
        if count:
            text = f"{count:,} of {len(rover.time_s):,} rover epochs have no solution: {cause}."
            notes.append(Note(text, warning=count > 0.1 * len(rover.time_s)))
    if found.without_orbits:
        notes.append(Note(f"No healthy orbit for {listed(found.without_orbits)}; left out."))
    if any(rover.antenna_offset_enu_m) or any(base.antenna_offset_enu_m):
        text = (
            "Positions are of the markers: the headers' antenna heights are applied "
            f"(rover {rover.antenna_offset_enu_m[2]:g} m, base {base.antenna_offset_enu_m[2]:g} m)."
        )
        notes.append(Note(text))
    return notes


def _noise_notes(found: Differenced, scales: Scales) -> list[Note]:
    return [
        Note(f"The {what} is {scale:.1f} times as large as assumed, and is weighed so.")
        for what, scale in (
            ("code's noise", found.code_noise_scale),
            ("phase's noise", scales.phase),
            ("ionosphere between the receivers", scales.ionosphere),
        )
        if scale > 1.5
    ]
