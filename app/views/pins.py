"""A lab's pinned runs as chips, to rename, go back to, or unpin."""

from typing import Any

from ...layouts.views import widgets
from ...layouts.views.widgets import WIDE, Bound
from ..live.bench import MOST_NAME_LETTERS, Bench
from .window import Window


class PinChips:
    """A chip for each pin; hidden while there is none."""

    def __init__(self, window: Window, bench: Bench) -> None:
        self._window, self._bench = window, bench
        self._names: list[str] | None = []
        self.panel = widgets.row(look="pins", visible=False, **WIDE)

    def show(self) -> None:
        names = [pin.name for pin in self._bench.pins]
        if names != self._names:
            self._names = names
            chips = [self._chip(index, name) for index, name in enumerate(names)]
            self.panel.param.update(objects=chips, visible=bool(chips))

    def _chip(self, index: int, name: str) -> Any:
        action = self._window.action
        box = widgets.text_box(
            f"Name of pin {index + 1}",
            "unlabelled bare",
            value=name,
            max_length=MOST_NAME_LETTERS,
            width=24 + 7 * min(len(name), 30),
        )
        Bound(box, action(self._rename, index))
        back = f"Go back to the settings of {name}"
        return widgets.row(
            box,
            widgets.tipped(widgets.symbol_button("↥", back, action(self._restore, index)), back),
            widgets.symbol_button("×", f"Unpin {name}", action(self._unpin, index)),
            look="chip",
        )

    def _rename(self, index: int, name: str) -> None:
        # The name that it gets may not be the one typed, so the chip is made anew in any case.
        self._names = None
        with self._window.visit.workspace.one_step():
            self._bench.rename(self._bench.pinned_at(index), name)

    def _restore(self, index: int) -> None:
        settings = self._bench.pinned_at(index).settings
        self._window.visit.workspace.change({self._bench.name: settings})

    def _unpin(self, index: int) -> None:
        with self._window.visit.workspace.one_step():
            self._bench.unpin(self._bench.pinned_at(index))
