"""The Markdown page that sets each paper's published numbers beside ours."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ...engine.lab.experiment import Comparison

HEADING = "# The papers, reproduced"
INTRODUCTION = """\
Each published number stands beside ours, with our 95 % interval where the number is random.
The verdicts are computed from the runs, and nothing is tuned to match. This page is written by

<!-- not run -->
```sh
gnss-workbench reproduce{flag} --out papers
```

which also draws the figures named below as `papers/LAB/NAME.svg`, with their numbers as CSV."""
VERDICTS = ("agrees", "differs", "not comparable")


@dataclass(frozen=True)
class RunCount:
    """How many runs an experiment had, of those that its paper asks for."""

    experiment: str
    runs: int
    full_runs: int
    failed: int = 0
    reason: str = ""


@dataclass(frozen=True)
class Reproduced:
    """One paper's outcome. `figures` maps file names to titles."""

    lab: str
    citation: str
    counts: Sequence[RunCount]
    figures: Mapping[str, str]
    comparisons: Sequence[Comparison]

    @property
    def full(self) -> bool:
        return all(count.runs >= count.full_runs for count in self.counts)

    @property
    def tally(self) -> list[int]:
        """How many comparisons have each of `VERDICTS`."""
        counted = Counter[str](comparison.verdict for comparison in self.comparisons)
        return [counted[verdict] for verdict in VERDICTS]


def papers_page(papers: Sequence[Reproduced]) -> str:
    """The text of docs/papers.md."""
    overview = _table(
        ["Paper", "Run counts", "Agree", "Differ", "Not comparable"],
        (
            [f"[{p.lab}](#{p.lab})", "full" if p.full else "quick", *map(str, p.tally)]
            for p in papers
        ),
    )
    introduction = INTRODUCTION.format(flag=" --full" if all(p.full for p in papers) else "")
    parts = [HEADING, introduction, overview, *(part for p in papers for part in _section(p))]
    return "\n\n".join(parts) + "\n"


def _section(paper: Reproduced) -> list[str]:
    # A cause that several rows share is told once.
    causes: dict[str, int] = {}
    rows = []
    for row in paper.comparisons:
        cause = row.cause or ("" if row.verdict == "agrees" else "Unknown.")
        note = f" ({causes.setdefault(cause, len(causes) + 1)})" if cause else ""
        verdict = "**differs**" if row.verdict == "differs" else row.verdict
        cells = row.source, row.quantity, row.published, row.ours, row.interval
        rows.append([*map(_plain, cells), verdict + note])
    headers = ["Where", "Quantity", "Published", "Ours", "95 % interval", "Verdict (cause)"]
    numbered = "\n".join(
        f"{n}. {_plain(cause[:1].upper() + cause[1:])}" for cause, n in causes.items()
    )
    figures = ([f"`{name}`", _plain(title)] for name, title in paper.figures.items())
    return [
        f"## {paper.lab}",
        _plain(paper.citation),
        f"Runs: {'; '.join(map(_runs, paper.counts))}.",
        _table(headers, rows),
        *(["Causes:", numbered] if causes else []),
        _table(["File", "Figure"], figures),
    ]


def _runs(count: RunCount) -> str:
    part = f" of {count.full_runs:,}" if count.runs < count.full_runs else ""
    failed = f" ({count.failed:,} failed: {_plain(count.reason)})" if count.failed else ""
    return f"{count.runs:,}{part} for `{count.experiment}`{failed}"


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |" for cells in (headers, *rows)]
    return "\n".join([lines[0], "|---" * len(headers) + "|", *lines[1:]])


def _plain(text: str) -> str:
    """Text that Markdown shows as it is, on one line."""
    return re.sub(r"[\\|*]|<(?=[A-Za-z/!?])|(?<=\])\(", r"\\\g<0>", " ".join(text.split()))
