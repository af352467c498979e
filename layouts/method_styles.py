"""The label and colour of each method of a lab, its users' own included."""

from collections.abc import Iterator, Mapping

from ..engine.lab.settings import Settings
from .charts.palette import GREY, SERIES

Style = tuple[str, str]


class MethodStyles(Mapping[str, Style]):
    """(label, colour) by key: the built-in methods, then those that are loaded just now."""

    def __init__(self, built_in: Mapping[str, Style], settings: type[Settings]) -> None:
        self._built_in, self._settings = built_in, settings
        taken = {color for _, color in built_in.values()}
        # The first six stand for built-in methods in one lab or another, and the next three are
        # faint in one theme or the other.
        self._free = [color for color in (*SERIES[9:], *SERIES[6:9]) if color not in taken]

    def __getitem__(self, key: str) -> Style:
        if key in self._built_in:
            return self._built_in[key]
        methods = self._settings.methods
        if key not in methods:
            # A pinned run may hold a method that has left since.
            return key, GREY
        label = methods[key].label
        # Series of one label would share a legend entry.
        labels = [label for label, _ in self._built_in.values()]
        if [*labels, *(method.label for method in methods.values())].count(label) > 1:
            label = f"{label} ({key})"
        return label, self._free[list(methods).index(key) % len(self._free)]

    def __contains__(self, key: object) -> bool:
        return key in self._built_in or key in self._settings.methods

    def __iter__(self) -> Iterator[str]:
        return iter([*self._built_in, *self._settings.methods])

    def __len__(self) -> int:
        return len(self._built_in) + len(self._settings.methods)
