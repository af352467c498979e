"""A chart's HoloViews overlay on a Matplotlib page, with its title, legend and colour bar."""

import math
from dataclasses import replace

import holoviews as hv
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import Bbox, offset_copy

from ..charts import Axis, Chart
from ..charts.elements import MATPLOTLIB_MARKERS, POINTS_PER_PIXEL, printed_overlay
from ..charts.labels import FONT_PX, labels
from ..charts.layers import (
    ColorBar,
    Layers,
    LegendEntry,
    color_bar,
    layers,
    legend,
    with_equal_scales,
)
from .ticks import set_ticks, unclutter_ticks
from .typesetting import POINTS_PER_INCH, QUIET, SMALL_PT, TEXT_PT, height_pt, width_pt, wrapped

MARGIN_PT = 4.0
COLOR_BAR_PT = 6.0
BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8}
# The room that ticks and titles usually take beside a plot: left, bottom, right and top.
USUAL_BORDERS_PT = (32.0, 24.0, 2.0, 2.0)
# A marker takes 600 bytes of SVG; more than these are embedded as a picture.
MOST_VECTOR_MARKERS = 5000
# A legend entry's sample and gaps, in units of the font size.
SAMPLE_LENGTH, SAMPLE_GAP, COLUMN_GAP = 2.0, 0.5, 1.2


def draw_chart(page: Figure, chart: Chart, title: str) -> None:
    """Fill `page`, keeping its width and setting its height."""
    room_pt = page.get_figwidth() * POINTS_PER_INCH - 2 * MARGIN_PT
    # Wide figures are flatter; maps are squarer.
    plot_pt = min(room_pt, 130 + (0.45 if chart.equal_scales else 0.22) * room_pt)
    found = layers(chart)
    axes = _plot(page, chart, found, room_pt, plot_pt)
    heading = wrapped(title, room_pt, TEXT_PT, bold=True)
    below_pt = MARGIN_PT + _add_legend(page, legend(chart), room_pt)
    page_pt = below_pt + plot_pt + height_pt(heading, TEXT_PT) + MARGIN_PT
    page.set_figheight(page_pt / POINTS_PER_INCH)
    if heading:
        page.suptitle(heading, y=1 - MARGIN_PT / page_pt, fontsize=TEXT_PT, fontweight="bold")
    if bar := color_bar(chart):
        _add_color_bar(page, bar, plot_pt)
    room = Bbox.from_bounds(MARGIN_PT, below_pt, room_pt, plot_pt - 2)
    size_pt = _fit(axes, chart, found, room)
    _add_words(axes, chart, replace(found, x_span=axes.get_xlim(), y_span=axes.get_ylim()), size_pt)
    if chart.message:
        _add_message(axes, wrapped(chart.message, 0.7 * room_pt, TEXT_PT))


def _plot(page: Figure, chart: Chart, found: Layers, room_pt: float, plot_pt: float) -> Axes:
    axes = page.add_axes((0, 0, 1, 1))
    marks = printed_overlay(chart, found)
    hv.Store.renderers["matplotlib"].get_plot(marks, fig=page, axis=axes)
    axes.set(aspect="auto", xlim=found.x_span, ylim=found.y_span)
    for axis, side, spine, set_scale, length_pt in (
        (chart.x, axes.xaxis, "bottom", axes.set_xscale, 0.85 * room_pt),
        (chart.y, axes.yaxis, "left", axes.set_yscale, 0.85 * plot_pt),
    ):
        if axis.log:
            set_scale("log")
        # HoloViews counts its layers from zero, and grid lines belong beneath them all.
        side.set(visible=not axis.hidden, zorder=-1)
        side.set_label_text(wrapped(axis.title_with_clock, length_pt, TEXT_PT), fontsize=TEXT_PT)
        set_ticks(side, axis)
        axes.spines[spine].set_visible(not axis.hidden)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(found.grid is None)
    for markers in axes.collections:
        markers.set_rasterized(np.shape(markers.get_offsets())[0] > MOST_VECTOR_MARKERS)
    return axes


def _fit(axes: Axes, chart: Chart, found: Layers, room: Bbox) -> tuple[float, float]:
    """Give the plot what its ticks and titles leave of `room`. Returns its size in points.

    Matplotlib's layout engines measure everything six times, where this needs one or two.
    """
    page = axes.figure
    bars, points_per_dot = page.axes[1:], POINTS_PER_INCH / page.dpi
    page_pt = np.tile(page.bbox.size * points_per_dot, 2)
    inward, borders_pt = np.array([1, 1, -1, -1]), np.array(USUAL_BORDERS_PT)
    measured_ticks = None
    for attempt in range(4):
        corners_pt = room.extents + inward * borders_pt
        axes.set_position(Bbox.from_extents(corners_pt / page_pt))
        for bar in bars:
            left_pt = corners_pt[2] + COLOR_BAR_PT
            edges_pt = [left_pt, corners_pt[1], left_pt + COLOR_BAR_PT, corners_pt[3]]
            bar.set_position(Bbox.from_extents(edges_pt / page_pt))
        width, height = corners_pt[2:] - corners_pt[:2]
        if chart.equal_scales:
            x_span, y_span = with_equal_scales(found.x_span, found.y_span, (width, height))
            axes.set(xlim=x_span, ylim=y_span)
        ticks = unclutter_ticks(axes, chart)
        if attempt == 3 or ticks == measured_ticks:
            break
        parts = [axes.xaxis, axes.yaxis, *(bar.yaxis for bar in bars)]
        boxes = [box for part in parts if (box := part.get_tightbbox()) is not None]
        needed_pt = inward * (corners_pt - Bbox.union([axes.bbox, *boxes]).extents * points_per_dot)
        borders_pt = np.clip(needed_pt, 0, 0.45 * np.tile(room.size, 2))
        measured_ticks = ticks
    return width, height


def _add_words(axes: Axes, chart: Chart, found: Layers, size_pt: tuple[float, float]) -> None:
    """Only now is it known where they have room."""
    size_px = (size_pt[0] / POINTS_PER_PIXEL, size_pt[1] / POINTS_PER_PIXEL)
    for word in labels(chart, found, size_px):
        right_pt, up_pt = word.right_px * POINTS_PER_PIXEL, word.up_px * POINTS_PER_PIXEL
        moved = offset_copy(axes.transData, axes.figure, right_pt, up_pt, "points")
        text = axes.text(word.x, word.y, word.text, ha="center", va="center", transform=moved)
        text.set(
            color=word.color, fontsize=0.93 * FONT_PX * POINTS_PER_PIXEL, zorder=1e6, clip_on=True
        )
        if word.spread:
            text.set_bbox({**BACKING, "pad": 0.3})


def _add_legend(page: Figure, entries: list[LegendEntry], room_pt: float) -> float:
    """Beneath the plot, in as few rows as fit. Returns its height in points."""
    if not entries:
        return 0.0
    sample_pt = (SAMPLE_LENGTH + SAMPLE_GAP) * SMALL_PT
    texts = [wrapped(entry.label, room_pt - 2 * sample_pt, SMALL_PT) for entry in entries]
    widths_pt = [width_pt(text, SMALL_PT) + sample_pt for text in texts]
    columns = next((n for n in range(len(texts), 1, -1) if _fits(widths_pt, n, room_pt)), 1)
    columns = math.ceil(len(texts) / math.ceil(len(texts) / columns))
    # Matplotlib fills columns first; this order reads along the rows.
    order = [index for column in range(columns) for index in range(column, len(texts), columns)]
    box = page.legend(
        [_sample(entries[index]) for index in order],
        # Matplotlib would drop a label that starts with an underscore.
        ["label"] * len(order),
        loc="lower center",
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
        text.set_text(texts[index])
    return box.get_window_extent().height / page.dpi * POINTS_PER_INCH + 2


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


def _add_color_bar(page: Figure, bar: ColorBar, plot_pt: float) -> None:
    scale = ScalarMappable(
        (LogNorm if bar.log else Normalize)(*bar.limits), ListedColormap(bar.colors)
    )
    drawn = page.colorbar(scale, cax=page.add_axes((0, 0, 1, 1)))
    drawn.set_label(wrapped(bar.title, 0.85 * plot_pt, TEXT_PT))
    set_ticks(drawn.ax.yaxis, Axis(log=bar.log))
    drawn.outline.set(linewidth=0)


def _add_message(axes: Axes, message: str) -> None:
    text = axes.text(0.5, 0.5, message, ha="center", va="center", color=QUIET, bbox=BACKING)
    text.set(transform=axes.transAxes, zorder=math.inf, in_layout=False)
