"""A base and a rover as the lab's scenario."""

from collections.abc import Generator

from ..errors import SettingError
from ..gnss.constants import SYSTEM_NAMES, SYSTEMS
from ..gnss.gps_time import Window
from ..gnss.loader import Recording, Source, antenna_offset_m, find_source
from ..lab import Pending
from ..lab.cache import remember
from ..lab.fields import Satellites
from .baseline.differencing import Reception, difference
from .baseline.noise import with_own_noise
from .baseline.notes import antenna_notes, coverage_notes, noise_notes
from .baseline.receivers import count_cells, plan_channels
from .cost import check_cells, check_recorded_cost
from .rtk.model import Model
from .scenario import Scenario, Truth
from .settings import ProjectionSettings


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
    check_recorded_cost(settings, len(scenario.differences.time_s), scenario.most_channels)
    return scenario


def _systems(text: str) -> str:
    letters = set(text.upper()) - set(", +")
    if not letters or not letters <= set(SYSTEMS):
        named = ", ".join(f"{system} ({SYSTEM_NAMES[system]})" for system in SYSTEMS)
        raise SettingError(f"systems must be some of the letters {named}, not '{text[:20]}'.")
    return "".join(system for system in SYSTEMS if system in letters)


@remember(2)
def _read(source: Source, reception: Reception) -> Scenario:
    recording = Recording(source)
    rover = recording.rover()
    base, marker_m, antenna_m = recording.base(rover)
    navigation, antennas = recording.navigation(rover), recording.antennas()
    recording.tell(*navigation.warnings)

    excluded = Satellites.names(reception.excluded_satellites)
    plan = plan_channels(
        rover, base, navigation, reception.systems, reception.frequencies, excluded
    )
    check_cells(rover.name, len(rover.time_s), count_cells(rover, plan))
    found = difference(rover, base, antenna_m, navigation, antennas, plan, reception)
    signals = with_own_noise(found, Model(reception.correlation_time_s))
    # The filters' state is relative to this point, so moving it moves the solution.
    rough_m = signals.rough_m - antenna_offset_m(rover, signals.rough_m, signals.time_s)
    truth_m = recording.truth_m(rover, signals.time_s)
    notes = (
        *source.credit, *recording.notes, *noise_notes(found, signals),
        *antenna_notes(antennas, rover, base), *coverage_notes(found, rover, base),
    )  # fmt: skip
    return Scenario(
        signals._replace(rough_m=rough_m), found.channels, marker_m,
        None if truth_m is None else Truth(truth_m), base_age_s=found.base_age_s,
        file_start_s=rover.start_s, notes=notes,
    )  # fmt: skip
