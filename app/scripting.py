"""The Python interface: run a lab, show a figure, save the files."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..layouts.export.size import ONE_COLUMN, Size
from . import registry
from .export import exports
from .export.writing import write_files
from .runs import Run, finish
from .sessions import Session, open_session

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def solve(lab: str, /, *, session: str | Path | None = None, **settings: Any) -> Run:
    """Run `lab` to its end, from its defaults or a `session` file, with `settings` changed."""
    kind = registry.lab(lab).settings
    changes = {name: kind.field(name).clean(value) for name, value in settings.items()}
    start = Session() if session is None else open_session(session, lab, changes)
    return finish(start.with_settings(lab, start.of(lab).replace(**changes)), lab)


def figure(run: Run, name: str, *, width_mm: float = 135.0) -> "Figure":
    """One of `run.figures` as a Matplotlib figure, which a notebook shows."""
    from ..layouts.export.images import matplotlib_figure

    return matplotlib_figure(run.chart(name), run.figures[name].title, Size(width_mm))


def save(
    run: Run,
    folder: str | Path,
    *,
    formats: str | Iterable[str] = "svg",
    width_mm: float = ONE_COLUMN.width_mm,
    dpi: int = ONE_COLUMN.dpi,
    overwrite: bool = False,
) -> list[Path]:
    """Write what `gnss-workbench run --out` writes, and return the paths."""
    folder = Path(folder)
    chosen = exports.parse_formats(formats)
    files = exports.run_files(run, chosen, Size(width_mm, dpi), folder=folder)
    write_files(folder, files, overwrite=overwrite, keep=run.session.inputs())
    return [folder / name for name in files]
