"""What can be wrong with real stations: copies, other days, blunders and misplaced headers."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...errors import InputError
from ...gnss.gps_time import describe_span
from ...gnss.receivers.observations import Observations
from ...lab import Note
from ...numerics.arrays import Bools, Floats
from ...numerics.medians import column_medians, running_median
from ..ionosphere import sin_elevations

# Far beyond multipath, and beyond what the ionosphere does between neighbouring epochs.
JUMP_M = 30.0
JUMP_WINDOW = 7
# Beyond what the strongest ionosphere puts between a low and a high satellite.
APART_M = 150.0
MAX_PAUSE_S = 86400.0
# No receiver on the ground tracks this share of its satellites this far below its horizon.
BELOW_HORIZON_DEG = -5.0
BELOW_HORIZON_SHARE = 0.05


def check_copies(files: Sequence[Observations]) -> Iterator[Note]:
    """The same measurements twice pass for independent ones. A new header shows an intent."""
    headers: dict[bytes, dict[tuple[str, bytes], str]] = {}
    for file in files:
        sample = file.time_s[:1].tobytes() + b"".join(
            t.values[:100].tobytes() for t in file.tables.values()
        )
        place = b"" if file.header_position_m is None else file.header_position_m.tobytes()
        alike = headers.setdefault(sample, {})
        if earlier := alike.get((file.station, place)):
            raise InputError(f"{earlier} and {file.name} are the same recording; give it once.")
        alike[file.station, place] = file.name
    for alike in headers.values():
        if len(alike) > 1:
            yield Note(
                f"{', '.join(alike.values())} hold the same measurements, which the filters take "
                "for independent ones: the standard deviations are too small.",
                warning=True,
            )


def check_spans(files: Sequence[Observations]) -> Iterator[Note]:
    """The filters coast through hours in which no station records, but not through days."""
    latest, *others = sorted(files, key=lambda file: file.span_s)
    for file in others:
        if (pause_s := file.span_s[0] - latest.span_s[1]) > 0:
            both = (f"{each.name} ({describe_span(*each.span_s)})" for each in (latest, file))
            text = f"{' and '.join(both)} do not overlap in time"
            if pause_s > MAX_PAUSE_S:
                raise InputError(f"{text}. Give stations of the same day.")
            yield Note(f"{text}. Each file counts as a station of its own.", warning=True)
        latest = max(latest, file, key=lambda each: each.span_s[1])


def drop_blunders(observed_m: Floats) -> int:
    """Blank, and count, what is far from the other satellites or from its own running median.

    `observed_m` is (epochs, satellites).
    """
    before = np.isfinite(observed_m).sum()
    observed_m[np.abs(observed_m - column_medians(observed_m.T)[:, None]) > APART_M] = np.nan
    for series_m in observed_m.T:
        if (present := np.flatnonzero(np.isfinite(series_m))).size:
            running_m = running_median(series_m[present], JUMP_WINDOW)
            series_m[present[np.abs(series_m[present] - running_m) > JUMP_M]] = np.nan
    return int(before - np.isfinite(observed_m).sum())


def is_misplaced(position_m: Floats, satellites_m: Floats, tracked: Bools) -> bool:
    """Whether satellites tracked (epochs, satellites) are out of sight from this position."""
    sines = sin_elevations(position_m[None], satellites_m)[:, 0][tracked]
    hidden = np.count_nonzero(sines < np.sin(np.radians(BELOW_HORIZON_DEG)))
    return bool(hidden > BELOW_HORIZON_SHARE * len(sines))
