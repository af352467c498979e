"""One setting as a control. Values leave as the text that `--set` takes."""

import random
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...engine.errors import WorkbenchError
from ...engine.lab.fields import Choice, Field, Integer, Letters, Number, Request, Seed, Switch
from ...engine.lab.settings import Settings
from . import text, widgets
from .custom import Slider
from .widgets import WIDE, Bound

# Hears {setting: text}, and whether a slider is on the move.
Enter = Callable[[dict[str, str], bool], None]

LOG_STOPS = 200


class Control:
    """`fields` has one setting, or the switches of one row. `panel` is what the page shows."""

    panel: Any

    def __init__(self, fields: Sequence[Field], enter: Enter) -> None:
        self.fields = fields
        self.field: Any = fields[0]
        self._enter = enter

    def show(self, settings: Settings, refused: str | None, helping: bool) -> None:
        """`refused` is a text that stays in the box although the setting did not take it."""
        raise NotImplementedError

    def enter(self, entered: str, dragging: bool = False) -> None:
        self._enter({self.field.name: entered}, dragging)

    def _hint(self, settings: Settings) -> str:
        try:
            return self.field.about.hint(settings) if self.field.about.hint else ""
        except WorkbenchError:
            # The run reports an impossible combination.
            return ""


def control_for(fields: Sequence[Field], enter: Enter) -> Control:
    """A slider for a number, and a stock widget for anything else."""
    sliding = isinstance(fields[0], Number) and not isinstance(fields[0], Seed)
    return (SliderControl if sliding else StockControl)(fields, enter)


def as_text(field: Field, value: Any) -> str:
    written = field.format(value)
    return written.removesuffix(".0") if isinstance(field, Number) else written


class SliderControl(Control):
    def __init__(self, fields: Sequence[Field], enter: Enter) -> None:
        super().__init__(fields, enter)
        field = self.field
        self.panel = Slider(
            self.enter,
            label=field.label,
            start=field.bounds[0],
            end=field.bounds[1],
            step=field.step,
            stops=_log_stops(field) if field.log else [],
            default_text=as_text(field, field.default),
            unit=field.about.unit,
            help=field.doc,
            css_classes=["control", f"setting-{field.name}"],
            margin=(4, 0, 0, 0),
            **WIDE,
        )
        self._bound = Bound(self.panel, lambda value: self.enter(str(value)))

    def show(self, settings: Settings, refused: str | None, helping: bool) -> None:
        value = getattr(settings, self.field.name)
        written = as_text(self.field, value) if refused is None else refused
        self._bound.show(value=value, text=written, hint=self._hint(settings))


def _log_stops(field: Number) -> list[float]:
    """Round values at equal ratios. None repeats, so that every arrow key changes the value."""
    low, high = field.bounds
    rounded = (float(f"{value:.3g}") for value in np.geomspace(low, high, LOG_STOPS + 1))
    stops = (round(value) if isinstance(field, Integer) else value for value in rounded)
    return sorted({min(max(value, low), high) for value in stops})


class StockControl(Control):
    """A stock widget. Its reset button, hint and help are in the page only while they show."""

    def __init__(self, fields: Sequence[Field], enter: Enter) -> None:
        super().__init__(fields, enter)
        field = self.field
        self._label = field.about.row or field.label
        self._bound = Bound(widgets.tipped(self._widget(), field.doc), self._chosen)
        self._parts = [self._bound.widget]
        if isinstance(field, Letters) or field.about.row:
            self._parts.insert(0, widgets.html(text.paragraph(self._label)))
        if isinstance(field, Seed):
            self._parts.append(
                widgets.button(f"New {field.label.lower()}", self._draw, "new small")
            )
        self._reset: Any = None
        self._words: Any = None
        self.panel = widgets.column(*self._parts, look=f"control setting-{field.name}", **WIDE)

    def show(self, settings: Settings, refused: str | None, helping: bool) -> None:
        self._bound.show(value=self._value(settings) if refused is None else refused)
        changed = any(getattr(settings, field.name) != field.default for field in self.fields)
        changed = (changed or refused is not None) and not isinstance(self.field, Request)
        widgets.mark(self._bound.widget, "changed", changed)
        parts = list(self._parts)
        if changed:
            look = "reset beside" if isinstance(self.field, Seed) else "reset"
            self._reset = self._reset or widgets.symbol_button(
                "↺", f"Reset {self._label}", self._restore, look
            )
            parts.append(self._reset)
        lines = [self._hint(settings), *(field.doc for field in self.fields if helping)]
        if words := "".join(text.paragraph(line, "hint") for line in lines):
            self._words = self._words or widgets.html(**WIDE)
            widgets.update(self._words, object=words)
            parts.append(self._words)
        widgets.place(self.panel, parts)

    def _widget(self) -> Any:
        field = self.field
        label = f"{field.label} ({field.about.unit})" if field.about.unit else field.label
        if field.about.row:
            return widgets.toggles({one.label: one.name for one in self.fields}, **WIDE)
        if isinstance(field, Letters):
            return widgets.toggles({name: key for key, name in field.options.items()}, **WIDE)
        if isinstance(field, Choice):
            return widgets.select(label, field.get_range(), **WIDE)
        if isinstance(field, Request):
            return widgets.toggle(label, **WIDE)
        if isinstance(field, Switch):
            return widgets.checkbox(label, **WIDE)
        return widgets.text_box(label, "inline" if isinstance(field, Seed) else "", **WIDE)

    def _value(self, settings: Settings) -> Any:
        field, value = self.field, getattr(settings, self.field.name)
        if field.about.row:
            return [one.name for one in self.fields if getattr(settings, one.name)]
        if isinstance(field, Letters):
            return [letter for letter in field.options if letter in value.upper()]
        if isinstance(field, Switch) and not isinstance(field, Request):
            return [True] if value else []
        return value if isinstance(field, Choice | Request) else as_text(field, value)

    def _chosen(self, value: Any) -> None:
        if self.field.about.row:
            self._enter({one.name: one.format(one.name in value) for one in self.fields}, False)
        elif isinstance(self.field, Letters):
            self.enter("".join(letter for letter in self.field.options if letter in value))
        else:
            self.enter(str(bool(value) if isinstance(self.field, Switch) else value))

    def _restore(self) -> None:
        self._enter({field.name: field.format(field.default) for field in self.fields}, False)

    def _draw(self) -> None:
        self.enter(str(random.randrange(1, 10**6)))
