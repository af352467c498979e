"""The page's HTML, and the Panel component through which it talks to the server."""

import functools
from collections.abc import Mapping
from typing import Any

from bokeh.core.templates import get_env
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from panel.custom import JSComponent
from panel.models.esm import ESMEvent

from ..engine.assets import ASSETS
from .charts.screen import PLOT_KINDS, blank_plot
from .export.size import WIDTHS_MM

PAGE_ASSETS = ASSETS / "page"


class Channel(JSComponent):
    """Carries JSON text both ways: `on_msg` hears the browser, and `send` tells it."""

    _esm = (PAGE_ASSETS / "channel.js").read_text(encoding="utf-8")

    def __init__(self, document: Any) -> None:
        super().__init__(width=0, height=0, margin=0)
        self._page_document = document
        self._unsent: list[str] = []

    def send(self, text: str) -> None:
        """Call it on the server's loop."""
        self._unsent.append(text)
        if len(self._unsent) == 1:
            self._page_document.add_next_tick_callback(self._flush)

    def _flush(self) -> None:
        # Through Bokeh, under the document's lock: Panel's `_send_msg` can strand a burst's last.
        texts, self._unsent = self._unsent, []
        for model, _ in self._models.values():
            for text in texts:
                self._page_document.callbacks.send_event(ESMEvent(model=model, data=text))


def dress(document: Any, site: Mapping[str, Any]) -> None:
    """Give a new Bokeh document the page's HTML. `site` reaches the scripts as JSON."""
    document.template = _template()
    document.template_variables.update(
        site=site,
        widths_mm=WIDTHS_MM,
        blank_plots={kind: blank_plot(kind) for kind in PLOT_KINDS},
    )
    # A new connection would meet a new, empty page on the server; the page asks for a reload.
    document.config.update(reconnect_session=False, notify_connection_status=False)


@functools.cache
def explanation_html(markdown: str) -> str:
    """Equations are left as TeX in elements of class `math`, for MathJax."""
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    return parser.use(dollarmath_plugin, double_inline=True).render(markdown)


@functools.cache
def _template() -> Any:
    return get_env().from_string((PAGE_ASSETS / "page.html").read_text(encoding="utf-8"))
