"""A study's files: its runs, their statistics, and its figures."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...layouts.charts import Chart, Table
from ...layouts.export.csv_text import chart_csv, rows_csv
from ...layouts.export.size import ONE_COLUMN, Size
from ...layouts.studies.figures import StudyView, study_figures
from ...layouts.studies.merits import Methods, merits
from ...layouts.studies.tables import differences_table, statistics_table
from ..export.exports import IMAGE_FORMATS, Printer
from .results import Results

RUNS = "runs.csv"
STATISTICS = "statistics.csv"
DIFFERENCES = "differences.csv"
FIGURES = "figures"

Files = dict[str, bytes | str]


@dataclass(frozen=True)
class Printing:
    """How figures become files. Without a `printer` they are drawn in this process."""

    formats: Sequence[str] = ("svg",)
    size: Size = ONE_COLUMN
    printer: Printer | None = None

    def files(self, name: str, title: str, content: Chart | Table) -> Files:
        """A figure in each format, and the numbers behind it."""
        files: Files = {f"{name}.csv": chart_csv(content)} if self.formats else {}
        for extension in self.formats:
            if extension in IMAGE_FORMATS:
                printer = self.printer or _print_here
                files[f"{name}.{extension}"] = printer(content, extension, title, self.size)
        return files


def table_files(results: Results, methods: Methods) -> Files:
    """The CSV files of the runs, their statistics and the methods' paired differences."""
    ensemble = results.ensemble()
    found = merits(ensemble.columns, methods).values()
    tables = {
        RUNS: results.table(),
        STATISTICS: statistics_table(ensemble, found),
        DIFFERENCES: differences_table(ensemble, found),
    }
    return {name: rows_csv(table.headers, table.rows) for name, table in tables.items()}


def view_files(view: StudyView, printing: Printing) -> Files:
    """The figures of one figure of merit; with the html format, also on one interactive page."""
    files: Files = {}
    stem = f"{FIGURES}/" + re.sub(r"[^\w-]", "_", view.merit.name)
    drawn = [(figure, figure.draw()) for figure in study_figures(view) if printing.formats]
    for figure, content in drawn:
        files |= printing.files(f"{stem}-{figure.name}", figure.title, content)
    if "html" in printing.formats:
        from ...layouts.export.html_report import html_report

        title, seeds = view.merit.axis.title, view.ensemble.seeds
        sentence = f"A study on seeds {seeds[0]} to {seeds[-1]}."
        figures = [(title, figure.title, content) for figure, content in drawn]
        files[f"{stem}.html"] = html_report(title, sentence, [], [], figures, [])
    return files


def _print_here(content: Chart | Table, extension: str, title: str, size: Size) -> bytes:
    from ...layouts.export.images import image  # Slow to import.

    return image(content, extension, title, size)
