"""Turning what a page shows into downloads."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ...engine.errors import WorkbenchError
from ...layouts.charts import Chart
from ...layouts.export.csv_text import chart_csv
from ...layouts.export.size import Size
from ..export import exports
from ..runs import Run
from . import scenes
from .bench import Bench
from .downloads import File
from .painter import Card

if TYPE_CHECKING:
    from .page import Page

# The ends of the x axis, and those of the y axis.
Zoom = list[list[float]]


def order(page: "Page", bench: Bench, message: dict[str, Any]) -> None:
    kind, size = message["kind"], Size(message["width"], message["dpi"])
    if kind in ("session", "bundle"):
        return page.downloads.order(partial(exports.export_session, kind, page.workspace.session()))
    section, printer = scenes.sections(bench)[1], page.downloads.printer()

    def place() -> None:
        make: Callable[[], File]
        if kind == "figure":
            cards = {card.name: card for card in page.cards(bench, section)}
            if message["figure"] not in cards or (section != scenes.STUDY and not bench.run.shown):
                raise WorkbenchError("There is no result for this figure yet.")
            card, zoom = cards[message["figure"]], message.get("zoom")
            make = partial(_figure, bench.name, card, message["format"], size, zoom, printer)
        else:
            make = partial(
                exports.export, kind, _whole_run(page, bench), size=size, printer=printer
            )
        page.downloads.order(make)

    if kind == "figure" and section == scenes.STUDY:
        return place()
    if bench.busy():
        page.inform("The download follows when the run ends.")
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


def _figure(
    lab: str, card: Card, extension: str, size: Size, zoom: Zoom | None, printer: exports.Printer
) -> File:
    if extension not in exports.FIGURE_FORMATS:
        raise WorkbenchError(f"A figure comes as {', '.join(exports.FIGURE_FORMATS)}.")
    name = f"{lab}-{card.name}.{extension}"
    if extension == "csv":
        return name, chart_csv(card.draw()).encode(errors="replace")
    content = card.draw()
    if zoom and isinstance(content, Chart):
        (left, right), (bottom, top) = zoom
        x = replace(content.x, limits=(float(left), float(right)))
        content = replace(content, x=x, y=replace(content.y, limits=(float(bottom), float(top))))
    return name, printer(content, extension, card.title, size)
