"""Colours that people with any common colour blindness can tell apart (Okabe and Ito's set)."""

BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
SKY = "#56b4e9"
PURPLE = "#cc79a7"
GREY = "#8c939b"

# Truth, specifications and text. The dark theme draws it light.
INK = "#22272e"

# For things without a colour of their own, such as clusters; the tail is from Paul Tol's sets.
SERIES = (
    *(BLUE, ORANGE, GREEN, RED, SKY, PURPLE, "#999933", "#882255", "#ddcc77", "#6f5fd0"),
    *("#ee8866", "#117733", "#aa4499", "#44aa99", "#77aadd"),
)


def series_color(index: int) -> str:
    """The colours repeat after the last."""
    return SERIES[index % len(SERIES)]
