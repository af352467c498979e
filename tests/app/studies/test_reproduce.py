import re

import pytest

from gnss_workbench.app import registry
from gnss_workbench.app.cli import main
from support.dask_processes import TESTS


@pytest.fixture
def reproduce(scheduler, tmp_path):
    where = ["--scheduler", scheduler, "--out", str(tmp_path / "out")]
    return lambda *words: main(["reproduce", *words, *where])


def test_full_counts_build_on_quick_ones_and_are_not_replaced_by_them(toy, reproduce, tmp_path):
    page = tmp_path / "out/papers.md"
    assert reproduce() == 0
    assert "| Fig. 1 | Sum of \\|i\\|² | 236 | 5 |  | **differs** (1) |" in page.read_text()
    assert "1. Unknown." in page.read_text()
    assert "3 of 10 for `squares`" in page.read_text()
    assert "Squares" in (tmp_path / "out/toy/fig1.svg").read_text()

    assert reproduce("--full", "--format", "none") == 0
    assert len((tmp_path / "out/toy/runs/squares.jsonl").read_text().splitlines()) == 10
    full = page.read_text()
    assert "| 236 | 236 |  | agrees |" in full
    assert "10 for `squares` (1 failed: Seven is refused.)" in full
    assert reproduce("--format", "none") == 0
    assert page.read_text() == full


def test_a_page_or_study_of_others_is_not_overwritten(toy, reproduce, tmp_path, capsys):
    (tmp_path / "out/toy").mkdir(parents=True)
    (tmp_path / "out/toy/study.json").write_text('{"format": 1, "kind": "study", "lab": "toy"}')
    assert reproduce() == 2
    assert "holds another study" in capsys.readouterr().err
    (tmp_path / "out/papers.md").write_text("My reading list")
    assert reproduce() == 2
    assert "is not the page of comparisons" in capsys.readouterr().err


@pytest.mark.parametrize("lab", registry.LAB_NAMES)
def test_the_docs_page_has_every_papers_full_counts(lab):
    page = (TESTS.parent / "docs/papers.md").read_text(encoding="utf-8")
    (counts,) = re.findall(rf"^## {lab}$.*?^Runs: ([^\n]*)\.$", page, re.MULTILINE | re.DOTALL)
    experiments = registry.paper(lab).experiments
    assert counts == "; ".join(f"{one.full_runs:,} for `{one.name}`" for one in experiments)


def test_a_file_with_a_figures_name_is_not_overwritten(toy, reproduce, tmp_path, capsys):
    mine = tmp_path / "out/toy/fig1.csv"
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    assert reproduce("--format", "csv") == 2
    assert "holds a fig1.csv that no study wrote" in capsys.readouterr().err
    assert mine.read_text() == "mine"


def test_saved_runs_that_lack_a_newer_value_are_done_again(toy, reproduce, tmp_path):
    assert reproduce("--format", "none") == 0
    page, journal = tmp_path / "out/papers.md", tmp_path / "out/toy/runs/squares.jsonl"
    before = page.read_text()
    journal.write_text(journal.read_text().replace('"square"', '"older"'))
    assert reproduce("--format", "none") == 0
    assert page.read_text() == before
