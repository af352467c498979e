"""The components that Panel lacks. `docs/architecture.md` gives the reason for each."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import Children, JSComponent
from panel.widgets.base import WidgetBase

from .widgets import BARE, asset, one_message, styled


class Component(JSComponent):
    """The base of all that we write."""

    def __init__(self, **params: Any) -> None:
        super().__init__(**{**BARE, **params})


class Region(Component):
    """A box. Within another region, it keeps a widget's change from laying out the plots anew."""

    objects = Children()
    role = param.String(None, doc="Its ARIA role, if it has one.")
    label = param.String(None)

    _esm = asset("region.js")

    def __init__(self, *objects: Any, look: str = "", **params: Any) -> None:
        super().__init__(objects=list(objects), **styled("region.css", look, params))


def frame(*objects: Any, **params: Any) -> Region:
    """The outermost region, which sets the colours."""
    return Region(*objects, stylesheets=[asset("region.css"), asset("frame.css")], **params)


class LiveText(Component):
    """Markup from `text.py` that changes with every run. Panel's pane would lay out its region."""

    object = param.String()

    _esm = asset("live_text.js")

    def __init__(self, markup: str = "", look: str = "", **params: Any) -> None:
        super().__init__(object=markup, **styled("text.css", look, params))


class Slider(Component, WidgetBase):
    """A slider with a name, a box to type in and a reset button. `stops` space it unevenly."""

    value = param.Number(0)
    start = param.Number(0)
    end = param.Number(1)
    step = param.Number(0.1)
    stops = param.List()
    text = param.String(doc="What the box shows, which may be a text that was refused.")
    default_text = param.String()
    unit = param.String()
    help = param.String()
    hint = param.String()
    heard = param.Integer(0, doc="The number of the browser's last move that was answered.")

    _esm = asset("slider.js")

    def __init__(self, entered: Callable[[str, bool], None], **params: Any) -> None:
        """`entered(text, dragging)` hears the viewer, and sets `value` and `text` in answer."""
        super().__init__(**styled("slider.css", "", params))

        def hear(event: Any) -> None:
            with one_message():
                entered(str(event.data["text"]), bool(event.data["dragging"]))
                self.heard = int(event.data["serial"])

        self.on_msg(hear)


class Tabs(Component, WidgetBase):
    """A row of tabs, without their contents."""

    value = param.String("")
    options = param.List()

    _esm = asset("tabs.js")

    def __init__(self, look: str = "", **params: Any) -> None:
        super().__init__(**styled("tabs.css", look, params))

        def hear(event: Any) -> None:
            if event.data in self.options:
                with one_message():
                    self.value = event.data

        self.on_msg(hear)


class Uploader(Component):
    """A file picker and drop zone. `on_msg` hears of each file, and then that all are done."""

    label = param.String()
    text = param.String()
    hint = param.String()
    accept = param.String(doc="Endings, if it takes one file of some kind and not any files.")
    address = param.String(doc="Where files are PUT; without it they come as messages.")
    limit_bytes = param.Integer()
    anywhere = param.Boolean(doc="Whether it takes a drop anywhere on the page.")

    _esm = asset("uploader.js")

    def __init__(self, look: str = "", **params: Any) -> None:
        super().__init__(**styled("uploader.css", look, params))


class Browser(Component):
    """Unseen. `on_msg` hears of the browser's arrival and, if it `owns_page`, of its keys."""

    owns_page = param.Boolean()
    downloads = param.List(doc="Pairs of file name and address, fetched when this changes.")
    clipboard = param.String()
    title = param.String()
    query = param.String()
    kept = param.String(doc="What this tab gives back when it arrives after a reload.")
    theme = param.String()
    phase = param.String("running", doc="Becomes the body's `data-state`.")
    heard = param.Integer(0, doc="The number of the last gesture that `phase` takes in.")
    burst = param.Integer(0, doc="Read by nobody: changing it sends a message.")
    lost_html = param.String(
        '<p id="lost" role="alert" style="position: fixed; inset: 0; z-index: 99; margin: 0; '
        "padding-top: 40vh; background: color-mix(in srgb, Canvas 80%, transparent); "
        'font: 15px system-ui; text-align: center">The connection to the server is lost. '
        "Reloading restores your settings. <button>Reload</button></p>"
    )

    _esm = asset("browser.js")

    def __init__(self, **params: Any) -> None:
        super().__init__(width=0, height=0, **params)
