"""A session's text, checked. Its recordings are only named: nothing here opens a file."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ...engine.errors import InputError, SettingError, did_you_mean
from ...engine.lab.fields import Field, Files, Number, Numbers, Text
from ...engine.lab.settings import Settings
from .. import registry
from .recordings import Recording, safe_name
from .session import FORMAT, MAX_PINS, METHODS, Pin, Session
from .typed_toml import read_toml

MAX_PIN_NAME = 200
Locate = Callable[[str, Recording], str | None]


@dataclass(frozen=True)
class SavedSettings:
    """One lab's values, with its files apart."""

    lab: str
    values: dict[str, Any]
    files: dict[str, list[Recording]]

    def settings(self, locate: Locate) -> Settings:
        paths = {
            role: [path for recording in named if (path := locate(self.lab, recording))]
            for role, named in self.files.items()
        }
        return registry.lab(self.lab).settings(**self.values, **paths)


@dataclass(frozen=True)
class SavedSession:
    """A checked session whose recordings are not yet found."""

    open_lab: str
    labs: dict[str, SavedSettings]
    pins: list[tuple[str, SavedSettings]]

    def recordings(self) -> Iterator[Recording]:
        for saved in (*self.labs.values(), *(saved for _, saved in self.pins)):
            for named in saved.files.values():
                yield from named

    def session(self, locate: Locate) -> Session:
        """`locate(lab, recording)` gives a path, or None to leave the file out."""
        return Session(
            {lab: saved.settings(locate) for lab, saved in self.labs.items()},
            self.open_lab,
            tuple(Pin(name, saved.lab, saved.settings(locate)) for name, saved in self.pins),
        )


def read_session(data: bytes, name: str) -> SavedSession:
    """The session in `data`; a refusal begins with the file's `name`."""
    document = read_toml(data, name)
    try:
        return _session(_table(document, "the file"))
    except SettingError as error:
        raise InputError(f"{name}: {error}") from None


def _session(document: dict[str, Any]) -> SavedSession:
    if not document:
        raise SettingError("It holds no settings.")
    _check_format(document.get("format", FORMAT))
    _check_keys(document, ("format", "open_lab", "pins", *registry.LAB_NAMES), "at the top")
    labs = {
        lab: _settings(lab, table, f"[{lab}]")
        for lab, table in document.items()
        if lab in registry.LAB_NAMES
    }
    listed = document.get("pins", [])
    if not isinstance(listed, list):
        raise SettingError("Each pinned run must start with [[pins]].")
    pins = [_pin(entry, number) for number, entry in enumerate(listed, 1)]
    for lab in registry.LAB_NAMES:
        if (count := sum(saved.lab == lab for _, saved in pins)) > MAX_PINS:
            raise SettingError(f"It pins {count} runs of {lab}; the limit is {MAX_PINS}.")
    open_lab = document.get("open_lab", next(iter(labs), registry.LAB_NAMES[0]))
    return SavedSession(_lab_name(open_lab), labs, pins)


def _check_format(value: Any) -> None:
    if not re.fullmatch(r"[1-9]\d{0,8}", str(value).strip()):
        raise SettingError(f"format must be a whole number from 1, not {repr(value)[:60]}.")
    if int(value) > FORMAT:
        raise SettingError(
            f"It has session format {value}, which is newer than the {FORMAT} that this version "
            "reads. Upgrade GNSS Workbench to open it."
        )


def _check_keys(table: Mapping[str, Any], known: Collection[str], where: str) -> None:
    for key in table:
        if key not in known:
            hint = _home_of(key) or did_you_mean(key, known) or f" Use {', '.join(known)}."
            raise SettingError(f"There is no key {key[:60]!r} {where}.{hint}")


def _home_of(key: str) -> str:
    labs = [lab for lab in registry.LAB_NAMES if key in registry.lab(lab).settings.fields()]
    return " It belongs under " + " or ".join(f"[{lab}]" for lab in labs) + "." if labs else ""


def _table(value: Any, where: str) -> dict[str, Any]:
    """With its keys in lower case."""
    if not isinstance(value, dict):
        raise SettingError(f"{where} must be a table of names and values.")
    table: dict[str, Any] = {}
    for key, entry in value.items():
        if key.lower() in table:
            raise SettingError(f"{key.lower()!r} is given twice in {where}.")
        table[key.lower()] = entry
    return table


def _lab_name(value: Any) -> str:
    return registry.lab(str(value)[:60].strip().lower()).name


def _pin(entry: Any, number: int) -> tuple[str, SavedSettings]:
    where = f"pin {number}"
    table = _table(entry, where)
    _check_keys(table, ("name", "lab", "settings"), f"in {where}")
    if "lab" not in table:
        raise SettingError(f"Pin {number} must name its lab.")
    name = table.get("name", f"Pin {number}")
    if not isinstance(name, str) or len(name) > MAX_PIN_NAME:
        raise SettingError(f"Pin {number}'s name must be text of up to {MAX_PIN_NAME} characters.")
    return name, _settings(_lab_name(table["lab"]), table.get("settings", {}), where)


def _settings(lab: str, table: Any, where: str) -> SavedSettings:
    kind = registry.lab(lab).settings
    spelling = {name.lower(): name for name in kind.fields()}
    saved = SavedSettings(lab, {}, {})
    table = _table(table, where)
    _check_loaded(table.pop(METHODS, []), kind, where)
    for key, value in table.items():
        try:
            field = kind.field(spelling.get(key, key))
            if isinstance(field, Files):
                saved.files[field.name] = _recordings(field, value)
            else:
                saved.values[field.name] = _value(field, value)
        except SettingError as error:
            raise SettingError(f"in {where}: {error}") from None
    return saved


def _check_loaded(keys: Any, kind: type[Settings], where: str) -> None:
    """A session only names methods. It never says where their code is."""
    named = (str(key) for key in (keys if isinstance(keys, list) else [keys]))
    if missing := [repr(key[:60]) for key in named if key not in kind.methods][:10]:
        what = "the method {}, which is" if len(missing) == 1 else "the methods {}, which are"
        raise SettingError(
            f"{where} names {what.format(', '.join(missing))} not loaded. Start GNSS Workbench "
            "with --plugin FILE, or delete that line and the method's settings."
        )


def _value(field: Field, value: Any) -> Any:
    if isinstance(field, Numbers) and isinstance(value, list):
        width = field.metadata["width"]
        if all(isinstance(row, list) and len(row) == width for row in value):
            value = [number for row in value for number in row]
    if not isinstance(value, str) or isinstance(field, Text):
        return field.clean(value)
    text = value.strip().replace("−", "-")
    if isinstance(field, Number) and re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", text):
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
            raise _ambiguous(field, text, "thousands")
        text = text.replace(",", ".")
    if isinstance(field, Numbers) and re.search(r"\d,\d", text) and re.search(r"[;\s]", text):
        raise _ambiguous(field, text, "the next number")
    return field.parse(text)


def _ambiguous(field: Field, text: str, other: str) -> SettingError:
    return SettingError(
        f"the comma in '{field.name} = {text[:60]}' may mark decimals or {other}. "
        "Write decimals with a point, and a list as [1.5, 2]."
    )


def _recordings(field: Files, value: Any) -> list[Recording]:
    entries = value if isinstance(value, list) else [] if value == "" else [value]
    recordings = [_recording(field, entry) for entry in entries]
    field.names([recording.name for recording in recordings])
    return recordings


def _recording(field: Files, entry: Any) -> Recording:
    if isinstance(entry, str):
        entry = {"name": entry, "places": [entry]}
    if not isinstance(entry, dict):
        raise field.refusal(entry)
    table = _table(entry, field.name)
    _check_keys(table, ("name", "sha256", "places"), f"in a file of {field.name}")
    name, sha256, places = table.get("name"), table.get("sha256", ""), table.get("places", [])
    if not isinstance(name, str) or not name:
        raise SettingError(f"each file of {field.name} needs a name.")
    if not isinstance(sha256, str) or not re.fullmatch(r"([0-9a-fA-F]{64})?", sha256):
        raise SettingError(f"the sha256 of a file of {field.name} must be 64 hexadecimal digits.")
    if not isinstance(places, list) or not all(
        isinstance(place, str) and "\0" not in place for place in places
    ):
        raise SettingError(f"the places of a file of {field.name} must be a list of paths.")
    return Recording(safe_name(name), sha256.lower(), tuple(places))
