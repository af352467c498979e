"""The files that a run gives, for the command line and for the page."""

import io
import json
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from ...engine.errors import SettingError, did_you_mean
from ...layouts.charts import Chart, Table, is_placeholder
from ...layouts.export import tracks
from ...layouts.export.csv_text import chart_csv, frame_csv
from ...layouts.export.size import ONE_COLUMN, Size
from .. import registry
from ..runs import Run
from ..sessions import Session, bundle, session_text
from ..sessions.bundles import SESSION_FILE
from .print_process import print_apart, print_here
from .report import report_html

Printer = Callable[[Chart | Table, str, str, Size], bytes]

IMAGE_FORMATS = ("svg", "png", "pdf")
FIGURE_FORMATS = (*IMAGE_FORMATS, "csv")
FORMATS = (*FIGURE_FORMATS, "html")
SUMMARY_FILE = "summary.json"
REPORT_FILE = "report.html"
TRACK_WRITERS = {"geojson": tracks.geojson, "kml": tracks.kml}


def export(
    kind: str,
    run: Run,
    *,
    figure: str = "",
    size: Size = ONE_COLUMN,
    printer: Printer = print_apart,
) -> tuple[str, bytes]:
    """One download of the page, as (file name, content). Call it on a worker thread.

    `kind` is svg, png, pdf or csv of a `figure`, or one of `offers(run)`. Images are drawn in
    another process, so that Matplotlib does not hold this one's GIL.
    """
    if kind in FIGURE_FORMATS:
        content = _figure(run.chart(figure), kind, run.figures[figure].title, size, printer)
        name = _figure_name(figure, kind)
    elif kind in ("session", "bundle"):
        return export_session(kind, run.session)
    elif kind == "all":
        name, content = "all.zip", zipped(run_files(run, FORMATS, size, printer=printer))
    elif kind == "report":
        name, content = REPORT_FILE, report_html(run).encode()
    elif kind in TRACK_WRITERS and tracks.has_track(run.result):
        name, content = f"track.{kind}", _track(run, kind).encode()
    elif text := _downloads(run).get(kind):
        name, content = kind, text.encode()
    else:
        raise SettingError(f"This run has no export '{kind[:60]}'.")
    return f"{run.lab}-{name}", content


def figure_file(
    lab: str,
    name: str,
    title: str,
    content: Chart | Table,
    extension: str,
    size: Size = ONE_COLUMN,
    printer: Printer = print_apart,
) -> tuple[str, bytes]:
    """The download of one figure's menu, as (file name, content). Call it on a worker thread."""
    if extension not in FIGURE_FORMATS:
        raise SettingError(f"A figure comes as {', '.join(FIGURE_FORMATS)}.")
    return f"{lab}-{name}.{extension}", _figure(content, extension, title, size, printer)


def export_session(kind: str, session: Session) -> tuple[str, bytes]:
    """The `session` or `bundle` download, which needs no result."""
    if kind == "bundle":
        return "session-bundle.zip", bundle(session)
    return SESSION_FILE, session_text(session).encode()


def offers(run: Run) -> dict[str, str]:
    """The kinds of export for this run as a whole, with their labels."""
    kinds = {"report": "Report (HTML)", "all": "All figures and tables (zip)"}
    if tracks.has_track(run.result):
        kinds |= {"geojson": "Track (GeoJSON)", "kml": "Track (KML)"}
    made = _downloads(run)
    return kinds | {d.filename: d.label for d in run.layout.downloads if d.filename in made}


def run_files(
    run: Run,
    formats: Sequence[str],
    size: Size = ONE_COLUMN,
    *,
    folder: Path | None = None,
    printer: Printer = print_here,
) -> dict[str, bytes]:
    """All files of a run by name. `folder` is where they will be, if on the user's own machine."""
    texts = {SUMMARY_FILE: summary_json(run), SESSION_FILE: session_text(run.session, folder)}
    texts |= {f"{name}.csv": frame_csv(table) for name, table in run.tables.items()}
    if tracks.has_track(run.result):
        texts |= {f"track.{kind}": _track(run, kind) for kind in TRACK_WRITERS}
    texts = _downloads(run) | texts
    if "html" in formats:
        texts[REPORT_FILE] = report_html(run)
    files = {name: text.encode(errors="replace") for name, text in texts.items()}
    kinds = [kind for kind in formats if kind in FIGURE_FORMATS]
    for name, figure in run.figures.items() if kinds else ():
        if not is_placeholder(content := run.chart(name)):
            files |= {
                _figure_name(name, kind): _figure(content, kind, figure.title, size, printer)
                for kind in kinds
            }
    return files


def foreseen_files(lab: str, formats: Sequence[str]) -> list[str]:
    """Those names of `run_files` that are known before the run."""
    figures = [figure.name for figure in registry.layout(lab).figures if figure.when is None]
    return [
        SUMMARY_FILE,
        SESSION_FILE,
        *([REPORT_FILE] if "html" in formats else []),
        *(_figure_name(n, kind) for n in figures for kind in formats if kind in FIGURE_FORMATS),
    ]


def parse_formats(words: str | Iterable[str]) -> tuple[str, ...]:
    """Formats from a list or from comma-separated text; `none` is none."""
    listed = words.split(",") if isinstance(words, str) else words
    chosen = tuple(dict.fromkeys(word.strip().lower() for word in listed))
    if chosen == ("none",):
        return ()
    for word in chosen:
        if word not in FORMATS:
            raise SettingError(
                f"A format is one of {', '.join(FORMATS)}, or none alone; not '{word}'."
                + did_you_mean(word, FORMATS)
            )
    return chosen


def summary_json(run: Run) -> str:
    """The text of `summary.json` and of `--json`."""
    return json.dumps(run.summary, indent=2, allow_nan=False) + "\n"


def _figure_name(figure: str, kind: str) -> str:
    # A figure may share its name with a table.
    return f"{figure}-plotted.csv" if kind == "csv" else f"{figure}.{kind}"


def _figure(content: Chart | Table, kind: str, title: str, size: Size, printer: Printer) -> bytes:
    if kind == "csv":
        return chart_csv(content).encode(errors="replace")
    return printer(content, kind, title, size)


def _track(run: Run, kind: str) -> str:
    return TRACK_WRITERS[kind](tracks.tracks(run.tables["track"], run.layout.methods))


def _downloads(run: Run) -> dict[str, str]:
    made = {download.filename: download.make(run.result) for download in run.layout.downloads}
    return {name: text for name, text in made.items() if text is not None}


def zipped(files: Mapping[str, bytes | str]) -> bytes:
    """A zip archive of these contents by name."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()
