"""The page stands on the public interfaces of Panel and Bokeh, with little script of its own."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCES = [path for top in ("app", "layouts") for path in (ROOT / top).rglob("*.py")]
# Panel documents these as what a custom component declares.
DECLARED = {"_esm", "_stylesheets"}
NAMED_TUPLE = {"_asdict", "_fields", "_replace"}


def scripts():
    for path in (ROOT / "assets").rglob("*.*"):
        if path.suffix == ".js":
            yield path.read_text("utf-8")
        elif path.suffix == ".html":
            yield from re.findall(r"<script[^>]*>(.*?)</script>", path.read_text("utf-8"), re.S)


def private_names_of_others(source):
    """Private names that a module uses and does not define itself."""
    nodes = list(ast.walk(ast.parse(source)))
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {node.target.id for node in nodes if isinstance(getattr(node, "target", 0), ast.Name)}
    own |= {
        node.attr
        for node in attributes
        if isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
    }
    used = {node.attr for node in attributes if ast.unparse(node.value) != "os"}
    used |= {one.name for node in nodes if isinstance(node, ast.ImportFrom) for one in node.names}
    return {name for name in used - own - DECLARED - NAMED_TUPLE if re.match(r"_[a-z]", name)}


def test_python_touches_no_private_name_of_a_library():
    assert private_names_of_others("pn.state._views; self._models") == {"_views", "_models"}
    found = {path.name: private_names_of_others(path.read_text("utf-8")) for path in SOURCES}
    assert {name: private for name, private in found.items() if private} == {}


def test_scripts_neither_load_nor_patch_the_insides_of_bokehjs():
    texts = [*scripts(), *(path.read_text("utf-8") for path in SOURCES)]
    assert not [text for text in texts if re.search(r"Bokeh\.require|\.prototype|__proto__", text)]
    assert not [found for text in scripts() for found in re.findall(r"\._\w+", text)]


def test_our_javascript_stays_under_400_lines():
    assert 100 < sum(len(text.strip().splitlines()) for text in scripts()) < 400
