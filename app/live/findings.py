"""What an uploaded file turns out to be."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from ...engine.formats.contents import read_contents
from ...engine.formats.inspection import inspect_file
from ...engine.formats.remarks import counted
from ...engine.gnss.receivers.joining import differ
from ...engine.gnss.receivers.observations import Observations
from ...engine.lab.progress import while_reading
from .roles import Source
from .runner import reason_for


@dataclass(frozen=True)
class Finding:
    """An archive or a log may hold several `kinds`, its main one first."""

    kinds: tuple[str, ...] = ()
    lines: tuple[str, ...] = ()
    problem: str = ""
    source: Source = field(default_factory=Source)


def examine(path: Path, earlier: Mapping[Path, Source]) -> Iterator[float | Finding]:
    """The share that is read so far, and at last the finding. `earlier` are the other files."""
    steps = while_reading([path], partial(_finding, path, earlier))
    try:
        while True:
            yield next(steps).progress
    except StopIteration as end:
        yield end.value
    except Exception as error:
        yield Finding(problem=reason_for(error))


def _finding(path: Path, earlier: Mapping[Path, Source]) -> Finding:
    report = inspect_file(path)
    kinds = tuple(dict.fromkeys((report.kind, *(kind for kind, _ in read_contents(path).found))))
    heading, *rest = report.lines()
    heading = ", ".join([heading.removeprefix(f"{report.name}: "), *rest[:1]])
    if report.warnings:
        heading += f"; ⚠ {counted(len(report.warnings), 'warning')}"
    source = Source("", report.first_gpst or "", report.last_gpst or "", str(path))
    if isinstance(own := read_contents(path).main[1], Observations):
        source = replace(source, station=own.station)
        suspects = [other for other, its in earlier.items() if source.overlaps(its)]
        agreeing = frozenset(str(other) for other in suspects if _agrees(own, other))
        source = replace(source, agrees_with=agreeing)
    return Finding(kinds, (heading, *rest[1:]), source=source)


def _agrees(own: Observations, path: Path) -> bool:
    other = read_contents(path).main[1] if path.exists() else None
    return isinstance(other, Observations) and not differ(own, other)
