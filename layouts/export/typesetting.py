"""The look of printed figures, and text that fits its room."""

import functools
import re
from typing import Any

from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from ..charts.palette import INK
from ..wording import SYMBOLS

FONT = "DejaVu Sans"
TEXT_PT = 8.0
SMALL_PT = 7.0
LINE_SPACING = 1.3
POINTS_PER_INCH = 72
QUIET = "#59636e"

_TICKS = {
    "labelsize": SMALL_PT,
    "color": INK,
    "major.width": 0.6,
    "major.size": 2.5,
    "major.pad": 2,
}
STYLE: dict[str, Any] = {
    # An SVG names the other fonts for a viewer that lacks the first.
    "font.sans-serif": [FONT, "Verdana", "Arial"],
    "font.size": TEXT_PT,
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": INK,
    "axes.linewidth": 0.6,
    "axes.labelcolor": INK,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    # A title with a place of its own spares measuring the axes at each drawing.
    "axes.titley": 1.0,
    "grid.color": "#e3e6ea",
    "grid.linewidth": 0.5,
    **{f"{side}tick.{name}": value for side in "xy" for name, value in _TICKS.items()},
    "figure.dpi": 144,
    # Both keep text as text; publishers refuse Type 3 fonts.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "svg.hashsalt": "gnss-workbench",
}


def printable(text: str) -> str:
    """Without the characters that XML forbids."""
    return re.sub("[\x00-\x09\x0b-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)


def typeset(text: Text) -> None:
    """Set symbols such as J_G as mathematics. All else stays plain text, dollar signs too."""
    words = printable(text.get_text())
    if mathematical := bool(SYMBOLS.search(words)) and not re.search(r"[$\\]", words):
        words = SYMBOLS.sub(r"$\1_\\mathrm{\2}$", words)
    text.set_text(words)
    text.set_parse_math(mathematical)


@functools.lru_cache(maxsize=2048)
def width_pt(text: str, size_pt: float, bold: bool = False) -> float:
    """Of its longest line."""
    font = FontProperties(family=FONT, size=size_pt, weight="bold" if bold else "normal")
    return max(
        text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]
        for line in printable(text).split("\n")
    )


def wrapped(text: str, room_pt: float, size_pt: float, bold: bool = False) -> str:
    """Broken at spaces, and within a word only where that alone is too wide."""
    lines = [""]
    for word in printable(text).split():
        if lines[-1] and width_pt(f"{lines[-1]} {word}", size_pt, bold) <= room_pt:
            lines[-1] += f" {word}"
            continue
        share = min(room_pt / max(width_pt(word, size_pt, bold), 1), 1)
        fitting = max(int(len(word) * share), 1)
        lines += [word[start : start + fitting] for start in range(0, len(word), fitting)]
    return "\n".join(lines[1:])


def height_pt(text: str, size_pt: float) -> float:
    """Of all its lines."""
    return (text.count("\n") + 1) * size_pt * LINE_SPACING if text else 0.0
