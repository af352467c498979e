"""Real stations: from RINEX files to P2 − P1 on one grid of epochs."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, SettingError
from ..gnss.constants import L1_HZ, L2_HZ, LIGHT_SPEED_M_S
from ..gnss.corrections import correct
from ..gnss.gps_time import Window, describe_span, match_epochs
from ..gnss.loader import Recording, Source, find_source
from ..gnss.navigation import Navigation
from ..gnss.observations import Observations
from ..lab import Note, Pending
from ..lab.cache import remember
from ..lab.fields import Satellites
from ..numerics.arrays import Bools, Floats
from .codes import CodePair, choose_pair, pair_notes
from .cost import check_cost, check_size
from .inputs import Inputs
from .networks import station_network
from .result import Station
from .scenario import Scenario, assemble
from .screening import check_copies, check_spans, drop_blunders, is_misplaced
from .settings import CODE_PAIRS, MAX_NODES, ConsensusSettings

GPS = tuple(f"G{prn:02d}" for prn in range(1, 33))
# A P1−P2 bias is this many times the broadcast group delay.
BIAS_PER_GROUP_DELAY = 1 - (L1_HZ / L2_HZ) ** 2
# One plane of TEC describes a region of about this size, and no more.
REGION_KM = 1500.0
MAX_SHARE_WITHOUT_ORBIT = 0.1


@dataclass(frozen=True, eq=False)
class _Stations:
    """`observed_m` is (epochs, stations, GPS), and `satellites_m` (epochs, GPS, 3)."""

    time_s: Floats
    interval_s: float
    stations: tuple[Station, ...]
    receivers_m: Floats
    satellites_m: Floats
    observed_m: Floats
    group_delays_s: dict[str, float]
    notes: tuple[Note, ...]


def recorded_inputs(settings: ConsensusSettings) -> Generator[Pending, None, Inputs]:
    """The stations' scenario and network, after the progress of reading them."""
    window = Window(
        settings.window_start_h * 3600, settings.window_duration_h * 3600, settings.interval_s
    )
    source = yield from find_source(settings, window)
    choices = (
        settings.code_pair,
        settings.mask_deg,
        settings.pivot_prn,
        Satellites.names(settings.excluded_satellites),
    )
    recording, scenario = yield from source.reading(lambda: _scenario(source, *choices))
    names = tuple(station.name for station in recording.stations)
    network = station_network(names, recording.receivers_m, settings)
    check_cost(settings, network.graph, len(scenario.time_s))
    delays_s = np.array(
        [recording.group_delays_s.get(name, np.nan) for name in scenario.satellites]
    )
    used = scenario.precision.any(axis=2).sum(axis=0)
    return Inputs(
        network,
        scenario,
        reference_biases_m=BIAS_PER_GROUP_DELAY * LIGHT_SPEED_M_S * delays_s,
        stations=tuple(
            station._replace(epochs=int(count))
            for station, count in zip(recording.stations, used, strict=True)
        ),
        notes=(*recording.notes, *_coverage_notes(recording, scenario), *source.credit),
    )


@remember(2)
def _scenario(
    source: Source, pair: str, mask_deg: float, pivot_prn: int, excluded: tuple[str, ...]
) -> tuple[_Stations, Scenario]:
    recording = _read(source, pair)
    return recording, assemble(
        recording.time_s,
        recording.interval_s,
        recording.receivers_m,
        GPS,
        recording.satellites_m,
        recording.observed_m,
        mask_deg,
        f"G{pivot_prn:02d}",
        excluded,
    )


@remember(2)
def _read(source: Source, wanted: str) -> _Stations:
    recording, window = Recording(source), source.window
    if len(stations := recording.stations(_gps_codes)) > MAX_NODES:
        raise SettingError(f"stations takes at most {MAX_NODES} stations, not {len(stations)}.")
    navigation = recording.navigation(*stations)
    notes = [Note(text, warning=True) for text in navigation.warnings]
    chosen: list[tuple[Observations, CodePair]] = []
    for observations in stations:
        notes += [Note(text, warning=True) for text in observations.warnings]
        if pair := choose_pair(observations, wanted):
            chosen.append((observations, pair))
        else:
            notes.append(Note(f"{_lacks(observations, wanted)}, so it is left out.", warning=True))
    if not chosen:
        raise InputError("; ".join(_lacks(station, wanted) for station in stations[:3]) + ".")

    files = [observations for observations, _ in chosen]
    notes += [*check_copies(files), *check_spans(files)]
    names = _names(files)
    time_s, interval_s = _epochs(files, window)
    observed_m = np.stack([_observe(*station, time_s, interval_s) for station in chosen], axis=1)
    if blunders := drop_blunders(observed_m):
        notes.append(Note(f"Blunders in P2 − P1, left out: {blunders:,}."))

    # The signal's travel time moves a pierce point by a few metres, which is nothing here.
    states = navigation.states(GPS, time_s)
    tracked = np.asarray(np.isfinite(observed_m).any(axis=1))
    if not (tracked & states.healthy).any():
        raise InputError(
            f"{navigation.name} has no healthy GPS orbit for what {files[0].name} observes from "
            f"{describe_span(time_s[0], time_s[-1])}."
        )
    notes += _orbit_notes(navigation.name, tracked, states.healthy)
    satellites_m = np.where(states.healthy[..., None], states.position_m, np.nan)
    receivers_m = []
    for (file, _), own_m in zip(chosen, observed_m.swapaxes(0, 1), strict=True):
        position_m = file.header_position_m
        if position_m is not None and is_misplaced(position_m, satellites_m, np.isfinite(own_m)):
            text = f"{file.name} tracks satellites below the horizon of its header's position"
            notes.append(Note(f"{text}, so it is placed by its ranges.", warning=True))
            position_m = None
        receivers_m.append(
            _ranged_position_m(file, navigation) if position_m is None else position_m
        )
    pairs = [pair for _, pair in chosen]
    return _Stations(
        time_s,
        interval_s,
        tuple(
            Station(name, pair.label, file.interval_s, len(file.time_s))
            for name, pair, file in zip(names, pairs, files, strict=True)
        ),
        np.array(receivers_m),
        satellites_m,
        observed_m,
        navigation.group_delays_s(),
        (*pair_notes(names, pairs), *notes),
    )


def _gps_codes(observations: Observations) -> Observations:
    """The GPS codes alone: small enough to keep for every station of a large network."""
    if (table := observations.tables.get("G")) is None:
        return replace(observations, tables={})
    codes = {kind: at for kind, at in table.columns.items() if kind[:2] in ("C1", "C2")}
    columns = list(codes.values())
    slim = replace(
        table,
        columns={kind: at for at, kind in enumerate(codes)},
        values=table.values[:, columns],
        flags=table.flags[:, columns],
    )
    return replace(observations, tables={"G": slim})


def _lacks(observations: Observations, wanted: str) -> str:
    pair = "codes on both L1 and L2" if wanted == "best" else CODE_PAIRS[wanted]
    has = ", ".join(f"C{code}" for code in observations.codes("G")) or "none"
    return f"{observations.name} lacks GPS {pair} (its codes: {has})"


def _names(files: Sequence[Observations]) -> list[str]:
    """Marker names, or the file's where a marker is missing or taken."""
    markers = [file.station for file in files]
    names = ["central"]
    for file, marker in zip(files, markers, strict=True):
        name = marker if marker and markers.count(marker) == 1 else file.name
        names.append(f"{name} ({len(names)})" if name in names else name)
    return names[1:]


def _epochs(files: Sequence[Observations], window: Window) -> tuple[Floats, float]:
    """Round times that cover the window of all files together, no closer than any file's."""
    rates_s = [file.interval_s for file in files if file.interval_s]
    interval_s = max(window.interval_s, round(min(rates_s, default=0.0), 1))
    first_s = min(file.span_s[0] for file in files)
    last_s = max(file.span_s[1] for file in files)
    start_s = first_s + window.start_s
    if start_s > last_s:
        raise SettingError(
            f"window_start_h skips {window.start_s / 3600:g} h, but the stations last "
            f"{(last_s - first_s) / 3600:.3g} h: {describe_span(first_s, last_s)}."
        )
    start_s = round(start_s / interval_s) * interval_s
    count = int((last_s - start_s + 0.1) // interval_s) + 1
    if window.duration_s:
        count = min(count, round(window.duration_s / interval_s))
    check_size(len(files), count)
    return start_s + interval_s * np.arange(max(count, 1)), interval_s


def _observe(file: Observations, pair: CodePair, time_s: Floats, interval_s: float) -> Floats:
    """P2 − P1 at the file's nearest epoch; none is used twice, as its noise would be the same."""
    nearest = match_epochs(time_s, file.time_s, interval_s / 2)
    _, matched = np.unique(nearest, return_index=True)
    matched = matched[nearest[matched] >= 0]
    observed_m = np.full((len(time_s), len(GPS)), np.nan)
    if matched.size:
        kept = file.take(nearest[matched])
        first, second = (kept.signal({"G": code}, GPS).code_m for code in pair)
        observed_m[matched] = second - first
    return observed_m


def _ranged_position_m(file: Observations, navigation: Navigation) -> Floats:
    ranges = correct(file.within(Window(interval_s=300)), navigation)
    return np.median(ranges.rough_position_m, axis=0)


def _orbit_notes(name: str, tracked: Bools, healthy: Bools) -> Iterator[Note]:
    """Both arrays are (epochs, GPS)."""
    if (lost := np.flatnonzero(tracked.any(axis=0) & ~healthy.any(axis=0))).size:
        listing = ", ".join(GPS[at] for at in lost)
        yield Note(f"Unhealthy or without an orbit, and left out: {listing}.")
    if (share := 1 - healthy[tracked].mean()) > MAX_SHARE_WITHOUT_ORBIT:
        yield Note(
            f"{share:.0%} of the observations have no healthy orbit in {name}, and are left out. "
            "Add orbits that cover the whole recording.",
            warning=True,
        )


def _coverage_notes(recording: _Stations, scenario: Scenario) -> Iterator[Note]:
    for station, precision in zip(
        recording.stations, scenario.precision.swapaxes(0, 1), strict=True
    ):
        if not precision.any():
            yield Note(f"{station.name} has no usable epoch, and only relays messages.", True)
    offsets_m = recording.receivers_m[:, None] - recording.receivers_m
    if (extent_km := np.linalg.norm(offsets_m, axis=-1).max() / 1e3) > REGION_KM:
        yield Note(
            f"The stations are up to {extent_km:,.0f} km apart: too far for one vertical TEC with "
            "two gradients, so the biases will be off.",
            warning=True,
        )
