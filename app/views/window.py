"""Where a visit is shown: a page of our server or of `panel serve`, or a notebook's cell."""

import base64
import time
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import panel as pn
from bokeh.models import Spacer

from ...layouts.export.size import ONE_COLUMN
from ...layouts.views import text, widgets
from ...layouts.views.custom import Browser
from ..live.loops import running_loop
from ..live.runner import Slot, call_at_once
from ..live.visit import Message, Visit
from .hosts import in_notebook, one_notebook_message, served_document

# News that can wait, such as a run's progress, is shown no more often than this.
CALM_PERIOD_S = 0.1
# Panel can leave the last message of a burst unsent until another follows, so one always does.
FOLLOW_UP_S = 0.3


class Window:
    """Calls `refresh` when the visit has changed, at a time when components may be changed.

    It also shows the visit's messages and hands over its downloads; `parts` belong in the view.
    """

    def __init__(self, visit: Visit, owns_page: bool = False) -> None:
        self.refresh: Callable[[], None] = lambda: None
        self.on_close: Callable[[], None] = lambda: None
        self.print_size = ONE_COLUMN
        # The page's address without its query, once a browser has told it.
        self.address = ""
        self.copied = ""
        self.browser = Browser(owns_page=owns_page)
        self.browser.on_msg(self._hear)
        self._corner = _Corner(self)
        # Its `document` tells whether the components have been put into a page or a cell.
        self._marker = Spacer(visible=False)
        self.parts = [self._corner.panel, self.browser, pn.pane.Bokeh(self._marker)]
        self._calls: deque[Callable[[], None]] = deque()
        self._loop = running_loop()
        self._document: Any = None
        self._due_s: float | None = None
        self._refreshed_s = 0.0
        self._bursts = 0
        self._built = self._left = False
        self._join(served_document())
        self.show(visit)

    def show(self, visit: Visit) -> None:
        """Follow this visit from now on."""
        self.visit, visit.last_used = visit, self
        visit.listeners.append(self.ask_refresh)

    @property
    def has_visit(self) -> bool:
        """False once it is closed, or the page that a reload made has taken the visit over."""
        return self.ask_refresh in self.visit.listeners

    @property
    def in_use(self) -> bool:
        """Whether its components belong to a page or a cell, and so can go into no other."""
        elsewhere = self._document is not served_document()
        return elsewhere or self._marker.document is not None or not self.has_visit

    def act(self, call: Callable[..., object], *arguments: Any) -> None:
        """Do what the viewer asked for, and show the outcome."""
        if self.has_visit:
            with self.visit.lock, self._one_message():
                self.visit.last_used = self
                self.visit.act(partial(call, *arguments))
                self.visit.attempt(self._refresh)
            self._follow_up_later()

    def action(self, call: Callable[..., object], *first: Any) -> Callable[..., None]:
        """`act` as a widget's callback."""
        return partial(self.act, call, *first)

    def post(self, call: Callable[[], None]) -> None:
        """From any thread: run `call` on the loop and, in a served page, with its document."""
        self.visit.post(partial(self._queue, call), loop=self._loop)

    def work_in(
        self, slot: Slot, work: Callable[[], Any], done: Callable[[Any, str | None], None]
    ) -> None:
        """`slot.call`; at once before the page exists, since adding to a page costs far more."""
        (slot.call if self.in_use else call_at_once)(work, done)

    def ask_refresh(self, urgent: bool = True) -> None:
        now_s = time.monotonic()
        due_s = now_s if urgent else max(now_s, self._refreshed_s + CALM_PERIOD_S)
        if self._due_s is None or due_s < self._due_s:
            self._due_s = due_s
            refresh = partial(self._queue, self._refresh_if_due, due_s)
            self.visit.post(refresh, due_s - now_s, self._loop)

    def copy(self, words: str) -> None:
        self.browser.clipboard = self.copied = words

    def _queue(self, call: Callable[[], None], due_s: float | None = None) -> None:
        if due_s is not None and due_s != self._due_s:
            return
        # A refresh goes before any frame. A new layout paints at once, and after new data in the
        # same message it would fail on glyphs that BokehJS has not yet taken in.
        self._calls.insert(len(self._calls) if due_s is None else 0, call)
        if self._document is None:
            self._drain()
        elif len(self._calls) == 1:
            self._document.add_next_tick_callback(self._drain)

    def _one_message(self) -> AbstractContextManager[None]:
        if self._document is None and self._marker.document is not None and in_notebook():
            return one_notebook_message(self.browser, self._marker.document)
        return widgets.one_message()

    def _being_built(self) -> bool:
        """Whether a browser has fetched the page, and would miss changes while it builds it."""
        if self._built:
            return False
        if self._document is None:
            document = self._marker.document
            return document is not None and (in_notebook() or document.session_context is not None)
        session = self._document.session_context.session
        return session is not None and session.connection_count > 0

    def _drain(self) -> None:
        if self._left or self._being_built():
            return
        with self.visit.lock, self._one_message():
            while self._calls:
                call = self._calls.popleft()
                if self.has_visit:
                    self.visit.attempt(call)
        self._follow_up_later()

    def _follow_up_later(self) -> None:
        def follow_up() -> None:
            with widgets.one_message():
                self.browser.burst = burst

        def if_last() -> None:
            watched = self._document is not None and self._built and not self._left
            if watched and burst == self._bursts:
                self._document.add_next_tick_callback(follow_up)

        burst = self._bursts = self._bursts + 1
        self.visit.post(if_last, FOLLOW_UP_S, self._loop)

    def _refresh_if_due(self) -> None:
        if self._due_s is not None:
            self._refresh()

    def _refresh(self) -> None:
        if self._left:
            return
        self._due_s, self._refreshed_s = None, time.monotonic()
        self.refresh()
        if self.visit.last_used is self and (made := self.visit.downloads.newly_made()):
            self.browser.downloads = [[name, self._address_of(key)] for key, name in made]
            self.visit.inform(f"Downloaded {', '.join(name for _, name in made)}")
        self._corner.show()

    def _address_of(self, key: str) -> str:
        if self.visit.services.has_routes:
            return f"download/{self.visit.token}/{key}"
        _, content = self.visit.downloads.collect(key) or ("", b"")
        # The key makes the same file, asked for twice, a change that the browser hears of.
        return f"data:application/octet-stream;id={key};base64,{base64.b64encode(content).decode()}"

    def _hear(self, event: Any) -> None:
        if event.data["event"] == "leave":
            self._left = True
        elif event.data["event"] == "arrive":
            self.address = str(event.data["address"])
            # A layout made by a script meets its server only now.
            self._loop = running_loop()
            self._join(served_document())
            # Bokeh's own word that the page is ready comes before the components are rendered.
            self._built = True
            self._drain()
        elif event.data["event"] == "copied":
            self.act(self._tell_copied, bool(event.data["done"]))

    def _tell_copied(self, done: bool) -> None:
        self.browser.clipboard = ""
        if done:
            self.visit.inform("Copied")
        elif not self.browser.owns_page:
            self.visit.warn(f"This browser gives no clipboard; copy it by hand: {self.copied}")

    def _join(self, document: Any) -> None:
        """Be shown in this served document, and end with it."""
        if document is None or document is self._document:
            return
        self._document = document

        def ended(_context: Any) -> None:
            if self._document is document:
                self._document = None
                with self.visit.lock:
                    self.on_close()
                    if self.has_visit:
                        self.visit.listeners.remove(self.ask_refresh)

        document.on_session_destroyed(ended)


class _Corner:
    """The visit's messages, and the download that is being prepared."""

    def __init__(self, window: Window) -> None:
        self._window = window
        self._toasts: dict[Message, Any] = {}
        self._preparing = widgets.html()
        cancel = window.action(lambda: window.visit.downloads.cancel())
        self._download = widgets.row(
            self._preparing, widgets.button("Cancel", cancel, "small"), look="line toast preparing"
        )
        self.panel = widgets.column(look="corner")

    def show(self) -> None:
        visit = self._window.visit
        self._toasts = {one: self._toasts.get(one) or self._toast(one) for one in visit.messages}
        status = visit.downloads.status
        widgets.update(self._preparing, object=text.paragraph(status))
        widgets.place(self.panel, [*self._toasts.values(), *([self._download] if status else [])])

    def _toast(self, message: Message) -> Any:
        words = text.paragraph(message.text, role="alert" if message.bad else "status")
        dismiss = self._window.action(self._window.visit.dismiss, message)
        return widgets.row(
            widgets.html(words, max_width=410),
            widgets.symbol_button("×", "Dismiss", dismiss),
            look="toast bad" if message.bad else "toast",
        )
