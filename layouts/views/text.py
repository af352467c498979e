"""The page's words as HTML. Every text is escaped here, so a user's words stay words."""

import functools
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from ...engine.lab import Note
from ..lab_layout import Headline
from ..wording import format_number


def paragraph(text: str, look: str = "", role: str = "") -> str:
    """Nothing, for no text."""
    role = f' role="{role}"' if role else ""
    return f'<p class="{look}"{role}>{escape(text)}</p>' if text else ""


def one_line(text: str, look: str) -> str:
    """For a style that cuts long text short; pointing at it shows all."""
    return f'<p class="{look}" title="{escape(text)}">{escape(text)}</p>'


def heading(text: str) -> str:
    """Nothing, for no text."""
    return f"<h2>{escape(text)}</h2>" if text else ""


def ruled_heading(text: str) -> str:
    """A heading under a line across the sidebar."""
    return f'<div class="rule">{heading(text)}</div>'


def progress(share: float | None, name: str) -> str:
    """Without a `share`, the bar only shows that something goes on."""
    value = "" if share is None else f' value="{share:.3f}"'
    return f'<progress aria-label="{escape(name)}"{value}></progress>'


def folded(summary: str, lines: Iterable[str]) -> str:
    """Lines that show when their summary is clicked."""
    return (
        f"<details><summary>{escape(summary)}</summary>{''.join(map(paragraph, lines))}</details>"
    )


def headline_tiles(headlines: Iterable[Headline]) -> str:
    """A tile for each figure, wider for a longer label and marked if it is bad."""
    tiles = []
    for line in headlines:
        sign = '<small role="img" aria-label="doing badly">⚠ </small>' if line.bad else ""
        tip = escape(f"{line.label}. {line.help}" if line.help else line.label)
        tiles.append(
            f'<div class="headline{" bad" if line.bad else ""}" title="{tip}" '
            f'style="flex-grow: {max(len(line.label) - 10, 1)}">'
            f"<span>{escape(line.label)}</span><b>{sign}"
            f'<output aria-live="off">{format_number(line.value)}</output>'
            f"<small> {escape(line.unit)}</small></b></div>"
        )
    return f'<div class="headlines">{"".join(tiles)}</div>'


def note_lines(notes: Sequence[Note]) -> str:
    """Warnings first."""
    ordered = sorted(notes, key=lambda note: not note.warning)
    return "".join(paragraph(n.text, "hint warning" if n.warning else "hint") for n in ordered)


def first_start(done: int, total: int) -> str:
    """The banner that shows while `done` of `total` kernels are compiled."""
    words = (
        f"Compiling this lab's kernels: {done} of at most {total} are ready. This happens on a "
        "first start only, and the plots follow by themselves. Meanwhile, here is how it works."
    )
    bar = progress(done / max(total, 1), "Progress of compiling")
    return f'<div class="first-start">{paragraph(words)}{bar}</div>'


@functools.cache
def article(markdown: str) -> str:
    """Equations become MathML, which browsers set without a script."""

    def equation(tex: str, options: dict[str, Any]) -> str:
        return convert(tex, display="block" if options["display_mode"] else "inline")

    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    parser.use(dollarmath_plugin, double_inline=True, renderer=equation)
    return f'<article tabindex="0">{parser.render(markdown)}</article>'
