"""A chart or table as SVG, PDF or PNG. Any thread may call these; they take turns."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from ...engine.errors import SettingError
from ..charts import Chart, Table
from ..charts.elements import RENDERING
from .printed_chart import draw_chart
from .printed_table import draw_table
from .size import ONE_COLUMN, Size
from .typesetting import STYLE, typeset

# Without a date, the same run gives the same bytes.
METADATA: dict[str, dict[str, Any]] = {
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
    "png": {},
}
MAX_PIXELS = 200e6


class Page(Figure):
    """A figure that a notebook shows even though pyplot was never set up."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        with _style():
            self.savefig(stream, format="png")
        return stream.getvalue()


def image(
    content: Chart | Table, extension: str, title: str = "", size: Size = ONE_COLUMN
) -> bytes:
    """The file's bytes; `extension` is svg, pdf or png."""
    if extension not in METADATA:
        raise SettingError(f"An image is one of {', '.join(METADATA)}, not '{extension}'.")
    stream = io.BytesIO()
    # Matplotlib drops points that move a line by less than a pixel; a vector file can be zoomed.
    with _style(), matplotlib.rc_context({"path.simplify": extension == "png"}):
        page = _laid_out(content, title, size)
        if extension == "png" and page.get_size_inches().prod() * size.dpi**2 > MAX_PIXELS:
            raise SettingError(f"'{title}' is too large at {size.dpi} dpi. Choose fewer, or SVG.")
        page.savefig(stream, format=extension, dpi=size.dpi, metadata=METADATA[extension])
    return stream.getvalue()


def matplotlib_figure(content: Chart | Table, title: str = "", size: Size = ONE_COLUMN) -> Figure:
    """The laid-out figure. Pyplot does not know it, so it opens no window and needs no closing."""
    with _style():
        return _laid_out(content, title, size)


def _laid_out(content: Chart | Table, title: str, size: Size) -> Figure:
    page = Page(figsize=(size.width_in, size.width_in))
    FigureCanvasAgg(page)
    if isinstance(content, Table):
        draw_table(page, content, title)
    else:
        draw_chart(page, content, title)
    for text in page.findobj(Text):
        typeset(text)
    return page


@contextmanager
def _style() -> Iterator[None]:
    """Matplotlib's settings are global, and the user's own must not reach an export."""
    with RENDERING, matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        # The docs name the scripts that the font lacks; Matplotlib would warn of each letter.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield
