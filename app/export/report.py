"""One lab's run as a single HTML file that opens offline and holds its settings."""

from ...layouts.charts import compare
from ..runs import Run
from ..sessions import session_text
from .snippets import as_command, as_python

COMPARISON = "Pinned runs"


def report_html(run: Run) -> str:
    """One offline page with the run's figures, notes and settings."""
    from ...layouts.export.html_report import html_report

    layout = run.layout
    figures = [(f.section, f.title, run.chart(name)) for name, f in run.figures.items()]
    if run.pinned:
        pins = [(pin.name, pin.settings) for pin in run.session.pins_of(run.lab)]
        figures += [
            (
                COMPARISON,
                "Settings that differ",
                compare.settings_table([("Now", run.settings), *pins]),
            ),
            (
                COMPARISON,
                "Headline figures",
                compare.headline_table(layout, run.result, run.pinned),
            ),
        ]
    appendix = [
        ("As a command", as_command(run.lab, run.settings, names=run.file_names)),
        (
            "In PowerShell",
            as_command(run.lab, run.settings, shell="powershell", names=run.file_names),
        ),
        ("In Python", as_python(run.lab, run.settings, names=run.file_names)),
        ("Settings (save as session.toml to load them)", session_text(run.session.only(run.lab))),
    ]
    headlines = layout.headlines(run.result)
    return html_report(layout.title, layout.sentence, headlines, run.notes, figures, appendix)
