"""A lab's sections: the tabs, and beneath them its figures, its study or its explanation."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ...engine.lab.settings import Settings
from ...layouts.charts import Chart, Table, compare
from ...layouts.views import text, widgets
from ...layouts.views.custom import LiveText, Tabs
from ...layouts.views.figures import Card, FigureGrid
from ...layouts.views.widgets import FILL, WIDE, Bound
from ..export import exports
from ..live.bench import Bench
from ..live.kernels import kernels_ready
from .study import StudyForm
from .window import Window

COMPARE, STUDY, EXPLANATION = "Compare", "Study", "How it works"


class Stage:
    """`tabs` choose a section, and `panel` shows it."""

    def __init__(self, window: Window, bench: Bench) -> None:
        self._window, self._bench = window, bench
        visit = window.visit
        self._slot = visit.services.drawing.slot(window.post)
        self.grid = FigureGrid(
            background=partial(window.work_in, self._slot),
            on_settings=window.action(visit.workspace.edit, bench),
            on_export=window.action(self._export),
            on_problem=visit.warn,
            tiles=visit.services.tiles,
        )
        self.grid.param.watch(self._painted, "painted")
        self._figures = widgets.column(self.grid, look="figures", **FILL)
        self._article = widgets.html(look="article", **FILL)
        self._progress = LiveText(**WIDE)
        self._explanation = widgets.column(self._progress, self._article, look="stage", **FILL)
        self._study: StudyForm | None = None
        self._first_start = False
        self._content: tuple[object, ...] = ()
        self._tabs = Bound(Tabs(label="Views", **WIDE), window.action(setattr, bench, "section"))
        self.tabs = self._tabs.widget
        self.panel = widgets.row(self._figures, look="stage scrolling", **FILL)

    def show(self) -> None:
        bench, outcome = self._bench, self._bench.run.shown
        names = self._sections()
        section = bench.section if bench.section in names else names[0]
        self._tabs.show(options=names, value=section)
        waiting = outcome is None and bench.run.phase == "running"
        self._first_start = waiting and (self._first_start or bench.run.compiling())
        explained = section == EXPLANATION or (self._first_start and section != STUDY)
        if explained:
            self._explain()
        elif section == STUDY:
            self._study = self._study or StudyForm(self._window, bench)
            self._study.show()
            open_run = self._window.action(self._open_run)
            self._show_cards(self._window.visit.study(bench).cards(open_run))
        elif section == COMPARE:
            self._show_cards(self._comparison())
        elif outcome is not None or self._content or bench.problem:
            # Plots wait for the first result: filling blank ones takes longer than making them.
            self._show_run(section)
        widgets.mark(self._figures, "outdated", bool(bench.problem) and section != STUDY)
        self._lay_out(explained, section == STUDY)

    def close(self) -> None:
        self._slot.cancel()
        self.grid.close()
        self._content = ()

    def _show_run(self, section: str) -> None:
        outcome, pins = self._bench.run.shown, self._bench.pinned_outcomes()
        if self._is_new(section, outcome, self._may_wait(), *pins):
            pinned = [(name, pin.result) for name, pin in pins]
            result = None if outcome is None else outcome.result
            self.grid.show_run(self._bench.layout, result, section, pinned, self._may_wait())

    def _is_new(self, *content: object) -> bool:
        new, self._content = content != self._content, content
        return new

    def _may_wait(self) -> bool:
        run = self._bench.run
        return run.shown is not None and not run.shown.first and run.phase == "running"

    def _show_cards(self, cards: list[Card]) -> None:
        if self._is_new(*((card.name, card.version) for card in cards)):
            self.grid.show_cards(cards)

    def _sections(self) -> list[str]:
        layout, outcome = self._bench.layout, self._bench.run.shown
        always = [figure for figure in layout.figures if figure.when is None]
        figures = always if outcome is None else layout.shown(outcome.result)
        names = list(dict.fromkeys(figure.section for figure in figures))
        return [*names, *([COMPARE] if self._bench.pins else []), STUDY, EXPLANATION]

    def _lay_out(self, explained: bool, studied: bool) -> None:
        """The figures stay in the page when they are out of sight, since plots are slow to make."""
        before = [self._study.panel] if self._study is not None else []
        after = [self._explanation] if self._article.object else []
        widgets.place(self.panel, [*before, self._figures, *after])
        widgets.update(self._figures, visible=not explained)
        widgets.update(self._explanation, visible=explained)
        if self._study is not None:
            widgets.update(self._study.panel, visible=studied)

    def _explain(self) -> None:
        widgets.update(self._article, object=text.article(self._bench.layout.how_it_works))
        banner = text.first_start(*kernels_ready(self._bench.name)) if self._first_start else ""
        widgets.update(self._progress, object=banner, visible=bool(banner))

    def _comparison(self) -> list[Card]:
        bench, outcome = self._bench, self._bench.run.shown
        if outcome is None:
            return []
        pins = bench.pinned_outcomes()
        runs = [("Now", outcome.settings), *((name, pin.settings) for name, pin in pins)]
        pinned = [(name, pin.result) for name, pin in pins]
        differing = partial(compare.settings_table, runs)
        moved = partial(compare.headline_table, bench.layout, outcome.result, pinned)
        version = (outcome, *pins)
        return [
            Card("settings-compared", "Settings that differ", differing, version),
            Card("headlines-compared", "How the headline figures moved", moved, version),
        ]

    def _open_run(self, settings: Settings) -> None:
        self._window.visit.workspace.change({self._bench.name: settings})
        self._bench.section = ""

    def _export(
        self, name: str, title: str, draw: Callable[[], Chart | Table], extension: str
    ) -> None:
        downloads, lab, size = (
            self._window.visit.downloads,
            self._bench.name,
            self._window.print_size,
        )
        printer = downloads.printer()
        downloads.order(
            lambda: exports.figure_file(lab, name, title, draw(), extension, size, printer)
        )

    def _painted(self, event: Any) -> None:
        if event.new and self._window.in_use:
            self._bench.run.end_pause()
            self._window.ask_refresh(urgent=not self._bench.busy())
