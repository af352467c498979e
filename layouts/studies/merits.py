"""A summary's columns sorted into figures of merit, each with the methods that it compares."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..charts import Axis
from ..charts.palette import BLUE, series_color

Methods = Mapping[str, tuple[str, str]]

# Names carry their units at the end; longer endings come first.
UNITS = {
    **{"m_s2": "m/s²", "m_s": "m/s", "m2": "m²", "m": "m", "km": "km", "cm": "cm", "mm": "mm"},
    **{"s": "s", "ms": "ms", "ns": "ns", "deg": "°", "tecu": "TECU", "cycles": "cycles"},
}
ABBREVIATIONS = {"rms", "rmse", "nees", "crb", "tec", "vtec", "pdop"}


@dataclass(frozen=True)
class Series:
    """One method's column. `method` is empty where the figure belongs to no method."""

    method: str
    label: str
    color: str
    column: str


@dataclass(frozen=True)
class Merit:
    """A figure of merit, with a series for each method that has it."""

    name: str
    series: tuple[Series, ...]

    @property
    def axis(self) -> Axis:
        ending = next((end for end in UNITS if self.name.endswith(f"_{end}")), "")
        stem = self.name.removesuffix(f"_{ending}") if ending else self.name
        words = stem.replace(".", "_").split("_")
        label = " ".join(word.upper() if word in ABBREVIATIONS else word for word in words)
        return Axis(label[:1].upper() + label[1:], UNITS.get(ending, ""))

    def of(self, method: str) -> Series | None:
        return next((series for series in self.series if series.method == method), None)


def merits(columns: Iterable[str], methods: Methods) -> dict[str, Merit]:
    """`methods.M.X`, and `X_M` or `M_X` for two or more methods M, are methods' values of X.

    Those that compare methods come first.
    """
    columns = list(columns)
    parts = {column: _split(column, methods) for column in columns}
    groups: dict[str, dict[str, str]] = {}
    for column, (name, method) in parts.items():
        compared = sum(other == name for other, _ in parts.values()) > 1
        if not compared and not column.startswith("methods."):
            name, method = column, ""
        groups.setdefault(name, {})[method] = column
    for name in groups.keys() & set(columns):
        # A bare column is the lab's own value of X, even if it belongs to another merit too.
        groups[name].setdefault("", name)
    names = sorted(groups, key=lambda name: len(groups[name]) == 1)
    return {name: Merit(name, _series(groups[name], methods)) for name in names}


def _split(column: str, methods: Methods) -> tuple[str, str]:
    if column.startswith("methods.") and column.count(".") > 1:
        _, method, name = column.split(".", 2)
        return name, method
    for method in sorted(methods, key=len, reverse=True):
        if column.endswith(f"_{method}"):
            return column.removesuffix(f"_{method}"), method
        if column.startswith(f"{method}_"):
            return column.removeprefix(f"{method}_"), method
    return column, ""


def _series(group: Mapping[str, str], methods: Methods) -> tuple[Series, ...]:
    if list(group) == [""]:
        return (Series("", "", BLUE, group[""]),)
    # Beside `cost_random`, a bare `cost` is that of the lab's own method, which it lists first.
    own = next((method for method in methods if method not in group), "result")
    # Where `methods.M.X` has the first method's value too, the bare `X` only repeats one of them.
    repeats = group.get(next(iter(methods), ""), "").startswith("methods.")
    named = [(method or own, column) for method, column in group.items() if method or not repeats]
    return tuple(
        Series(method, *methods.get(method, (method, series_color(index))), column)
        for index, (method, column) in enumerate(named)
    )
