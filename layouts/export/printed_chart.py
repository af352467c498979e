"""A chart's marks on a Matplotlib page, with its title, legend and colour bar."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Side
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import Bbox, offset_copy

from ..charts import Axis, Chart
from ..charts.elements import MATPLOTLIB_MARKERS, POINTS_PER_PIXEL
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
from .printed_marks import draw_marks
from .ticks import overhangs_pt, set_ticks, tick_depth_pt, unclutter_ticks
from .typesetting import POINTS_PER_INCH, QUIET, SMALL_PT, TEXT_PT, height_pt, width_pt, wrapped

MARGIN_PT = 4.0
COLOR_BAR_PT = 6.0
TITLE_GAP_PT = 3.0
BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8}
# The room that ticks and titles usually take beside a plot: left, bottom, right and top.
USUAL_BORDERS_PT = (32.0, 24.0, 2.0, 2.0)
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
    axes.set(xlim=found.x_span, ylim=found.y_span)
    draw_marks(axes, found)
    axes.set(aspect="auto", xlim=found.x_span, ylim=found.y_span)
    for axis, side, spine, set_scale, length_pt in (
        (chart.x, axes.xaxis, "bottom", axes.set_xscale, 0.85 * room_pt),
        (chart.y, axes.yaxis, "left", axes.set_yscale, 0.85 * plot_pt),
    ):
        if axis.log:
            set_scale("log")
        side.set(visible=not axis.hidden, zorder=-1)
        side.set_label_text(wrapped(axis.title_with_clock, length_pt, TEXT_PT), fontsize=TEXT_PT)
        set_ticks(side, axis)
        axes.spines[spine].set_visible(not axis.hidden)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(found.grid is None)
    return axes


def _fit(axes: Axes, chart: Chart, found: Layers, room: Bbox) -> tuple[float, float]:
    """Give the plot what its ticks and titles leave of `room`. Returns its size in points.

    Matplotlib's layout engines would take longer than all the drawing.
    """
    page_pt = np.tile(axes.figure.bbox.size, 2) / axes.figure.dpi * POINTS_PER_INCH
    bars, inward = axes.figure.axes[1:], np.array([1, 1, -1, -1])
    borders_pt = np.array(USUAL_BORDERS_PT)
    # Ticks and ranges depend on the plot's size, which depends on their labels.
    for _ in range(3):
        left, bottom, right, top = room.extents + inward * borders_pt
        axes.set_position(Bbox.from_extents([left, bottom, right, top] / page_pt))
        for bar in bars:
            edges_pt = [right + COLOR_BAR_PT, bottom, right + 2 * COLOR_BAR_PT, top]
            bar.set_position(Bbox.from_extents(edges_pt / page_pt))
        width, height = right - left, top - bottom
        if chart.equal_scales:
            x_span, y_span = with_equal_scales(found.x_span, found.y_span, (width, height))
            axes.set(xlim=x_span, ylim=y_span)
        unclutter_ticks(axes, chart)
        before_pt, after_pt = overhangs_pt(axes.xaxis, width)
        beside_pt = [2 * COLOR_BAR_PT + _depth_pt(bar.yaxis) for bar in bars]
        above_pt = SMALL_PT * (1.5 if axes.yaxis.get_major_formatter().get_offset() else 0.5)
        needed_pt = [max(_depth_pt(axes.yaxis), before_pt), _depth_pt(axes.xaxis)]
        needed_pt += [max([after_pt, *beside_pt]), above_pt]
        borders_pt = np.minimum(needed_pt, 0.45 * np.tile(room.size, 2))
    axes.xaxis.set_label_coords(0.5, -(tick_depth_pt(axes.xaxis) + TITLE_GAP_PT) / height)
    axes.yaxis.set_label_coords(-(tick_depth_pt(axes.yaxis) + TITLE_GAP_PT) / width, 0.5)
    return width, height


def _depth_pt(side: Side) -> float:
    """How far an axis reaches out from the plot."""
    title_pt = TITLE_GAP_PT + height_pt(side.get_label_text(), TEXT_PT)
    return tick_depth_pt(side) + title_pt if side.get_visible() else 0.0


def _add_words(axes: Axes, chart: Chart, found: Layers, size_pt: tuple[float, float]) -> None:
    """Only now is it known where they have room."""
    size_px = (size_pt[0] / POINTS_PER_PIXEL, size_pt[1] / POINTS_PER_PIXEL)
    for word in labels(chart, found, size_px):
        right_pt, up_pt = word.right_px * POINTS_PER_PIXEL, word.up_px * POINTS_PER_PIXEL
        moved = offset_copy(axes.transData, axes.get_figure(root=True), right_pt, up_pt, "points")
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
    heights_pt = [height_pt(text, SMALL_PT) + 0.15 * SMALL_PT for text in texts]
    return max(sum(heights_pt[column::columns]) for column in range(columns)) + 2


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
