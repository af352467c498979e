"""A table on a Matplotlib page, ruled as journals set them."""

from itertools import accumulate

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..charts import Table
from ..charts.palette import INK
from ..wording import format_number
from .typesetting import POINTS_PER_INCH, QUIET, SMALL_PT, TEXT_PT, height_pt, width_pt, wrapped

MARGIN_PT = 4.0
COLUMN_GAP_PT = 6.0
ROW_GAP_PT = 2.0
SMALLEST_PT = 5.0
MAX_ROWS = 120


def draw_table(page: Figure, table: Table, title: str) -> None:
    """Fill `page`, keeping its width and setting its height."""
    room_pt = page.get_figwidth() * POINTS_PER_INCH - 2 * MARGIN_PT
    # One unit is one point, measured down from the top.
    axes = page.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    heading = wrapped(title, room_pt, TEXT_PT, bold=True)
    axes.text(room_pt / 2, 0, heading, ha="center", va="top", fontweight="bold")
    depth_pt = height_pt(heading, TEXT_PT) + ROW_GAP_PT
    if table.headers:
        depth_pt = _draw_rows(axes, table, room_pt, depth_pt)
    left_out = len(table.rows) - MAX_ROWS
    remark = table.message + (f" The CSV holds {left_out} more rows." if left_out > 0 else "")
    remark = wrapped(remark, room_pt, SMALL_PT)
    axes.text(0, depth_pt + ROW_GAP_PT, remark, va="top", fontsize=SMALL_PT, color=QUIET)
    depth_pt += height_pt(remark, SMALL_PT)
    axes.set(xlim=(-MARGIN_PT, room_pt + MARGIN_PT), ylim=(depth_pt + MARGIN_PT, -MARGIN_PT))
    page.set_figheight((depth_pt + 2 * MARGIN_PT) / POINTS_PER_INCH)


def _draw_rows(axes: Axes, table: Table, room_pt: float, depth_pt: float) -> float:
    body = table.rows[:MAX_ROWS]
    rows = [list(table.headers), *([format_number(value) for value in row] for row in body)]
    size_pt, widths_pt = _column_widths(rows, room_pt)
    starts_pt = [0.0, *accumulate(width + COLUMN_GAP_PT for width in widths_pt)]
    numeric = [
        column > 0 and not any(isinstance(row[column], str) for row in body)
        for column in range(len(table.headers))
    ]
    rules_pt = [depth_pt]
    for index, row in enumerate(rows):
        depth_pt += 1.5 * ROW_GAP_PT if index < 2 else 0
        cells = [wrapped(text, w + 0.01, size_pt) for text, w in zip(row, widths_pt, strict=True)]
        for column, cell in enumerate(cells):
            x_pt = starts_pt[column] + widths_pt[column] * numeric[column]
            side = "right" if numeric[column] else "left"
            axes.text(x_pt, depth_pt, cell, ha=side, va="top", fontsize=size_pt)
        depth_pt += max(height_pt(cell or " ", size_pt) for cell in cells) + ROW_GAP_PT
        if index in (0, len(rows) - 1):
            rules_pt.append(depth_pt)
    axes.hlines(rules_pt, 0, room_pt, color=INK, linewidth=[0.8, 0.4, 0.8])
    return depth_pt


def _column_widths(rows: list[list[str]], room_pt: float) -> tuple[float, list[float]]:
    """The font size and widths at which the table fills the room: cells wrap, then text shrinks."""
    columns = list(zip(*rows, strict=True))
    free_pt = max(room_pt - COLUMN_GAP_PT * (len(columns) - 1), len(columns))
    whole = [max(width_pt(cell, SMALL_PT) for cell in column) + 1 for column in columns]
    least = [
        max((width_pt(word, SMALL_PT) for cell in column for word in cell.split()), default=0) + 1
        for column in columns
    ]
    if sum(whole) <= free_pt:
        return SMALL_PT, [width + (free_pt - sum(whole)) / len(columns) for width in whole]
    if sum(least) <= free_pt:
        share = (free_pt - sum(least)) / (sum(whole) - sum(least))
        return SMALL_PT, [a + share * (b - a) for a, b in zip(least, whole, strict=True)]
    scale = free_pt / sum(least)
    return max(SMALL_PT * scale, SMALLEST_PT), [width * scale for width in least]
