"""A lab and its settings as the query of an address. Files never travel in one."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, urlencode

from ...engine.errors import SettingError
from ...engine.lab.fields import Files
from ...engine.lab.settings import Settings
from .. import registry

MAX_PROBLEMS = 5


@dataclass(frozen=True)
class Link:
    """`lab` and `settings` are None if it names no lab. `problems` tell what was left out."""

    lab: str | None = None
    settings: Settings | None = None
    problems: tuple[str, ...] = ()


def to_query(lab: str, settings: Settings) -> str:
    """`?lab=LAB&name=value…`, with the values that differ from their defaults."""
    texts = {
        name: field.format(value)
        for name, value in settings.changed().items()
        if not isinstance(field := settings.field(name), Files)
    }
    return "?" + urlencode({"lab": lab, **texts}, safe=",")


def from_query(query: str, ignored: tuple[str, ...] = ()) -> Link:
    """Never fails: a wrong value keeps its default. `ignored` are the page's own keys."""
    texts = dict(parse_qsl(query.removeprefix("?"), keep_blank_values=True))
    if "lab" not in texts:
        return Link()
    try:
        lab = registry.lab(texts.pop("lab")[:60].lower())
    except SettingError as error:
        return Link(problems=(str(error),))
    values: dict[str, Any] = {}
    problems = []
    for name, text in texts.items():
        # Mail and social sites add these to the links they pass on.
        if name in ignored or name.startswith("utm_") or name.endswith("clid"):
            continue
        try:
            field = lab.settings.field(name[:60])
            if isinstance(field, Files):
                raise SettingError(f"A link cannot name a file for {name}; upload it instead.")
            values[name] = field.parse(text)
        except SettingError as error:
            problems.append(str(error))
    return Link(lab.name, lab.settings(**values), tuple(problems[:MAX_PROBLEMS]))
