"""Joins the files of one receiver, and sorts the files of many into stations.

Files are put in the order of their times, so the order in which they were given never matters.
Where they overlap, the one that starts first counts.
"""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ...errors import InputError
from ...formats.limits import MAX_VALUES, check_epochs, check_size
from ...formats.range_tables import RangeTable
from ...formats.remarks import Remarks, counted
from ...numerics.arrays import Bools, Floats, Ints
from ..constants import SYSTEMS, satellite_order
from ..gps_time import GpsTime, match_epochs, usual_interval_s
from ..truth import Truth
from .observations import Observations, SystemTable, choose_codes
from .setups import Setup, same_marker, settled

Part = TypeVar("Part", Observations, RangeTable, Truth)

# Converters round one time tag differently.
_SAME_TAG_S = 5e-6
# Two receivers' tags of one second are milliseconds apart.
_SAME_INSTANT_S = 0.02
# Formats round a pseudorange to 2 cm at worst, and two receivers' noise is larger than that.
_SAME_PSEUDORANGE_M = 0.03
_GAP_STEPS = 10


def join(parts: Sequence[Any], role: str) -> Any:
    """One recording, table of pseudoranges or truth, of several of the same kind."""
    if len(parts) == 1:
        return parts[0]
    parts = sorted(parts, key=_order)
    for other in parts:
        if type(other) is not type(parts[0]):
            raise InputError(
                f"{parts[0].name} and {other.name} cannot be joined as {role}: one holds raw "
                "measurements, and the other corrected pseudoranges."
            )
    if isinstance(parts[0], Observations):
        return _join_observations(parts, role)
    return _join_truths(parts) if isinstance(parts[0], Truth) else _join_range_tables(parts)


def group_stations(files: Sequence[Observations]) -> list[list[Observations]]:
    """The files of each station, in the order of the stations' names.

    A station's files have one marker name, and positions within 100 m. Files with no name need
    such positions, or else file names that differ only in their digits.
    """
    groups: list[list[Observations]] = []
    for file in sorted(files, key=_order):
        fitting = [
            group
            for group in groups
            if _may_continue(group[-1], file) and not any(differ(each, file) for each in group)
        ]
        if fitting:
            min(fitting, key=lambda group: _unlikeness(group[-1], file)).append(file)
        else:
            groups.append([file])
    return sorted(
        groups, key=lambda group: ((group[0].station or group[0].name).upper(), group[0].name)
    )


def differ(first: Observations, second: Observations) -> bool:
    """Whether they measure different pseudoranges at the same time, as only two receivers do."""
    if first.span_s[0] > second.span_s[1] + 1 or second.span_s[0] > first.span_s[1] + 1:
        return False
    matched = match_epochs(first.time_s, second.time_s, _SAME_INSTANT_S)
    if not len(shared := np.flatnonzero(matched >= 0)[:20]):
        return False
    codes = choose_codes([first, second])
    names = [name for name in first.satellites if name[0] in codes[0]]
    own_m = first.take(shared).signal(codes[0], names).code_m
    apart_m = own_m - second.take(matched[shared]).signal(codes[1], names).code_m
    # A converter may have moved the clock of all pseudoranges alike.
    spreads_m = [
        np.median(np.abs(row - np.median(row)))
        for row in (row[~np.isnan(row)] for row in apart_m)
        if len(row) >= 3
    ]
    return bool(spreads_m) and bool(np.median(spreads_m) > _SAME_PSEUDORANGE_M)


def _order(part: Observations | RangeTable | Truth) -> tuple[float, float, str]:
    return (part.time_s[0], -part.time_s[-1], part.name) if len(part.time_s) else (0, 0, part.name)


def _may_continue(earlier: Observations, later: Observations) -> bool:
    last, first = earlier.setups[-1], later.setups[0]
    if not last.is_same_site(first):
        return False
    named = bool(earlier.station and later.station)
    placed = last.position_m is not None and first.position_m is not None
    return named or placed or not _unlikeness(earlier, later)[0]


def _unlikeness(earlier: Observations, later: Observations) -> tuple[bool, float]:
    stems = {re.sub(r"\d+", "", file.name.partition(".")[0]).upper() for file in (earlier, later)}
    places_m = earlier.setups[-1].position_m, later.setups[0].position_m
    return len(stems) > 1, math.dist(places_m[0], places_m[1]) if places_m[0] and places_m[1] else 0


def _timeline(parts: Sequence[Part]) -> tuple[Floats, list[Ints], Remarks]:
    """The joined epochs, each part's places among them, and the remarks on the whole."""
    remarks = Remarks(
        f"{parts[0].name} and {counted(len(parts) - 1, 'more file')}",
        list(dict.fromkeys(text for part in parts for text in part.warnings)),
    )
    remarks.skipped += dict.fromkeys(text for part in parts for text in part.skipped)
    tags_s = np.sort(np.concatenate([part.time_s for part in parts]))
    steps_s = [usual_interval_s(part.time_s) or np.inf for part in parts]
    time_s = tags_s[np.diff(tags_s, prepend=-np.inf) > min(_SAME_INSTANT_S, min(steps_s) / 4)]
    check_epochs(remarks.name, len(time_s))
    places = [np.searchsorted(time_s, part.time_s, "right") - 1 for part in parts]
    for part, at in zip(parts[::-1], places[::-1], strict=True):
        time_s[at] = part.time_s
    firsts = np.array(sorted({own[0] for own in places} - {0}), np.int64)
    gaps_s = time_s[firsts] - time_s[firsts - 1]
    if len(gaps := np.flatnonzero(gaps_s > _GAP_STEPS * usual_interval_s(time_s))):
        remarks.warn(
            f"the files leave {counted(len(gaps), 'gap')}, the first of {gaps_s[gaps[0]]:,.0f} s "
            f"before {GpsTime(time_s[firsts[gaps[0]]])}. Is one missing?"
        )
    return time_s, places, remarks


def _first_holders(keys: Sequence[Ints]) -> list[Bools]:
    """For each part, which of its keys no earlier part has."""
    owner = np.repeat(np.arange(len(keys)), [len(own) for own in keys])
    _, first, index = np.unique(np.concatenate(keys), return_index=True, return_inverse=True)
    return np.split(owner[first][index] == owner, np.cumsum([len(own) for own in keys])[:-1])


def _join_observations(parts: Sequence[Observations], role: str) -> Observations:
    for first, second in itertools.combinations(parts, 2):
        if differ(first, second):
            raise InputError(
                f"{first.name} and {second.name} are of different receivers: they hold different "
                f"measurements of the same time. {role} takes the files of one receiver."
            )
    time_s, places, remarks = _timeline(parts)
    for first, second in itertools.pairwise(part for part in parts if part.station):
        if not same_marker(first.station, second.station):
            remarks.warn(
                f"{first.name} is of the marker {first.station} and {second.name} of "
                f"{second.station}; read as one receiver that was moved."
            )
    by_system: dict[str, list[tuple[SystemTable, Ints]]] = {system: [] for system in SYSTEMS}
    for part, at in zip(parts, places, strict=True):
        # An epoch with another tag is by another clock, so it cannot complete the earlier file's.
        same_clock = np.where(np.abs(time_s[at] - part.time_s) <= _SAME_TAG_S, at, -1)
        for system, table in part.tables.items():
            by_system[system].append((table, same_clock))
    tables = {system: _join_tables(own, remarks.name) for system, own in by_system.items() if own}
    return Observations(
        name=remarks.name,
        all_time_s=time_s,
        tables=tables,
        station=next((part.station for part in parts if part.station), ""),
        setups=_join_setups(parts, [time_s[at] for at in places]),
        glonass_channels={k: v for part in parts[::-1] for k, v in part.glonass_channels.items()},
        warnings=tuple(remarks.warnings),
        skipped=tuple(remarks.skipped),
        source=parts[0].source,
    )


def _join_tables(parts: Sequence[tuple[SystemTable, Ints]], name: str) -> SystemTable:
    """Satellite by satellite, since a logger may start a new file in the middle of an epoch."""
    tables = [table for table, _ in parts]
    epochs = [places[table.epoch] for table, places in parts]
    kept = _first_holders([e * 1000 + t.number for e, t in zip(epochs, tables, strict=True)])
    kept = [rows & (epoch >= 0) for rows, epoch in zip(kept, epochs, strict=True)]
    # Types that share a column in every file still do.
    sources = {
        kind: tuple(table.columns.get(kind) for table in tables)
        for kind in sorted({kind for table in tables for kind in table.columns})
    }
    columns = {source: column for column, source in enumerate(dict.fromkeys(sources.values()))}
    ends = np.cumsum([0, *(rows.sum() for rows in kept)])
    check_size(name, int(ends[-1]) * len(columns), MAX_VALUES, "values of one constellation")
    values = np.full((ends[-1], len(columns)), np.nan)
    flags = np.zeros(values.shape, np.uint8)
    for index, (table, rows) in enumerate(zip(tables, kept, strict=True)):
        pairs = {to: source[index] for source, to in columns.items() if source[index] is not None}
        cells = np.flatnonzero(rows)[:, None], np.array(list(pairs.values()), np.int64)
        values[ends[index] : ends[index + 1], list(pairs)] = table.values[cells]
        flags[ends[index] : ends[index + 1], list(pairs)] = table.flags[cells]
    return SystemTable(
        {kind: columns[source] for kind, source in sources.items()},
        np.concatenate([epoch[rows] for epoch, rows in zip(epochs, kept, strict=True)]),
        np.concatenate([table.number[rows] for table, rows in zip(tables, kept, strict=True)]),
        values,
        flags,
    )


def _join_setups(parts: Sequence[Observations], times_s: Sequence[Floats]) -> tuple[Setup, ...]:
    setups, covered_s = list(parts[0].setups), times_s[0][-1]
    for part, own_s in zip(parts[1:], times_s[1:], strict=True):
        if own_s[-1] <= covered_s:
            continue
        from_s, covered_s = float(own_s[own_s > covered_s][0]), own_s[-1]
        header = [setup for setup in part.setups if setup.from_s <= from_s][-1]
        setups.append(first := setups[-1].after_header(from_s, header))
        for later in (setup for setup in part.setups if setup.from_s > from_s):
            if later.position_m == header.position_m:
                later = replace(later, position_m=first.position_m, restated_m=first.restated_m)
            setups.append(replace(later, site=later.site - header.site + first.site))
    return settled(setups)


def _join_range_tables(parts: Sequence[RangeTable]) -> RangeTable:
    time_s, places, remarks = _timeline(parts)
    names = tuple(sorted({name for part in parts for name in part.satellites}, key=satellite_order))
    epochs = [at[part.epoch] for part, at in zip(parts, places, strict=True)]
    columns = [np.array([names.index(name) for name in p.satellites])[p.column] for p in parts]
    keys = [
        2 * (epoch * len(names) + column) + part.on_second_band
        for part, epoch, column in zip(parts, epochs, columns, strict=True)
    ]
    kept = np.concatenate(_first_holders(keys))
    fields = ["range_m", "range_rate_m_s", "cn0_dbhz", "satellite_m", "satellite_velocity_m_s"]
    fields += ["on_second_band"]
    rows: dict[str, Any] = {f: np.concatenate([getattr(p, f) for p in parts])[kept] for f in fields}
    return replace(
        parts[0],
        name=remarks.name,
        time_s=time_s,
        satellites=names,
        epoch=np.concatenate(epochs)[kept],
        column=np.concatenate(columns)[kept],
        warnings=tuple(remarks.warnings),
        **rows,
    )


def _join_truths(parts: Sequence[Truth]) -> Truth:
    for part in parts:
        if (
            part.fixed
            or part.relative
            or (part.period_s, part.utc) != (parts[0].period_s, parts[0].utc)
        ):
            raise InputError(
                f"truth takes several files only as parts of one track, timed in the same way. "
                f"{part.name} is a fixed point, or is timed in a way of its own."
            )
    time_s, places, remarks = _timeline(parts)
    position_m = np.empty((len(time_s), 3))
    for part, at in zip(parts[::-1], places[::-1], strict=True):
        position_m[at] = part.position_m
    told = tuple(remarks.warnings)
    return replace(parts[0], name=remarks.name, time_s=time_s, position_m=position_m, warnings=told)
