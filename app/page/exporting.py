"""Turning what a page shows into downloads."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from ...engine.errors import WorkbenchError
from ...layouts.export.csv_text import chart_csv
from ...layouts.export.size import Size
from .. import exports
from ..print_process import print_apart
from ..runs import Run
from . import scenes
from .bench import Bench
from .downloads import File
from .painter import Card

if TYPE_CHECKING:
    from .page import Page


def order(page: "Page", bench: Bench, message: dict[str, Any]) -> None:
    kind, size = message["kind"], Size(message["width"], message["dpi"])
    if kind in ("session", "bundle"):
        return page.downloads.order(partial(exports.export_session, kind, page.workspace.session()))
    section = scenes.sections(bench)[1]

    def place() -> None:
        make: Callable[[], File]
        if kind == "figure":
            cards = {card.name: card for card in page.cards(bench, section)}
            if message["figure"] not in cards or (section != scenes.STUDY and not bench.run.shown):
                raise WorkbenchError("There is no result for this figure yet.")
            make = partial(_figure, bench.name, cards[message["figure"]], message["format"], size)
        else:
            make = partial(exports.export, kind, _whole_run(page, bench), size=size)
        page.downloads.order(make)

    if kind == "figure" and section == scenes.STUDY:
        return place()
    page.inform("The download follows when the run ends." if bench.busy() else "Preparing…")
    page.when_idle(bench, place)


def list_offers(page: "Page", bench: Bench) -> None:
    """Tell the browser which downloads this result has; finding out may take a while."""

    def tell(offers: dict[str, str] | None, problem: str | None) -> None:
        page.announce("offers", list((offers or {}).items()))
        if problem is not None:
            page.warn(problem)

    if bench.run.phase == "done":
        page.offers_slot.call(partial(exports.offers, _whole_run(page, bench)), tell)
    else:
        page.offers_slot.cancel()
        tell(None, None)


def _whole_run(page: "Page", bench: Bench) -> Run:
    """A report or a table must be of the settings that go with it."""
    if bench.run.phase != "done" or bench.run.whole is None:
        raise WorkbenchError("This download needs a run that has reached its end.")
    pinned = [(name, outcome.result) for name, outcome in bench.pinned_outcomes()]
    session = page.workspace.session().with_settings(bench.name, bench.run.whole.settings)
    return Run(session, bench.name, bench.run.whole.result, bench.view, pinned)


def _figure(lab: str, card: Card, extension: str, size: Size) -> File:
    if extension not in exports.FIGURE_FORMATS:
        raise WorkbenchError(f"A figure comes as {', '.join(exports.FIGURE_FORMATS)}.")
    name = f"{lab}-{card.name}.{extension}"
    if extension == "csv":
        return name, chart_csv(card.draw()).encode(errors="replace")
    return name, print_apart(card.draw(), extension, card.title, size)
