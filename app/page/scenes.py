"""A bench's sections, and the cards and result-bound parts that each shows."""

from collections.abc import Hashable
from dataclasses import asdict
from functools import partial
from typing import Any

from ...engine.lab import Note
from ...layouts.charts import Axis, Chart, compare
from ...layouts.charts.screen import headline_tile
from ...layouts.lab_layout import Figure, Layout, View
from .bench import Bench
from .live_run import Outcome
from .painter import Card, Scene

COMPARE, STUDY, EXPLANATION = "Compare", "Study", "How it works"

_BLANK = Chart(x=Axis(hidden=True), y=Axis(hidden=True))


def sections(bench: Bench) -> tuple[list[str], str]:
    """The sections that this result has, and the one to show."""
    names = list(dict.fromkeys(figure.section for figure in _figures(bench)))
    names += [*([COMPARE] if bench.pins else []), STUDY, EXPLANATION]
    return names, bench.section if bench.section in names else names[0]


def lab_cards(bench: Bench, section: str) -> list[Card]:
    outcome, view, pins = bench.run.shown, bench.view, bench.pinned_outcomes()
    figures = [figure for figure in _figures(bench) if figure.section == section]
    if outcome is None:
        return [Card(figure.name, figure.title, lambda: _BLANK, None) for figure in figures]
    pinned = [(name, pin.result) for name, pin in pins]
    version = (outcome.revision, *((name, pin.revision) for name, pin in pins))
    if section == COMPARE:
        runs = [("Now", outcome.settings), *((name, pin.settings) for name, pin in pins)]
        moved = partial(compare.headline_table, bench.layout, outcome.result, pinned)
        differing = partial(compare.settings_table, runs)
        return [
            Card("settings-compared", "Settings that differ", differing, version),
            Card("headlines-compared", "How the headline figures moved", moved, version),
        ]
    return [
        Card(
            figure.name,
            figure.title,
            partial(compare.draw, figure, outcome.result, view, pinned),
            (version, view if figure.follows_view else None),
            pick=figure.on_pick,
            edit=figure.on_edit is not None,
        )
        for figure in figures
    ]


def scene(bench: Bench, cards: list[Card], serial: int) -> Scene:
    outcome = bench.run.shown
    failures = tuple(
        Note(f"The pin {pin.name} does not run: {pin.run.problem}", warning=True)
        for pin in bench.pins
        if pin.run.problem
    )
    timed = any(
        figure.follows_view and figure.name == card.name
        for figure in bench.layout.figures
        for card in cards
    )
    version: Hashable = (bench.name, outcome and outcome.revision, bench.view, failures, timed)
    parts = partial(_parts, bench.layout, outcome, bench.view, failures, timed)
    return Scene(bench.name, cards, parts, version, serial, bench.run.phase == "running")


def _figures(bench: Bench) -> list[Figure[Any]]:
    if bench.run.shown is None:
        return [figure for figure in bench.layout.figures if figure.when is None]
    return bench.layout.shown(bench.run.shown.result)


def _parts(
    layout: Layout[Any],
    outcome: Outcome | None,
    view: View,
    failures: tuple[Note, ...],
    timed: bool,
) -> dict[str, Any]:
    if outcome is None:
        return {"headlines": [], "notes": [], "timeline": None}
    result = outcome.result
    notes = sorted((*failures, *result.notes), key=lambda note: not note.warning)
    parts: dict[str, Any] = {
        "headlines": [headline_tile(line) for line in layout.headlines(result)],
        "notes": [asdict(note) for note in notes],
        "timeline": None,
    }
    if timed and layout.timeline is not None:
        timeline = layout.timeline(result)
        epoch = view.epoch(timeline.count)
        if timeline.count > 1:
            name = timeline.describe(epoch)
            parts["timeline"] = {"count": int(timeline.count), "epoch": epoch, "name": name}
    return parts
