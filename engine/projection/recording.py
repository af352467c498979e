"""A base and a rover as the lab's scenario, and what the user should know about them."""

from collections.abc import Generator

import numpy as np

from ..errors import SettingError
from ..formats.remarks import listed
from ..gnss.gps_time import Window
from ..gnss.loader import Recording, Source, antenna_offset_m, find_source
from ..gnss.observations import Observations
from ..lab import Note, Pending
from ..lab.cache import remember
from ..numerics.arrays import Floats
from .calibration import Scales, likeliest_scales, scaled
from .cost import check_cells, check_cost
from .differencing import Differenced, Reception, difference
from .receivers import plan_channels
from .scenario import Scenario, Truth
from .settings import ProjectionSettings

SYSTEMS = "GEJC"
LONG_BASELINE_M = 10_000.0


def load(settings: ProjectionSettings) -> Generator[Pending, None, Scenario]:
    """The recording's scenario, after the progress of reading it."""
    reception = Reception(*(getattr(settings, name) for name in Reception._fields))
    reception = reception._replace(systems=_systems(settings.systems))
    window = Window(settings.start_s, settings.duration_s, settings.interval_s)
    source = yield from find_source(settings, window)
    if missing := [role for role in ("rover", "base") if not getattr(source, role)]:
        raise SettingError(
            f"RTK takes a rover and a base; {' and '.join(missing)} "
            f"{'is' if len(missing) == 1 else 'are'} missing."
        )
    scenario = yield from source.reading(lambda: _read(source, reception))
    present = np.isfinite(scenario.differences.code_m)
    check_cost(settings, len(present), present.shape[1], int(present.sum(axis=1).mean()))
    return scenario


def _systems(text: str) -> str:
    letters = set(text.upper()) - set(", +")
    if not letters or not letters <= set(SYSTEMS):
        raise SettingError(
            f"systems must be some of the letters G (GPS), E (Galileo), J (QZSS) and C (BeiDou), "
            f"not '{text[:20]}'."
        )
    return "".join(system for system in SYSTEMS if system in letters)


@remember(2)
def _read(source: Source, reception: Reception) -> Scenario:
    recording = Recording(source)
    rover = recording.rover()
    base, marker_m, antenna_m = recording.base(rover)
    navigation = recording.navigation(rover)
    recording.tell(*navigation.warnings)

    plan = plan_channels(rover, base, reception.systems, reception.frequencies)
    check_cells(rover.name, len(rover.time_s), len(plan.names))
    found = difference(rover, base, antenna_m, navigation, plan, reception)
    scales = likeliest_scales(found.differences)
    differences = scaled(found.differences, scales)
    # The filters' state is relative to this point, so moving it moves the solution.
    rough_m = differences.rough_m - antenna_offset_m(rover, differences.rough_m, differences.time_s)
    truth_m = recording.truth_m(rover, differences.time_s)
    notes = _notes(found, rover, base, marker_m) + _noise_notes(found, scales)
    return Scenario(
        differences._replace(rough_m=rough_m), found.channels, marker_m,
        None if truth_m is None else Truth(truth_m), recorded=True, base_age_s=found.base_age_s,
        notes=(*source.credit, *recording.notes, *notes),
    )  # fmt: skip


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
