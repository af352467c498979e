"""Tick labels in plain text that do not run into each other."""

import math
from functools import partial
from itertools import pairwise

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Side
from matplotlib.axis import YAxis

from ...engine.gnss.gps_time import GpsTime
from ..charts import SECONDS_PER_UNIT, Axis, Chart
from .typesetting import POINTS_PER_INCH, SMALL_PT, height_pt, printable, width_pt

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
LONGEST_NAME = 24
# A tick and the gap to its label.
TICK_PT = 4.5


def set_ticks(side: Side, axis: Axis) -> None:
    """Names, numbers, or times with the clock beneath."""
    low, high = sorted(side.get_view_interval())
    side.set_minor_locator(ticker.NullLocator())
    if axis.ticks:
        _name_ticks(side, axis, 1)
    elif not axis.log or high < 10 * low:
        side.set_major_locator(ticker.AutoLocator())
        clock = axis.start_gps_s is not None
        side.set_major_formatter(partial(_with_clock, axis) if clock else ticker.ScalarFormatter())
    else:
        # Matplotlib's own labels are mathtext, which an SVG stores letter by letter.
        side.set_major_locator(ticker.FixedLocator(_log_ticks(low, high)))
        short = low >= 1e-4 and high < 1e5
        side.set_major_formatter(lambda value, _: f"{value:g}" if short else _as_power(value))


def unclutter_ticks(axes: Axes, chart: Chart) -> None:
    """Turn or thin out names, and use fewer numbers, where they would touch."""
    across_pt, up_pt = (dots / axes.figure.dpi * POINTS_PER_INCH for dots in axes.bbox.size)
    if chart.y.ticks:
        _name_ticks(axes.yaxis, chart.y, math.ceil(len(chart.y.ticks) * SMALL_PT / up_pt))
    if chart.x.ticks:
        each_pt = across_pt / len(chart.x.ticks)
        widths_pt = [width_pt(_shortened(name), SMALL_PT) for name in chart.x.ticks.values()]
        if any((first + second) / 2 + 2 > each_pt for first, second in pairwise(widths_pt)):
            _name_ticks(axes.xaxis, chart.x, math.ceil(SMALL_PT / each_pt))
            slanted = each_pt > 2.5 * SMALL_PT
            for label in axes.get_xticklabels():
                label.set(rotation=30 if slanted else 90, rotation_mode="anchor", ha="right")
                label.set(va="top" if slanted else "center")
    elif isinstance(locator := axes.xaxis.get_major_locator(), ticker.MaxNLocator):
        widest_pt = max(
            (width_pt(text, SMALL_PT) for text in _labels(axes.xaxis).values()), default=0
        )
        locator.set_params(nbins=max(2, min(9, int(across_pt / (widest_pt + 10)))))


def tick_depth_pt(side: Side) -> float:
    """How far the ticks and their labels reach out from the plot."""
    upright = isinstance(side, YAxis)
    turn = math.radians(90 if upright else _rotation_deg(side))
    depths_pt = (
        width_pt(text, SMALL_PT) * math.sin(turn) + height_pt(text, SMALL_PT) * math.cos(turn)
        for text in _labels(side).values()
    )
    return TICK_PT + max(depths_pt, default=0.0)


def overhangs_pt(side: Side, length_pt: float) -> tuple[float, float]:
    """How far the labels of an x axis reach beyond its left and its right end."""
    before_pt = after_pt = 0.0
    turn_deg = _rotation_deg(side)
    for place, text in _labels(side).items() if side.get_visible() else ():
        start, at, end = side.get_transform().transform(
            np.insert(side.get_view_interval(), 1, place)
        )
        along_pt = (at - start) / (end - start) * length_pt
        wide_pt = width_pt(text, SMALL_PT) * math.cos(math.radians(turn_deg))
        # A turned label ends at its tick.
        left_pt, right_pt = (wide_pt, SMALL_PT / 2) if turn_deg else (wide_pt / 2, wide_pt / 2)
        before_pt = max(before_pt, left_pt - along_pt)
        after_pt = max(after_pt, along_pt + right_pt - length_pt)
    return before_pt, after_pt


def _rotation_deg(side: Side) -> float:
    return side.get_major_ticks(1)[0].label1.get_rotation()


def _labels(side: Side) -> dict[float, str]:
    """Those in view, by their place."""
    places, (low, high) = list(side.get_majorticklocs()), sorted(side.get_view_interval())
    slack = 1e-9 * (high - low)
    texts = zip(places, side.get_major_formatter().format_ticks(places), strict=True)
    return {place: text for place, text in texts if low - slack <= place <= high + slack}


def _with_clock(axis: Axis, place: float, _: int) -> str:
    assert axis.start_gps_s is not None
    clock = GpsTime(round(axis.start_gps_s + place * SECONDS_PER_UNIT[axis.unit]))
    return f"{place:.9g}\n{clock.iso[11:19]}"


def _log_ticks(low: float, high: float) -> list[float]:
    decades = math.log10(high) - math.log10(low)
    powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    stride, digits = math.ceil(decades / 7), (1, 2, 5) if decades < 2.3 else (1,)
    every = (float(f"{d}e{power}") for power in powers if power % stride == 0 for d in digits)
    return [place for place in every if low <= place <= high]


def _name_ticks(side: Side, axis: Axis, stride: int) -> None:
    named = list((axis.ticks or {}).items())[::stride]
    side.set_major_locator(ticker.FixedLocator([place for place, _ in named]))
    names = {place: _shortened(name) for place, name in named}
    side.set_major_formatter(lambda place, _: names.get(place, ""))


def _shortened(name: str) -> str:
    name = printable(str(name))
    return name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"


def _as_power(value: float) -> str:
    if not 0 < value < math.inf:
        return ""
    digit, _, exponent = f"{value:.0e}".partition("e")
    return ("" if digit == "1" else f"{digit}×") + "10" + str(int(exponent)).translate(SUPERSCRIPTS)
