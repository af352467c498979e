"""The parts of a figure's card that are HTML: title, legend, table and message."""

import html
import re
from collections.abc import Collection

from ..wording import SYMBOLS, format_number
from . import Chart, Table
from .frames import DARK_INK
from .layers import ColorBar, LegendEntry, color_bar, legend
from .palette import INK

MOST_TABLE_ROWS = 500
MARKER_SIGNS = {"circle": "●", "square": "■", "triangle": "▲", "diamond": "◆", "x": "✕"}


def text_html(text: str) -> str:
    """Plain text, with its symbols' subscripts set."""
    return SYMBOLS.sub(r"\1<sub>\2</sub>", html.escape(text))


def title_html(title: str) -> str:
    """A card's heading."""
    return f"<h3>{text_html(title)}</h3>"


def button_html(text: str, action: str, value: str = "", **attributes: str) -> str:
    """A button that tells Python of `action` and `value`. `text` is HTML."""
    named = {"data-action": action, "data-value": value}
    named |= {name.rstrip("_").replace("_", "-"): words for name, words in attributes.items()}
    listed = " ".join(f'{name}="{html.escape(words)}"' for name, words in named.items())
    return f"<button {listed}>{text}</button>"


def sheet_html(content: Chart | Table) -> str:
    """What lies over the plot: a table, or a message."""
    message, table = content.message, ""
    if isinstance(content, Table) and content.rows:
        shown = content.rows[:MOST_TABLE_ROWS]
        if len(shown) < len(content.rows) and not message:
            message = f"The first {len(shown)} of {len(content.rows)} rows; the CSV has all."
        head = "".join(f'<th scope="col">{text_html(text)}</th>' for text in content.headers)
        rows = ("".join(f"<td>{text_html(format_number(c))}</td>" for c in row) for row in shown)
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        table = f'<table tabindex="0"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    return table + (f"<p>{text_html(message)}</p>" if message else "")


def legend_keys(chart: Chart, hidden: Collection[str] | None = None) -> list[str]:
    """The legend's entries and the colour bar. Given the `hidden` labels, each is a switch."""
    keys = []
    for entry in legend(chart):
        key = f"{_sample(entry)}<span>{text_html(entry.label)}</span>"
        if hidden is None:
            keys.append(f"<span>{key}</span>")
        else:
            shown = str(entry.label not in hidden).lower()
            keys.append(button_html(key, "series", entry.label, aria_pressed=shown))
    bar = color_bar(chart)
    return [*keys, _color_bar(bar)] if bar else keys


def description(title: str, content: Chart | Table) -> str:
    """What a screen reader says of a plot."""
    if isinstance(content, Table):
        return ""
    return f"{title}: {content.y.title} against {content.x.title}"


def _sample(entry: LegendEntry) -> str:
    color = "var(--text)" if entry.color in (INK, DARK_INK) else entry.color
    style = f"color:{color};opacity:{entry.alpha:.2g}"
    if entry.shape == "line":
        style += f";border-top-style:{entry.style}"
    sign = MARKER_SIGNS[entry.style] if entry.shape == "point" else ""
    return f'<i class="{entry.shape}" style="{html.escape(style)}" aria-hidden="true">{sign}</i>'


def _color_bar(bar: ColorBar) -> str:
    numbers = map(format_number, bar.limits)
    low, high = (re.sub(r"\.?0+$", "", n) if re.fullmatch(r".*\.\d+", n) else n for n in numbers)
    ramp = f"background:linear-gradient(to right,{','.join(bar.colors[::8])})"
    scale = f'{low}<i class="scale" style="{ramp}"></i>{high}'
    title = text_html(bar.title) + (", log scale" if bar.log else "")
    return f"<span><span>{title}</span> {scale}</span>"
