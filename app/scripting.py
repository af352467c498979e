"""The Python interface: run a lab or show it live, draw a figure, save the files."""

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
    import holoviews as hv
    from matplotlib.figure import Figure

    from .views.dashboard import Dashboard
    from .views.lab_view import LabView


def solve(lab: str, /, *, session: str | Path | None = None, **settings: Any) -> Run:
    """Run `lab` to its end, from its defaults or a `session` file, with `settings` changed."""
    return finish(_session_for(lab, session, settings), lab)


def lab_view(lab: str, /, *, session: str | Path | None = None, **settings: Any) -> "LabView":
    """A lab's controls, headline figures and live plots, for a notebook or a Panel app.

    Setting an attribute of its `settings` reruns it; its `run` is the newest finished run.
    """
    from .views.hosts import prepare_notebook
    from .views.lab_view import LabView

    prepare_notebook()
    return LabView.alone(_session_for(lab, session, settings), lab)


def dashboard(*, session: str | Path | None = None) -> "Dashboard":
    """The whole page with all labs. `dashboard().servable()` is an app for `panel serve`."""
    from .live.services import guest_services
    from .views.dashboard import Dashboard
    from .views.hosts import prepare_notebook

    prepare_notebook()
    return Dashboard(guest_services(), None if session is None else open_session(session))


def plot(run: Run, name: str) -> "hv.Overlay | hv.Table":
    """One of `run.figures` as a HoloViews object, to compose with your own."""
    from ..layouts.charts.elements import to_holoviews

    return to_holoviews(run.chart(name), run.figures[name].title)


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


def _session_for(lab: str, session: str | Path | None, settings: dict[str, Any]) -> Session:
    kind = registry.lab(lab).settings
    changes = {name: kind.field(name).clean(value) for name, value in settings.items()}
    start = Session() if session is None else open_session(session, lab, changes)
    return start.with_settings(lab, start.of(lab).replace(**changes))
