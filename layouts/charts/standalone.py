"""The screen's plots in one HTML file that needs no server and no network."""

import base64
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import jinja2

from ...engine.assets import ASSETS
from ...engine.lab import Note
from ..lab_layout import Headline
from . import Chart, Table
from .screen import blank_plot, frame, headline_tile

MODULES = ("cards", "columns", "dom", "handles", "hover", "plot", "report", "theme")


def page(
    title: str,
    sentence: str,
    headlines: Sequence[Headline],
    notes: Sequence[Note],
    figures: Sequence[tuple[str, str, Chart | Table]],
    appendix: Sequence[tuple[str, str]] = (),
) -> str:
    """`figures` are (section, title, content); `appendix` is (heading, plain text)."""
    from bokeh.resources import Resources

    sections: dict[str, dict[str, Any]] = {}
    kinds = set()
    for index, (name, caption, content) in enumerate(figures):
        section = sections.setdefault(name, {"title": name, "cards": [], "frames": {}})
        section["cards"].append({"id": str(index), "name": str(index), "title": caption})
        section["frames"][str(index)] = shown = frame(content)
        kinds.add(shown.get("kind"))
    return jinja2.Template(_text("report.html"), autoescape=True).render(
        title=title,
        sentence=sentence,
        appendix=appendix,
        style=_text("base.css"),
        bokeh="\n".join(Resources(mode="inline", components=["bokeh"]).js_raw),
        modules={f"workbench/{name}.js": _data_address(f"{name}.js") for name in MODULES},
        blank_plots={kind: blank_plot(kind) for kind in kinds if kind},
        report={
            "headlines": [headline_tile(line) for line in headlines],
            "notes": [asdict(note) for note in notes],
            "sections": list(sections.values()),
        },
    )


def _text(name: str) -> str:
    return (ASSETS / "page" / name).read_text(encoding="utf-8")


def _data_address(name: str) -> str:
    return "data:text/javascript;base64," + base64.b64encode(_text(name).encode()).decode()
