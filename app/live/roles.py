"""Which file plays which part in a lab."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...engine.errors import SettingError
from ...engine.formats.inspection import FileReport
from ...engine.lab.fields import Files

Casting = dict[str, tuple[str, ...]]


@dataclass(frozen=True)
class Source:
    """Who recorded a file, and from when to when (ISO times), as far as it says."""

    station: str = ""
    first: str = ""
    last: str = ""

    @classmethod
    def of(cls, report: FileReport) -> "Source":
        station = next((line for line in report.details if line.startswith("Station ")), "")
        return cls(station, report.first_gpst or "", report.last_gpst or "")

    def continues(self, other: "Source") -> bool:
        """Whether both can be parts of one receiver's recording. A base overlaps its rover."""
        apart = self.last <= other.first or other.last <= self.first
        return self.station == other.station and bool(self.first and other.first) and apart


def cast(
    roles: Mapping[str, Files],
    now: Casting,
    files: Sequence[tuple[str, str]],
    sources: Mapping[str, Source],
) -> Casting:
    """Give each (path, kind) dropped together a role: one whose recording it continues, a free
    one, or else an earlier file's.

    An advanced role is filled only once this drop has filled the usual one, so a second rover
    replaces the first instead of becoming a base station.
    """

    def joins(path: str, name: str) -> bool:
        if not roles[name].many or _takes_all(roles, name):
            return roles[name].many
        source, held = sources.get(path, Source()), casting[name]
        # Two recordings of a receiver that has no name are one only if they are dropped together.
        if not held or not (source.station or name in filled):
            return False
        return all(source.continues(sources.get(other, Source())) for other in held)

    casting = dict(now)
    filled: set[str] = set()
    for path, kind in files:
        fitting = [name for name, role in roles.items() if kind in role.kinds]
        joined = [name for name in fitting if joins(path, name)]
        unfilled = [name for name in fitting if name not in filled]
        usual = [name for name in unfilled if not roles[name].about.advanced]
        free = [name for name in usual if not casting[name]]
        for name in (joined or free or usual or unfilled)[:1]:
            casting[name] = (*(p for p in casting[name] if joined and p != path), path)
            filled.add(name)
    return casting


def recast(
    roles: Mapping[str, Files], now: Casting, path: str, role: str, sources: Mapping[str, Source]
) -> Casting:
    """Move a file to `role`, or to none. The files that it displaces take its former role."""
    if role and role not in roles:
        raise SettingError(f"This lab has no file role '{role}'.")
    former = next((name for name, paths in now.items() if path in paths), None)
    casting = {name: tuple(p for p in paths if p != path) for name, paths in now.items()}
    if not role:
        return casting
    source, held = sources.get(path, Source()), casting[role]
    continues = all(source.continues(sources.get(other, Source())) for other in held)
    if roles[role].many and (continues or _takes_all(roles, role)):
        return casting | {role: (*held, path)}
    if former is None or former == role:
        return casting | {role: (path,)}
    # The whole recording that it is part of changes places with the other.
    parts = now[former] if roles[role].many else (path,)
    return casting | {role: parts, former: held if roles[former].many else held[:1]}


def _takes_all(roles: Mapping[str, Files], name: str) -> bool:
    """Whether no other role wants its kinds of file: ephemerides, or a network's stations."""
    kinds = set(roles[name].kinds)
    return not any(kinds & set(role.kinds) for other, role in roles.items() if other != name)
