"""Which file plays which part in a lab."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...engine.errors import SettingError
from ...engine.lab.fields import Files

Casting = dict[str, tuple[str, ...]]


@dataclass(frozen=True)
class Source:
    """Who recorded a file, and from when to when (ISO times), as far as it says."""

    station: str = ""
    first: str = ""
    last: str = ""
    path: str = ""
    # The earlier files that hold the same measurements where they overlap with this one.
    agrees_with: frozenset[str] = frozenset()

    def overlaps(self, other: "Source") -> bool:
        """Whether both name the same station, and have some time in common."""
        return (
            self.station == other.station and self.first <= other.last and other.first <= self.last
        )

    def continues(self, other: "Source") -> bool:
        """Whether both can be parts of one receiver's recording. A base overlaps its rover."""
        apart = self.last <= other.first or other.last <= self.first
        agreed = other.path in self.agrees_with or self.path in other.agrees_with
        return (
            self.station == other.station and bool(self.first and other.first) and (apart or agreed)
        )


def cast(
    roles: Mapping[str, Files],
    now: Casting,
    files: Sequence[tuple[str, str]],
    sources: Mapping[str, Source],
) -> Casting:
    """Give each (path, kind) dropped together a role: the one in its file's name, one whose
    recording it continues, a free one, or else an earlier file's.

    An advanced role is filled only once the usual one is, and without a telling name only if
    this drop has filled that: a second rover replaces the first, and does not become a base.
    """

    def named(path: str, kind: str) -> list[str]:
        fitting = [name for name, role in roles.items() if kind in role.kinds]
        found = [name for name in fitting if name in Path(path).name.lower()]
        return found if len(found) == 1 and len(fitting) > 1 else []

    def turn(file: tuple[str, str]) -> int:
        own = named(*file)
        return 1 if not own else 2 if roles[own[0]].about.advanced else 0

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
    for path, kind in sorted(files, key=turn):
        fitting = [name for name, role in roles.items() if kind in role.kinds]
        usual = [name for name in fitting if not roles[name].about.advanced]
        if (own := named(path, kind)) and (own[0] in usual or all(casting[n] for n in usual)):
            fitting = own
        joined = [name for name in fitting if joins(path, name)]
        unfilled = [name for name in fitting if name not in filled]
        needed = [name for name in unfilled if name in usual]
        free = [name for name in needed if not casting[name]]
        for name in (joined or free or needed or unfilled)[:1]:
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
