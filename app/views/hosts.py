"""What a view is made in: a session of a server, a notebook, or a plain script."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import panel as pn
from bokeh.io.state import curstate
from bokeh.models import UIElement
from panel.io.notebook import block_comm, patch_inline_stylesheets

from ..live.loops import running_loop, spare_loop
from ..live.services import Services
from ..live.visit import Visit


def served_document() -> Any:
    """The Bokeh document of the visitor for whom this code runs; None outside a server."""
    document = pn.state.curdoc
    return document if document is not None and document.session_context is not None else None


def in_notebook() -> bool:
    """Whether this process is a Jupyter kernel."""
    return "ipykernel" in sys.modules


def prepare_notebook() -> None:
    """Load Panel's scripts, from no CDN, into a notebook that has not loaded them itself."""
    if in_notebook() and served_document() is None and not curstate().notebook:
        pn.extension(inline=True)


@contextmanager
def one_notebook_message(part: pn.viewable.Viewable, document: Any) -> Iterator[None]:
    """Send all changes within to the cell that shows `part`, together."""
    with block_comm():
        yield
    if pn.config.inline:
        # Panel does this for the first components only, and later ones would go to its CDN.
        for model in list(document.models):
            if isinstance(model, UIElement):
                patch_inline_stylesheets(model)
    pn.io.push_notebook(part)


def new_visit(services: Services, labs: Sequence[str]) -> Visit:
    """A visit on the server's loop, or else on the spare one."""
    loop = None if served_document() is None else running_loop()
    return Visit(services, labs, loop or spare_loop())
