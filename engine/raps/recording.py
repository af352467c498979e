"""A recording as the lab's scenario."""

from collections.abc import Generator
from dataclasses import replace

from ..errors import SettingError
from ..gnss.gps_time import Window
from ..gnss.loader import ROLES, Recording, Source, find_source
from ..lab import Pending
from ..lab.cache import remember
from .linearisation import Receiver, linearise
from .scenario import Scenario
from .settings import RapsSettings


def load(settings: RapsSettings) -> Generator[Pending, None, Scenario]:
    """The recording's scenario, after the progress of reading it."""
    if not settings.is_recording():
        given = " and ".join(role for role in ROLES if getattr(settings, role, ()))
        raise SettingError(f"A rover file is missing: {given} alone cannot be positioned.")
    window = Window(settings.start_s, settings.duration_s, settings.interval_s)
    source = yield from find_source(settings, window, settings.use_sample_base)
    receiver = Receiver.of(settings)
    return (yield from source.reading(lambda: _read(source, receiver)))


@remember(2)
def _read(source: Source, receiver: Receiver) -> Scenario:
    recording = Recording(source)
    ranges = recording.ranges()
    scenario = linearise(ranges, recording.truth_m(ranges, ranges.time_s), receiver)
    notes = (*source.credit, *scenario.notes, *recording.notes)
    return replace(scenario, differential=bool(source.base), notes=notes)
