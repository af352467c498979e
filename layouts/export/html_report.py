"""The screen's plots in one HTML file that needs no server and no network."""

from collections.abc import Sequence
from typing import Any

import jinja2
from bokeh import models
from bokeh.embed import components
from bokeh.resources import Resources

from ...engine.assets import ASSETS
from ...engine.lab import Note
from ..charts import Chart, Table, is_placeholder, markup
from ..charts.frames import frame, needs_size
from ..charts.live_plot import LivePlot
from ..lab_layout import Headline, Span
from ..views.text import headline_tiles, note_lines

STYLE_SHEETS = ("page/frame.css", "page/text.css", "figures/card.css")
# Without a server to hear of its size, a map keeps this one, and with it its equal scales.
FIXED_AREA_PX = (310, 210)


def html_report(
    title: str,
    sentence: str,
    headlines: Sequence[Headline],
    notes: Sequence[Note],
    figures: Sequence[tuple[str, str, Chart | Table]],
    appendix: Sequence[tuple[str, str]] = (),
) -> str:
    """`figures` are (section, title, content); `appendix` is (heading, plain text)."""
    figures = [figure for figure in figures if not is_placeholder(figure[2])]
    periods: dict[Span, Any] = {}
    plots = {
        str(index): _plot(content, periods)
        for index, (_, _, content) in enumerate(figures)
        if isinstance(content, Chart)
    }
    script, places = components(plots) if plots else ("", dict[str, str]())
    sections: dict[str, list[dict[str, str]]] = {}
    for index, (section, caption, content) in enumerate(figures):
        card = {
            "title": markup.title_html(caption),
            "description": markup.description(caption, content),
            "plot": places.get(str(index), ""),
            "sheet": markup.sheet_html(content),
            "legend": "".join(markup.legend_keys(content)) if isinstance(content, Chart) else "",
        }
        sections.setdefault(section, []).append(card)
    return jinja2.Template(_asset("figures/report.html"), autoescape=True).render(
        title=title,
        sentence=sentence,
        headlines=headline_tiles(headlines) if headlines else "",
        notes=note_lines(notes),
        sections=sections,
        appendix=appendix,
        style="\n".join(map(_asset, STYLE_SHEETS)).replace(":host {", ":root {"),
        bokeh="\n".join(Resources(mode="inline", components=["bokeh"]).js_raw),
        script=script,
    )


def _plot(chart: Chart, periods: dict[Span, Any]) -> Any:
    """Time plots share their x range, which `periods` holds."""
    live, shown = LivePlot(), frame(chart, FIXED_AREA_PX)
    live.show(shown)
    plot, timed = live.model, chart.x.runs_over == "time"
    if timed:
        plot.x_range = periods.setdefault(shown.x_span, plot.x_range)
    if needs_size(chart):
        plot.update(sizing_mode=None, frame_width=FIXED_AREA_PX[0], frame_height=FIXED_AREA_PX[1])
    box = models.BoxZoomTool(match_aspect=chart.equal_scales)
    plot.add_tools(box, models.ResetTool())
    # The wheel alone scrolls the page.
    live.wheel.update(modifiers="ctrl", dimensions="width" if timed else "both")
    live.hover.visible = False
    plot.toolbar.update(active_drag=box, autohide=True, logo=None)
    plot.update(toolbar_location="above", toolbar_inner=True)
    return plot


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")
