"""Which file plays which part in a lab."""

from collections.abc import Mapping, Sequence

from ...engine.errors import SettingError
from ...engine.lab.fields import Files

Casting = dict[str, tuple[str, ...]]


def cast(roles: Mapping[str, Files], now: Casting, files: Sequence[tuple[str, str]]) -> Casting:
    """Give each (path, kind) dropped together a role: a free one, or else an earlier file's.

    An advanced role is filled only once this drop has filled the usual one, so a second rover
    replaces the first instead of becoming a base station.
    """
    casting = dict(now)
    filled: set[str] = set()
    for path, kind in files:
        fitting = [
            name
            for name, role in roles.items()
            if kind in role.kinds and (role.many or name not in filled)
        ]
        usual = [name for name in fitting if not roles[name].about.advanced]
        free = [name for name in usual if roles[name].many or not casting[name]]
        if fitting:
            name = (free or usual or fitting)[0]
            casting[name] = (*(p for p in casting[name] if roles[name].many and p != path), path)
            filled.add(name)
    return casting


def recast(roles: Mapping[str, Files], now: Casting, path: str, role: str) -> Casting:
    """Move a file to `role`, or to none. A file that it displaces takes its former role."""
    if role and role not in roles:
        raise SettingError(f"This lab has no file role '{role}'.")
    former = next((name for name, paths in now.items() if path in paths), None)
    casting = {name: tuple(p for p in paths if p != path) for name, paths in now.items()}
    if role and roles[role].many:
        casting[role] += (path,)
    elif role:
        if former is not None and former != role:
            casting[former] += casting[role]
        casting[role] = (path,)
    return casting
