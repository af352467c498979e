"""File names with `~`, `*` and `?`, which no shell expands after NAME=, nor any on Windows."""

import glob
import os


def expanded(name: str) -> list[str]:
    """The files that match, sorted. A name that exists, or matches nothing, stays as it is."""
    if "\0" in name or os.path.lexists(name):
        return [name]
    name = os.path.expanduser(name)  # noqa: PTH111 (Path's raises for an unknown user)
    # Brackets are more often part of a folder's name than of a pattern, so that is tried first.
    for pattern in (name.replace("[", "[[]"), name):
        found = glob.glob(pattern, recursive=True)  # noqa: PTH207 (it may be absolute)
        if files := sorted(path for path in found if not os.path.isdir(path)):  # noqa: PTH112
            return files
    return [name]
