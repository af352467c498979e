"""Panel's stock widgets and boxes in the page's look. No other module chooses a widget class."""

import functools
import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

import panel as pn

from ...engine.assets import ASSETS

PAGE_ASSETS = ASSETS / "page"
WIDE: Mapping[str, Any] = {"sizing_mode": "stretch_width"}
FILL: Mapping[str, Any] = {"sizing_mode": "stretch_both"}


class Bare(pn.theme.Design):
    """No style sheets. Panel's usual design links two to each component, and checks them often."""


# What each of our components is given.
BARE: Mapping[str, Any] = {"design": Bare, "margin": 0}


@functools.cache
def asset(name: str) -> str:
    """The text of a file in `assets/page`."""
    return (PAGE_ASSETS / name).read_text(encoding="utf-8")


def styled(sheet: str, look: str, params: Mapping[str, Any]) -> dict[str, Any]:
    """A component's arguments. `look` names classes of the style sheet in `assets/page`."""
    return {**BARE, "stylesheets": [asset(sheet)], "css_classes": look.split(), **params}


def mark(component: Any, look: str, on: bool) -> None:
    """Give a component one more class of its style sheet, or take it away."""
    if (look in component.css_classes) != on:
        others = [name for name in component.css_classes if name != look]
        component.css_classes = [*others, look] if on else others


def place(box: Any, objects: Sequence[Any]) -> None:
    """Fill a box, unless it holds just these: a change lays the whole page out again."""
    if box.objects != list(objects):
        box.objects = list(objects)


def one_message() -> AbstractContextManager[None]:
    """In a callback of a served page, send all changes within together, to be painted at once."""
    return pn.io.unlocked()


def column(*objects: Any, look: str = "", **params: Any) -> pn.Column:
    """`look` names classes of `boxes.css`."""
    return pn.Column(*objects, **styled("boxes.css", look, params))


def row(*objects: Any, look: str = "line", **params: Any) -> pn.Row:
    """`look` names classes of `boxes.css`."""
    return pn.Row(*objects, **styled("boxes.css", look, params))


def colour_scheme(dark: bool) -> dict[str, str]:
    """The styles of a frame in the dark or the light theme."""
    return {"color-scheme": "dark" if dark else "light"}


def html(markup: str = "", look: str = "", **params: Any) -> pn.pane.HTML:
    """`markup` comes from `text.py`, which escapes what users wrote."""
    return pn.pane.HTML(markup, disable_math=True, **styled("text.css", look, params))


def button(
    label: str, press: Callable[[], object], look: str = "", **params: Any
) -> pn.widgets.Button:
    """It calls `press` with no argument."""
    return pn.widgets.Button(
        label=label, on_click=lambda _: press(), **styled("widgets.css", look, params)
    )


def symbol_button(
    symbol: str, label: str, press: Callable[[], object], look: str = "", **params: Any
) -> pn.widgets.Button:
    """It shows `symbol`, and has `label` as its name for screen readers."""
    return button(label, press, f"symbol {look}", styles=css_texts(symbol=symbol), **params)


def css_texts(**texts: str) -> dict[str, str]:
    """A `symbol` or a `tip` as CSS variables for `widgets.css`, which shows them."""
    return {f"--{name}": json.dumps(text, ensure_ascii=False) for name, text in texts.items()}


def tipped(widget: Any, tip: str) -> Any:
    """The widget, with words that show while it is pointed at. A tooltip of Bokeh's is slow."""
    widget.styles = {**widget.styles, **css_texts(tip=tip)}
    return widget


def select(label: str, options: Any, look: str = "", **params: Any) -> pn.widgets.Select:
    """A menu; `options` are a list, or {label: value}."""
    return pn.widgets.Select(label=label, options=options, **styled("widgets.css", look, params))


def checkbox(label: str, look: str = "", **params: Any) -> pn.widgets.CheckBoxGroup:
    """Its value is [True] or []. Panel's lone checkbox has no name for screen readers."""
    return pn.widgets.CheckBoxGroup(options={label: True}, **styled("widgets.css", look, params))


def toggle(label: str, **params: Any) -> pn.widgets.Toggle:
    """A button that stays down."""
    return pn.widgets.Toggle(label=label, **styled("widgets.css", "", params))


def toggles(options: Mapping[str, str], **params: Any) -> pn.widgets.CheckBoxGroup:
    """A row of which any number can be on; `options` are {label: value}."""
    return pn.widgets.CheckBoxGroup(
        options=dict(options), inline=True, **styled("widgets.css", "toggles", params)
    )


def radio(options: Sequence[str], **params: Any) -> pn.widgets.RadioBoxGroup:
    """A row of which one is on."""
    return pn.widgets.RadioBoxGroup(
        options=list(options), inline=True, **styled("widgets.css", "toggles", params)
    )


def text_box(label: str, look: str = "", **params: Any) -> pn.widgets.TextInput:
    """One line of text, which counts once it is entered or left."""
    return pn.widgets.TextInput(label=label, **styled("widgets.css", look, params))


def text_area(label: str, **params: Any) -> pn.widgets.TextAreaInput:
    """Several lines of small text."""
    return pn.widgets.TextAreaInput(label=label, **styled("widgets.css", "small", params))


class Bound:
    """Tells `chosen` what the viewer picks in a widget, and nothing of what `show` puts there."""

    def __init__(self, widget: Any, chosen: Callable[[Any], object]) -> None:
        self.widget = widget
        self._showing = False
        widget.param.watch(lambda event: self._showing or chosen(event.new), "value")

    def show(self, **params: Any) -> None:
        self._showing = True
        try:
            update(self.widget, **params)
        finally:
            self._showing = False


def update(component: Any, **params: Any) -> None:
    """Set those that differ. Most do not, and param takes long to find that out."""
    if changes := {name: new for name, new in params.items() if getattr(component, name) != new}:
        component.param.update(**changes)
