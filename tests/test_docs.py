"""The examples in the README and the docs work.

A page's ```sh and ```python blocks run in order in one empty folder; of a shell block, the lines
that call `gnss-workbench`. A comment on the line before a block changes that: `<!-- not run -->`
only checks its syntax, flags and settings, and `<!-- file: NAME -->` saves it for later blocks.
"""

import itertools
import re
import shlex
from pathlib import Path

import pytest

from gnss_workbench import engine, layouts
from gnss_workbench.app import api_reference, cli, registry, settings_reference
from gnss_workbench.app.cli import options, serve

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(?:<!-- ([^\n]*?) -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SHELLS = ("sh", "bash", "shell", "console")


def commands(block):
    """The arguments of each call of the program, up to a pipe or redirection."""
    for line in block.replace("\\\n", " ").splitlines():
        if found := re.match(r"(?:\$ |\w+=\S* )*(?:\S*/)?gnss-workbench( .*|$)", line.strip()):
            words = shlex.split(found[1], comments=True)
            yield list(itertools.takewhile(lambda word: word[:1] not in "|>&", words))


def check_command(words, marker):
    if {"--help", "--version"} & set(words):
        with pytest.raises(SystemExit, match="0"):
            cli.main(words)
        return
    arguments = cli.parse(words)
    if marker != "not run" and arguments.execute is not serve.execute:
        assert cli.main(words) == 0, shlex.join(words)
    elif "set" in arguments:
        settings = registry.lab(arguments.lab).settings
        options.parse_assignments(settings, arguments.set)
        for sweep in getattr(arguments, "sweep", None) or ():
            settings.field(sweep.partition("=")[0])


def save(marker, text):
    path = Path(marker.removeprefix("file: "))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def has_examples(page):
    return any(
        language == "python" or (language in SHELLS and list(commands(text)))
        for _, language, text in BLOCK.findall(page.read_text(encoding="utf-8"))
    )


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_of_a_page_work(page, tmp_path, monkeypatch, request, own_methods):
    names = {}
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    if any(re.search(r"sample=(?!none)", text) for marker, _, text in blocks if not marker):
        monkeypatch.setenv("GNSS_WORKBENCH_DATA", str(request.getfixturevalue("data")))
    monkeypatch.chdir(tmp_path)
    for marker, language, text in blocks:
        if marker.startswith("file: "):
            save(marker, text)
        elif language == "python":
            code = compile(text, page.name, "exec")
            if marker != "not run":
                exec(code, names)
        elif language in SHELLS:
            for words in commands(text):
                check_command(words, marker)


def test_the_fifth_lab_of_the_architecture_page_runs_and_exports(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for marker, _, text in BLOCK.findall((ROOT / "docs/architecture.md").read_text("utf-8")):
        if marker.startswith("file: "):
            save(marker, text)
    for package, folder in ((engine, "engine"), (layouts, "layouts")):
        monkeypatch.setattr(package, "__path__", [*package.__path__, str(tmp_path / folder)])
    monkeypatch.setattr(registry, "LAB_NAMES", (*registry.LAB_NAMES, "walk"))
    assert cli.main(["run", "walk", "--set", "step_m=2", "--out", "out"]) == 0
    assert "Position (m)" in Path("out/position.svg").read_text("utf-8")
    assert "step_m = 2.0" in Path("out/session.toml").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    ("page", "maker"), [("settings", settings_reference), ("api", api_reference)]
)
def test_a_generated_page_is_current(page, maker):
    assert (ROOT / f"docs/{page}.md").read_text("utf-8") == maker.reference(), "Run: make docs"
