"""What the figures of single pseudoranges share: their names, and their place in a map or a sky."""

import numpy as np

from ...engine.gnss.pseudoranges.second_band import NAMES
from ...engine.numerics.arrays import Floats, Ints
from ...engine.raps.result import RapsResult
from ..charts import Axis, Chart, ColorScale, Points, Texts
from ..charts.sky_plot import on_sky, sky_chart

MAP_COLUMNS = 600
NAMED_ON_SKY = 6


def signal_names(result: RapsResult, rows: slice) -> tuple[list[str], list[str]]:
    """Each row's satellite, and that with its band if it is the second, as "G12 L5"."""
    scenario = result.scenario
    satellites = [scenario.satellites[index] for index in scenario.satellite_of_row[rows]]
    bands = zip(satellites, scenario.on_second_band[rows], strict=True)
    return satellites, [f"{name} {NAMES[name[0]]}" if second else name for name, second in bands]


def coloured_sky(
    result: RapsResult, rows: slice, values: Floats, scale: ColorScale, form: str
) -> Chart:
    """An epoch's signals on the sky; a second band is the small dot within the first's."""
    scenario, (satellites, signals) = result.scenario, signal_names(result, rows)
    x, y = on_sky(*scenario.sky_deg(rows))
    names = [f"{name}: {form.format(value)}" for name, value in zip(signals, values, strict=True)]
    size = np.where(scenario.on_second_band[rows], 5, 10)
    dots = Points(x, y, size=size, names=names, subjects=satellites, values=values, scale=scale)
    # The largest are named, each satellite once.
    worst = {satellites[at]: at for at in np.argsort(-values)[:NAMED_ON_SKY]}
    places = list(worst.values())
    return sky_chart([Texts(x[places], y[places], list(worst), spread=True), dots])


def rows_of(result: RapsResult, epochs: Ints) -> tuple[Ints, Ints]:
    """The rows of these epochs, and for each its place in `epochs`."""
    first_row = result.scenario.measurements.first_row
    counts = first_row[epochs + 1] - first_row[epochs]
    owners = np.repeat(np.arange(len(epochs)), counts)
    return np.arange(len(owners)) + (first_row[epochs] - np.cumsum(counts) + counts)[owners], owners


def by_satellite_and_time(result: RapsResult, values: Floats) -> tuple[Floats, Floats]:
    """Even times, and the rows' `values` as (satellites, times): the larger of two bands."""
    scenario = result.scenario
    times_s = scenario.measurements.time_s
    step_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else 1.0
    columns = int(np.clip(round(times_s[-1] / step_s) + 1, 2, MAP_COLUMNS))
    grid_s = np.linspace(0, max(times_s[-1], step_s), columns)
    # Each column shows the epoch nearest to it, and stays blank in a gap.
    epochs = np.interp(grid_s, times_s, np.arange(len(times_s))).round().astype(np.int64)
    shown = np.flatnonzero((epochs < result.done) & (abs(times_s[epochs] - grid_s) <= step_s))
    rows, owners = rows_of(result, epochs[shown])
    cells = np.full((len(scenario.satellites), columns), np.nan)
    np.fmax.at(cells, (scenario.satellite_of_row[rows], shown[owners]), values[rows])
    return grid_s, cells


def satellite_axis(result: RapsResult, most_ticks: int = 12) -> Axis:
    """The rows of such a map."""
    names = result.scenario.satellites
    ticks = {float(at): names[at] for at in range(0, len(names), -(-len(names) // most_ticks))}
    return Axis("Satellite", limits=(-0.5, len(names) - 0.5), ticks=ticks)
