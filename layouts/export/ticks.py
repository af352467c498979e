"""Tick labels in plain text that do not run into each other."""

import math
from collections.abc import Iterable
from functools import partial
from itertools import pairwise

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Side

from ...engine.gnss.gps_time import GpsTime
from ..charts import SECONDS_PER_UNIT, Axis, Chart
from .typesetting import POINTS_PER_INCH, SMALL_PT, printable, width_pt

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
LONGEST_NAME = 24


def set_ticks(side: Side, axis: Axis) -> None:
    low, high = sorted(side.get_view_interval())
    side.set_minor_formatter(ticker.NullFormatter())
    if axis.ticks:
        _name_ticks(side, axis, 1)
        side.set_minor_locator(ticker.NullLocator())
    elif not axis.log or high < 10 * low:
        side.set_major_locator(ticker.AutoLocator())
        clock = axis.start_gps_s is not None
        side.set_major_formatter(partial(_with_clock, axis) if clock else ticker.ScalarFormatter())
        side.set_minor_locator(ticker.NullLocator())
    else:
        # Matplotlib's own labels are mathtext, which an SVG stores letter by letter.
        major, minor = _log_ticks(low, high)
        side.set_major_locator(ticker.FixedLocator(major))
        side.set_minor_locator(ticker.FixedLocator(minor))
        short = low >= 1e-4 and high < 1e5
        side.set_major_formatter(lambda value, _: f"{value:g}" if short else _as_power(value))


def unclutter_ticks(axes: Axes, chart: Chart) -> list[list[str]]:
    """Turn or thin out names, and use fewer numbers, where they would touch. Returns the labels."""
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
        widest_pt = max((width_pt(text, SMALL_PT) for text in _labels(axes.xaxis)), default=0)
        locator.set_params(nbins=max(2, min(9, int(across_pt / (widest_pt + 10)))))
    return [_labels(axes.xaxis), _labels(axes.yaxis)]


def _labels(side: Side) -> list[str]:
    return side.get_major_formatter().format_ticks(list(side.get_majorticklocs()))


def _with_clock(axis: Axis, place: float, _: int) -> str:
    assert axis.start_gps_s is not None
    clock = GpsTime(round(axis.start_gps_s + place * SECONDS_PER_UNIT[axis.unit]))
    return f"{place:.9g}\n{clock.iso[11:19]}"


def _log_ticks(low: float, high: float) -> tuple[list[float], list[float]]:
    """The places with a label, and those without."""
    decades = math.log10(high) - math.log10(low)
    powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    stride = math.ceil(decades / 7)

    def places(digits: Iterable[int]) -> list[float]:
        every = (float(f"{d}e{power}") for d in digits for power in powers if power % stride == 0)
        return sorted(place for place in every if low <= place <= high)

    return places((1, 2, 5) if decades < 2.3 else (1,)), places(range(2, 10) if decades < 5 else ())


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
