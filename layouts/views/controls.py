"""A settings class as a column of controls, in groups."""

from collections.abc import Callable
from typing import Any

import panel as pn

from ...engine.lab.fields import Field, Files
from ...engine.lab.settings import Settings
from . import text, widgets
from .control import Control, Enter, control_for
from .widgets import WIDE

# A setting's name, and a text that it refused.
Refused = tuple[str, str] | None


class Controls(pn.viewable.Viewer):
    """A control is made when it first shows: most are folded away or have no effect just now."""

    def __init__(self, kind: type[Settings], enter: Enter, drop_zone: Any = None) -> None:
        """`drop_zone` stands for all file settings, in the group of the first."""
        super().__init__()
        self.kind = kind
        self._groups: dict[str, _Group] = {}
        self._column = widgets.column(look="controls", **WIDE)
        self._shown: tuple[Settings, Refused, bool] | None = None
        # Whoever has loaded a method of their own has come for its sliders.
        for field in sorted(kind.fields().values(), key=lambda one: "method" not in one.metadata):
            if isinstance(field, Files) and drop_zone is None:
                continue
            title = field.about.group or "Settings"
            if title not in self._groups:
                self._groups[title] = _Group(title, enter, self._lay_out)
            if isinstance(field, Files):
                self._groups[title].usual[field.name], drop_zone = drop_zone, None
            else:
                self._groups[title].add(field)

    def __panel__(self) -> pn.Column:
        return self._column

    def show(self, settings: Settings, refused: Refused = None, helping: bool = False) -> None:
        """`settings` must not change afterwards, since the same object is not shown twice."""
        if self._shown != (settings, refused, helping):
            self._shown = (settings, refused, helping)
            self._lay_out()

    def _lay_out(self) -> None:
        assert self._shown is not None
        parts = [part for group in self._groups.values() for part in group.parts(*self._shown)]
        widgets.place(self._column, parts)
        widgets.update(self._column, styles={"--help": "block" if self._shown[2] else "none"})


class _Group:
    def __init__(self, title: str, enter: Enter, lay_out: Callable[[], None]) -> None:
        # Each entry is the fields of one control, or a ready component.
        self.usual: dict[str, Any] = {}
        self._advanced: dict[str, list[Field]] = {}
        self._title, self._enter, self._lay_out = title, enter, lay_out
        self._controls: dict[str, Control] = {}
        self._unfolded = False
        self._heading = widgets.html(**WIDE)
        self._more: Any = None

    def add(self, field: Field) -> None:
        entries = self._advanced if field.about.advanced else self.usual
        entries.setdefault(field.about.row or field.name, []).append(field)

    def parts(self, settings: Settings, refused: Refused, helping: bool) -> list[Any]:
        def in_effect(entries: dict[str, Any]) -> list[Any]:
            return [
                entry
                for entry in entries.values()
                if not isinstance(entry, list) or settings.applies(entry[0].name)
            ]

        def shown(entry: Any) -> Any:
            if not isinstance(entry, list):
                return entry
            name = entry[0].name
            if name not in self._controls:
                self._controls[name] = control_for(entry, self._enter)
            kept = refused[1] if refused and refused[0] == name else None
            self._controls[name].show(settings, kept, helping)
            return self._controls[name].panel

        usual, advanced = in_effect(self.usual), in_effect(self._advanced)
        if not usual and not advanced:
            return []
        widgets.update(self._heading, object=text.ruled_heading(self._title if self.usual else ""))
        parts = [self._heading, *map(shown, usual)]
        if advanced:
            changed = any(getattr(settings, f.name) != f.default for one in advanced for f in one)
            parts += [self._fold_button(changed), *map(shown, advanced if self._unfolded else ())]
        return parts

    def _fold_button(self, changed: bool) -> Any:
        self._more = self._more or widgets.symbol_button("", "", self._fold, "link")
        word = "Less" if self._unfolded else "More"
        seen = f"{'▾' if self._unfolded else '▸'} {word if self.usual else self._title}"
        style = widgets.css_texts(symbol=f"{seen} •" if changed else seen)
        widgets.update(self._more, label=f"{word} on {self._title}", styles=style)
        return self._more

    def _fold(self) -> None:
        self._unfolded = not self._unfolded
        with widgets.one_message():
            self._lay_out()
