"""Finds and reads a run's files."""

from collections.abc import Generator
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, SettingError
from ..gnss.corrections import Ranges, differential, read_ranges
from ..gnss.files import check_roles, read_observations, read_truth, require_overlap
from ..gnss.frames import from_enu, position_from
from ..gnss.gps_time import Window
from ..gnss.samples import fetching_sample
from ..gnss.truth import fixed_point
from ..lab import Note, Pending
from ..lab.cache import remember
from ..lab.progress import while_reading
from ..numerics.arrays import Floats
from .linearisation import Receiver, linearise
from .scenario import Scenario
from .settings import RapsSettings

Paths = tuple[Path, ...]
Point = tuple[float, ...]
ROLES = ("rover", "navigation", "truth", "base")


def load(settings: RapsSettings) -> Generator[Pending, None, Scenario]:
    """The recording's scenario. Each file or point that the user gives replaces the sample's."""
    if not settings.is_recording():
        given = " and ".join(role for role in ROLES if getattr(settings, role))
        raise SettingError(f"A rover file is missing: {given} alone cannot be positioned.")
    paths = {role: tuple(map(Path, getattr(settings, role))) for role in ROLES}
    truth_point: Point = settings.truth_position
    base_point: Point = settings.base_position
    credit = ""
    if settings.sample != "none":
        sample = yield from fetching_sample(settings.sample)
        credit = sample.credit
        paths["rover"] = paths["rover"] or sample.paths("rover")
        paths["navigation"] = paths["navigation"] or sample.paths("navigation")
        if not paths["truth"] and not truth_point:
            paths["truth"], truth_point = sample.paths("truth"), sample.truth_position_m
        if not paths["base"] and settings.use_sample_base:
            if not sample.paths("base"):
                raise SettingError(f"use_sample_base is on, but {sample.name} has no base.")
            paths["base"], base_point = sample.paths("base"), base_point or sample.base_position_m
    window = Window(settings.start_s, settings.duration_s, settings.interval_s)
    rover, navigation, truth, base = (paths[role] for role in ROLES)
    receiver = Receiver.of(settings)
    scenario = yield from while_reading(
        [*rover, *navigation, *truth, *base],
        lambda: _read(rover, navigation, truth, base, truth_point, base_point, window, receiver),
    )
    return replace(scenario, notes=(Note(credit), *scenario.notes)) if credit else scenario


@remember(2)
def _read(
    rover: Paths,
    navigation: Paths,
    truth_files: Paths,
    base: Paths,
    truth_point: Point,
    base_point: Point,
    window: Window,
    receiver: Receiver,
) -> Scenario:
    files = zip(ROLES, (rover, navigation, truth_files, base), strict=True)
    check_roles(
        {role: (paths, RapsSettings.field(role).metadata["kinds"]) for role, paths in files}
    )
    ranges = read_ranges(rover[0], navigation, window)
    remarks = list(ranges.warnings)
    truth_m: Floats | None = None
    if truth_files:
        truth = read_truth(truth_files[0])
        require_overlap(ranges, truth)
        truth_m = truth.at(ranges.time_s, ranges.start_s)
        remarks += truth.warnings
        if truth_point:
            remarks.append("The truth file is used, and the fixed truth point is not.")
    elif truth_point:
        point = fixed_point(position_from(truth_point, "truth_position"))
        truth_m = point.at(ranges.time_s, ranges.start_s)
    if base:
        ranges = _corrected_by_base(ranges, base[0], navigation, base_point, remarks)
    scenario = linearise(ranges, truth_m, receiver)
    notes = tuple(Note(remark) for remark in dict.fromkeys(remarks))
    return replace(scenario, notes=scenario.notes + notes)


def _corrected_by_base(
    rover: Ranges, path: Path, navigation: Paths, point: Point, remarks: list[str]
) -> Ranges:
    if point:
        position_m = position_from(point, "base_position")
    else:
        header = read_observations(path, "base")
        if header.header_position_m is None:
            raise InputError(f"{header.name} has no position in its header: set base_position.")
        position_m = from_enu(header.antenna_offset_enu_m, header.header_position_m)
        remarks.append("The base position is its header's; any error in it shifts the whole track.")
    base = read_ranges(path, navigation, role="base")
    require_overlap(rover, base)
    corrected = differential(rover, base, position_m)
    remarks += [f"Ranges are corrected by the base {base.name}.", *corrected.warnings]
    return corrected
