"""What a run is judged against: the truth, an analysis centre's files, or the group delays."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..formats.bias_sinex import BiasFile, CodeBias
from ..formats.ionex import IonexFile
from ..gnss.files import parts_of
from ..gnss.gps_time import NO_CLUES, describe_span
from ..gnss.orbits.navigation import Navigation
from ..lab import Note
from ..lab.cache import remember
from ..numerics.arrays import Floats
from .codes import BANDS, P1_P2, CodePair, family
from .scenario import Scenario

GROUP_DELAYS = "the group delays"
# Satellites' DCBs change little within a month, which is why monthly products exist.
MAX_AGE_S = 31 * 86_400.0


class Source(NamedTuple):
    """Where a code pair's reference comes from. It is not `exact` if it is of other codes."""

    name: str = ""
    exact: bool = False


@dataclass(frozen=True, eq=False)
class Reference:
    """`dcb_ns` has an entry for each column of the scenario, and `sources` for each code pair.

    `tec_tecu` (epochs,) is the vertical TEC at the network's centre. Both are NaN where unknown.
    """

    dcb_ns: Floats
    sources: tuple[Source, ...]
    tec_tecu: Floats | None = None
    maps: tuple[IonexFile, ...] = ()
    notes: tuple[Note, ...] = ()


@remember(2)
def reference_for(scenario: Scenario, navigation: Navigation, paths: tuple[Path, ...]) -> Reference:
    """A pair's DCBs come from the first that has them: Bias-SINEX, IONEX, the ephemerides."""
    files = [part for path in paths for part in parts_of(path, ("bias", "ionex"), NO_CLUES)]
    first_s, last_s = scenario.time_s[[0, -1]]
    middle_s = (first_s + last_s) / 2
    files.sort(key=lambda f: (isinstance(f, IonexFile), _away_s(middle_s, *f.span_s), f.name))
    notes = [note for file in files for note in _file_notes(file, first_s, last_s)]
    offers = [(file.name, _holding(file.biases, middle_s)) for file in files]
    offers.append((GROUP_DELAYS, _group_delays(navigation)))

    dcb_ns, sources = np.full(len(scenario.satellites), np.nan), []
    for group, pair in enumerate(scenario.pairs):
        columns = np.flatnonzero(scenario.groups == group)
        names = [scenario.satellites[column] for column in columns]
        dcb_ns[columns], source = _first_offer(offers, pair, names)
        sources.append(source)
    if not any(source.exact for source in sources) and (pair := scenario.pairs[0]).system == "G":
        columns = np.flatnonzero((scenario.groups == 0) & (pair.bands == P1_P2.bands))
        names = [scenario.satellites[column] for column in columns]
        dcb_ns[columns], source = _first_offer(offers, P1_P2, names)
        if source.name:
            sources[0] = Source(source.name)
            text = f"The DCBs are of {pair.codes}, and those in {source.name} of {P1_P2.codes}"
            cure = "A Bias-SINEX file as reference has the right ones"
            notes.append(Note(f"{text}: they differ by up to a few ns. {cure}.", warning=True))

    maps = tuple(file for file in files if isinstance(file, IonexFile))
    tec_tecu = mapped_tecu(maps, scenario.time_s, *np.degrees(scenario.frame[:2]))
    if not np.isfinite(tec_tecu).any():
        for file in maps:
            notes.append(Note(f"{file.name} has no TEC at this time and place.", warning=True))
        return Reference(dcb_ns, tuple(sources), notes=tuple(notes))
    return Reference(dcb_ns, tuple(sources), tec_tecu, maps, tuple(notes))


def mapped_tecu(
    maps: Sequence[IonexFile], time_s: ArrayLike, latitude_deg: ArrayLike, longitude_deg: ArrayLike
) -> Floats:
    """The vertical TEC, between two maps that are turned with the Sun as IONEX recommends."""
    time_s, latitude_deg, longitude_deg = np.broadcast_arrays(time_s, latitude_deg, longitude_deg)
    found = np.full(time_s.shape, np.nan)
    for file in maps:
        times_s = file.time_s
        # Maps are dated in UT, and a day of GPS time starts some seconds sooner.
        covered = (time_s > times_s[0] - 60) & (time_s < times_s[-1] + 60)
        place = np.interp(time_s, times_s, np.arange(len(times_s)))
        # Turning would push the edge of a regional map into view.
        degrees_per_s = 360 / 86_400 if np.ptp(file.longitudes_deg) > 359 else 0.0
        total = np.zeros(time_s.shape)
        for index, share in _neighbours(place, len(times_s)):
            turned_deg = longitude_deg + degrees_per_s * (time_s - times_s[index])
            values = _bilinear(file, index, latitude_deg, turned_deg)
            total += np.where(share > 0, share * values, 0.0)
        found = np.where(np.isnan(found) & covered, total, found)
    return found


def _bilinear(
    file: IonexFile, index: np.ndarray, latitude_deg: Floats, longitude_deg: Floats
) -> Floats:
    west_deg = file.longitudes_deg[0]
    rows, columns = (
        np.interp(values, axis, np.arange(len(axis)), np.nan, np.nan)
        for values, axis in (
            (latitude_deg, file.latitudes_deg),
            (west_deg + (longitude_deg - west_deg) % 360, file.longitudes_deg),
        )
    )
    total = np.zeros(rows.shape)
    for row, row_share in _neighbours(rows, len(file.latitudes_deg)):
        for column, column_share in _neighbours(columns, len(file.longitudes_deg)):
            total += row_share * column_share * file.tec_tecu[index, row, column]
    return total


def _neighbours(place: Floats, count: int) -> tuple[tuple[np.ndarray, Floats], ...]:
    """The indices on both sides of a fractional one, each with its share."""
    below = np.nan_to_num(place).astype(np.int64)
    return (below, 1 + below - place), (np.minimum(below + 1, count - 1), place - below)


def _away_s(time_s: float, start_s: float, end_s: float) -> float:
    return max(start_s - time_s, time_s - end_s, 0.0)


def _file_notes(file: IonexFile | BiasFile, first_s: float, last_s: float) -> Iterator[Note]:
    yield from (Note(text, warning=True) for text in file.warnings)
    if age_s := _away_s((first_s + last_s) / 2, *file.span_s):
        theirs, ours = describe_span(*file.span_s), describe_span(first_s, last_s)
        both = f"{file.name} is of {theirs}, and the stations of {ours}"
        if age_s > MAX_AGE_S:
            raise InputError(f"{both}. Give a reference of the recording's day.")
        if age_s > (last_s - first_s) / 2 - 60:
            yield Note(f"{both}. Its DCBs may have changed in between.", warning=True)


Table = dict[str, dict[tuple[str, str], float]]


def _holding(biases: Sequence[CodeBias], time_s: float) -> Table:
    """By satellite and codes, the biases that hold at this time, or else nearest to it."""
    table: Table = {}
    for bias in sorted(biases, key=lambda each: -_away_s(time_s, each.start_s, each.end_s)):
        table.setdefault(bias.satellite, {})[bias.first[1:], bias.second[1:]] = bias.value_ns
    return table


def _group_delays(navigation: Navigation) -> Table:
    """A DCB is 1 − (f₁/f₂)² times the group delay against the ionosphere-free combination."""
    table: Table = {}
    for name, delay_s in navigation.group_delays_s().items():
        if name[0] in BANDS:
            pair = P1_P2 if name[0] == "G" else CodePair(name[0], *BANDS[name[0]][0])
            first_hz, second_hz = pair.carriers_hz
            table[name] = {pair[1:]: 1e9 * (1 - (first_hz / second_hz) ** 2) * delay_s}
    return table


def _first_offer(
    offers: Sequence[tuple[str, Table]], pair: CodePair, satellites: Sequence[str]
) -> tuple[Floats, Source]:
    """An offer serves with the very codes, or else with codes of nearly the same bias."""
    namings: tuple[Callable[[str], str], ...] = (
        str,
        lambda code: code and family(pair.system, code),
    )
    for name, table in offers:
        for named in namings:
            values = [_chained(table.get(each, {}), named, pair) for each in satellites]
            if np.isfinite(values).sum() > 1:
                return np.array(values), Source(name, exact=True)
    return np.full(len(satellites), np.nan), Source()


def _chained(
    biases: dict[tuple[str, str], float], named: Callable[[str], str], pair: CodePair
) -> float:
    """The pair's DCB by the shortest chain of differences, such as C1C−C1W and C1W−C2W."""
    steps = [(named(a), named(b), value) for (a, b), value in biases.items()]
    steps += [(b, a, -value) for a, b, value in steps]
    reached, goal = {named(pair.first): 0.0}, named(pair.second)
    while goal not in reached:
        further = {
            b: reached[a] + value for a, b, value in steps if a in reached and b not in reached
        }
        if not further:
            return np.nan
        reached |= further
    return reached[goal]
