"""A chart's HoloViews overlay on a Matplotlib page, with its title, legend and colour bar."""

import math

import holoviews as hv
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..charts import Chart, Grid
from ..charts.elements import MATPLOTLIB_MARKERS, overlay
from ..charts.layers import LegendEntry, grid_colors, layers, legend
from ..charts.palette import INK
from .ticks import set_ticks, unclutter_ticks
from .typesetting import POINTS_PER_INCH, QUIET, SMALL_PT, TEXT_PT, height_pt, width_pt, wrapped

MARGIN_PT = 4.0
# A marker takes 600 bytes of SVG; more than these are embedded as a picture.
MOST_VECTOR_MARKERS = 5000
# A legend entry's sample and gaps, in units of the font size.
SAMPLE_LENGTH, SAMPLE_GAP, COLUMN_GAP = 2.0, 0.5, 1.2


def draw_chart(page: Figure, chart: Chart, title: str) -> None:
    """Fill `page`, keeping its width and setting its height."""
    room_pt = page.get_figwidth() * POINTS_PER_INCH - 2 * MARGIN_PT
    # Wide figures are flatter; maps are squarer.
    plot_pt = min(room_pt, 130 + (0.45 if chart.equal_scales else 0.22) * room_pt)
    axes = _plot(page, chart, room_pt, plot_pt)
    layout = ConstrainedLayoutEngine()
    page.set_layout_engine(layout)
    heading = wrapped(title, room_pt, TEXT_PT, bold=True)
    if heading:
        page.suptitle(heading, fontsize=TEXT_PT, fontweight="bold")
    legend_pt = _add_legend(page, legend(chart), room_pt)
    page.set_figheight((plot_pt + height_pt(heading, TEXT_PT) + legend_pt) / POINTS_PER_INCH)
    for mark in chart.marks:
        if isinstance(mark, Grid) and not mark.classes:
            _add_color_bar(page, axes, mark, plot_pt)
    if chart.message:
        _add_message(axes, wrapped(chart.message, 0.7 * room_pt, TEXT_PT))

    # Ticks and ranges depend on the plot's size, which depends on their labels.
    for _ in range(2):
        layout.execute(page)
        if chart.equal_scales:
            _widen_to_equal_scales(axes)
        unclutter_ticks(axes, chart)
    layout.execute(page)
    page.set_layout_engine("none")
    if chart.equal_scales:
        _widen_to_equal_scales(axes)


def _plot(page: Figure, chart: Chart, room_pt: float, plot_pt: float) -> Axes:
    axes = page.add_subplot()
    found = layers(chart)
    # HoloViews fails on a log axis without a range, and its own ticks on a very long one.
    axes.set(xlim=found.x_span, ylim=found.y_span)
    marks = overlay(chart, "matplotlib").opts(backend="matplotlib", xticks=0, yticks=0)
    hv.Store.renderers["matplotlib"].get_plot(marks, fig=page, axis=axes)
    axes.set(aspect="auto", title="", xlim=found.x_span, ylim=found.y_span)
    for name, axis, side, length_pt in (
        ("x", chart.x, axes.xaxis, 0.85 * room_pt),
        ("y", chart.y, axes.yaxis, 0.85 * plot_pt),
    ):
        # HoloViews counts its layers from zero, and grid lines belong beneath them all.
        side.set(visible=not axis.hidden, zorder=-1)
        side.set_label_text(wrapped(axis.title, length_pt, TEXT_PT), fontsize=TEXT_PT)
        side.set_tick_params(which="both", color=INK, labelcolor=INK, width=0.6)
        side.set_tick_params(which="major", length=2.5, pad=2)
        side.set_tick_params(which="minor", length=1.5)
        set_ticks(side, axis)
        axes.spines["bottom" if name == "x" else "left"].set_visible(not axis.hidden)
    axes.spines[["top", "right"]].set_visible(False)
    if not any(isinstance(mark, Grid) for mark in chart.marks):
        axes.grid(True, color="#e3e6ea", linewidth=0.5)
    for drawn in (*axes.collections, *axes.texts):
        drawn.set_in_layout(False)
    for markers in axes.collections:
        markers.set_rasterized(np.shape(markers.get_offsets())[0] > MOST_VECTOR_MARKERS)
    return axes


def _add_legend(page: Figure, entries: list[LegendEntry], room_pt: float) -> float:
    """Beneath the plot, in as few rows as fit. Returns its height in points."""
    if not entries:
        return 0.0
    sample_pt = (SAMPLE_LENGTH + SAMPLE_GAP) * SMALL_PT
    labels = [wrapped(entry.label, room_pt - 2 * sample_pt, SMALL_PT) for entry in entries]
    widths_pt = [width_pt(label, SMALL_PT) + sample_pt for label in labels]
    columns = next((n for n in range(len(labels), 1, -1) if _fits(widths_pt, n, room_pt)), 1)
    columns = math.ceil(len(labels) / math.ceil(len(labels) / columns))
    # Matplotlib fills columns first; this order reads along the rows.
    order = [index for column in range(columns) for index in range(column, len(labels), columns)]
    box = page.legend(
        [_sample(entries[index]) for index in order],
        # Matplotlib would drop a label that starts with an underscore.
        ["label"] * len(order),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=SMALL_PT,
        handlelength=SAMPLE_LENGTH,
        handletextpad=SAMPLE_GAP,
        columnspacing=COLUMN_GAP,
        labelspacing=0.3,
        borderpad=0.1,
    )
    for text, index in zip(box.get_texts(), order, strict=True):
        text.set_text(labels[index])
    return box.get_window_extent().height / page.dpi * POINTS_PER_INCH + MARGIN_PT


def _fits(widths_pt: list[float], columns: int, room_pt: float) -> bool:
    columns = math.ceil(len(widths_pt) / math.ceil(len(widths_pt) / columns))
    widest_pt = sum(max(widths_pt[column::columns]) for column in range(columns))
    return widest_pt + (columns - 1) * COLUMN_GAP * SMALL_PT <= room_pt


def _sample(entry: LegendEntry) -> Artist:
    if entry.shape == "area":
        return Patch(facecolor=entry.color, alpha=entry.alpha, linewidth=0)
    sample = Line2D([], [], color=entry.color, alpha=entry.alpha, linewidth=1.3)
    if entry.shape == "line":
        sample.set(linestyle=entry.style)
    else:
        marker = MATPLOTLIB_MARKERS[entry.style]
        sample.set(linestyle="none", marker=marker, markersize=5, markeredgewidth=0)
    return sample


def _add_color_bar(page: Figure, axes: Axes, grid: Grid, plot_pt: float) -> None:
    colors, limits = grid_colors(grid).colors, grid_colors(grid).limits
    scale = ScalarMappable(Normalize(*limits), ListedColormap(colors))
    bar = page.colorbar(scale, ax=axes, aspect=25, pad=0.02)
    bar.set_label(wrapped(grid.title, 0.85 * plot_pt, TEXT_PT))
    bar.ax.tick_params(width=0.6, length=2.5, pad=2)
    bar.outline.set(linewidth=0)


def _add_message(axes: Axes, message: str) -> None:
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85}
    text = axes.text(0.5, 0.5, message, ha="center", va="center", color=QUIET, bbox=backing)
    text.set(transform=axes.transAxes, zorder=math.inf, in_layout=False)


def _widen_to_equal_scales(axes: Axes) -> None:
    """Show more along one axis, as the screen does, rather than shrink the plot."""
    box = axes.get_window_extent()
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    per_pixel = max(abs(right - left) / box.width, abs(top - bottom) / box.height)
    for set_limits, start, end, pixels in (
        (axes.set_xlim, left, right, box.width),
        (axes.set_ylim, bottom, top, box.height),
    ):
        half = math.copysign(per_pixel * pixels / 2, end - start)
        set_limits((start + end) / 2 - half, (start + end) / 2 + half)
