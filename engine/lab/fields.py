"""The kinds of setting: param's own types, so that stock widgets bind to them.

Each adds a unit and a group, words its refusals, and reads and writes its values as text.
"""

import datetime
import math
import numbers
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypedDict, Unpack

import param

from ..errors import SettingError, did_you_mean
from .patterns import expanded


@dataclass(frozen=True)
class About:
    """How a setting is presented."""

    unit: str = ""
    group: str = ""
    advanced: bool = False
    row: str = ""
    when: Callable[[Any], bool] | None = None
    hint: Callable[[Any], str] | None = None


class Presentation(TypedDict, total=False):
    """Options that every kind of setting takes.

    `advanced` folds it away. `when(settings)` says whether it has any effect just now.
    `hint(settings)` is a short live text shown beside it, such as the same value in another unit.
    Switches that name the same `row` are shown as one row of toggles under that label.
    """

    unit: str
    group: str
    advanced: bool
    row: str
    when: Callable[[Any], bool]
    hint: Callable[[Any], str]


class Field(param.Parameter):
    """A setting with a label and a line of help."""

    __slots__ = ()

    def __init__(
        self,
        default: Any,
        label: str,
        doc: str,
        details: dict[str, Any],
        about: Presentation,
        **slots: Any,
    ) -> None:
        """`slots` are arguments of the param type, and `details` what it has no place for."""
        metadata = {"about": About(**about), **details}
        super().__init__(default=default, label=label, doc=doc, metadata=metadata, **slots)
        self.default = self.clean(default)  # type: ignore[misc]

    @property
    def about(self) -> About:
        return self.metadata["about"]

    def __set__(self, settings: Any, value: Any) -> None:
        super().__set__(settings, self.clean(value))

    def clean(self, value: Any) -> Any:
        """The value in its one stored form, or a `SettingError` that says what is allowed."""
        raise NotImplementedError

    def allowed(self) -> str:
        """What may be given, as the end of the sentence "It must be …"."""
        raise NotImplementedError

    def parse(self, text: str) -> Any:
        """The value that `text` stands for on the command line or in a link."""
        return self.clean(text.strip())

    def format(self, value: Any) -> str:
        """Text that `parse` turns back into `value`."""
        return str(value)

    def refusal(self, value: Any) -> SettingError:
        return SettingError(f"{self.name} must be {self.allowed()}, not {repr(value)[:60]}.")


class Number(Field, param.Number):
    """A finite number within bounds; `log` spaces its slider by ratios."""

    __slots__ = ()

    def __init__(
        self,
        default: float,
        bounds: tuple[float, float],
        label: str,
        doc: str,
        *,
        step: float | None = None,
        log: bool = False,
        **about: Unpack[Presentation],
    ) -> None:
        step = step or self.round_step(bounds[1] - bounds[0])
        details = {"log": log and bounds[0] > 0}
        super().__init__(default, label, doc, details, about, bounds=bounds, step=step)

    @property
    def log(self) -> bool:
        return self.metadata["log"]

    @staticmethod
    def round_step(span: float) -> float:
        """A power of ten that gives a slider 50 to 500 places."""
        return 10.0 ** math.floor(math.log10(span / 50))

    def clean(self, value: Any) -> float:
        low, high = self.bounds
        if not _is_number(value) or not low <= value <= high:
            raise self.refusal(value)
        return float(value)

    def allowed(self) -> str:
        low, high = self.bounds
        return f"a number from {low:g} to {high:g} {self.about.unit}".rstrip()

    def parse(self, text: str) -> Any:
        try:
            value = int(text) if re.fullmatch(r"\s*[-+]?\d+\s*", text) else float(text)
        except ValueError:
            raise self.refusal(text) from None
        return self.clean(value)


class Integer(Number, param.Integer):
    """A whole number within bounds."""

    __slots__ = ()

    @staticmethod
    def round_step(span: float) -> int:
        return 1

    def clean(self, value: Any) -> int:
        if super().clean(value) % 1:
            raise self.refusal(value)
        return int(value)

    def allowed(self) -> str:
        low, high = self.bounds
        return f"a whole number from {low:.0f} to {high:.0f} {self.about.unit}".rstrip()


class Seed(Integer):
    """The start of a random stream; the page gives it a button for a new one."""

    __slots__ = ()

    def __init__(self, default: int, label: str, doc: str, **about: Unpack[Presentation]) -> None:
        super().__init__(default, (0, 2**32 - 1), label, doc, **about)


class Choice(Field, param.Selector):
    """One of some options, given as {value: what the page calls it}."""

    __slots__ = ()

    def __init__(
        self,
        default: str,
        options: Mapping[str, str],
        label: str,
        doc: str,
        **about: Unpack[Presentation],
    ) -> None:
        by_label = {text: option for option, text in options.items()}
        objects = by_label if len(by_label) == len(options) else list(options)
        super().__init__(default, label, doc, {"options": dict(options)}, about, objects=objects)

    @property
    def options(self) -> dict[str, str]:
        return self.metadata["options"]

    def clean(self, value: Any) -> str:
        for option in self.options:
            if str(value).lower() == option.lower():
                return option
        raise SettingError(f"{self.refusal(value)}{did_you_mean(str(value), self.options)}")

    def allowed(self) -> str:
        return "one of " + ", ".join(self.options)


class Switch(Field, param.Boolean):
    """On or off."""

    __slots__ = ()

    def __init__(self, default: bool, label: str, doc: str, **about: Unpack[Presentation]) -> None:
        super().__init__(default, label, doc, {}, about)

    def clean(self, value: Any) -> bool:
        if not isinstance(value, bool):
            raise self.refusal(value)
        return value

    def allowed(self) -> str:
        return "true or false"

    def parse(self, text: str) -> bool:
        word = text.strip().lower()
        if word not in ("true", "on", "yes", "1", "false", "off", "no", "0"):
            raise self.refusal(text)
        return word in ("true", "on", "yes", "1")

    def format(self, value: Any) -> str:
        return "true" if value else "false"


class Request(Switch):
    """A slow extra stage. The page shows a button, and withdraws it when another setting moves."""

    __slots__ = ()

    def __init__(self, label: str, doc: str, **about: Unpack[Presentation]) -> None:
        super().__init__(False, label, doc, **about)


class Numbers(Field):
    """A list of finite numbers in rows of `width`, stored flat; empty means "not given"."""

    __slots__ = ()

    def __init__(
        self, width: int, max_rows: int, label: str, doc: str, **about: Unpack[Presentation]
    ) -> None:
        super().__init__((), label, doc, {"width": width, "max_rows": max_rows}, about)

    def clean(self, value: Any) -> tuple[float, ...]:
        if isinstance(value, str) or not hasattr(value, "__len__"):
            raise self.refusal(value)
        rows, rest = divmod(len(value), self.metadata["width"])
        if rest or rows > self.metadata["max_rows"]:
            raise self.refusal(value)
        if not all(_is_number(item) and abs(item) < 1e300 for item in value):
            raise self.refusal(value)
        return tuple(float(item) for item in value)

    def allowed(self) -> str:
        width, max_rows = self.metadata["width"], self.metadata["max_rows"]
        if max_rows == 1:
            return f"{width} numbers, or none"
        return f"up to {max_rows} groups of {width} numbers in one list"

    def parse(self, text: str) -> tuple[float, ...]:
        try:
            values = [float(word) for word in re.split(r"[,;\s]+", text.strip("[]() ")) if word]
        except ValueError:
            raise self.refusal(text) from None
        return self.clean(values)

    def format(self, value: Any) -> str:
        return ",".join(repr(item).removesuffix(".0") for item in value)


class Text(Field, param.String):
    """A short line of text. It must never be opened as a path: the page can set it."""

    __slots__ = ()

    def __init__(self, default: str, label: str, doc: str, **about: Unpack[Presentation]) -> None:
        super().__init__(default, label, doc, {}, about)

    def clean(self, value: Any) -> str:
        if not isinstance(value, str) or len(value) > 500 or not value.isprintable():
            raise self.refusal(value)
        return value

    def allowed(self) -> str:
        return "one line of at most 500 characters"


class Date(Text):
    """A day, as ISO 8601 writes it; empty for none."""

    __slots__ = ()

    def clean(self, value: Any) -> str:
        text = (
            super().clean(value.isoformat() if isinstance(value, datetime.date) else value).strip()
        )
        try:
            day = text and datetime.datetime.fromisoformat(text).date().isoformat()
        except ValueError:
            raise self.refusal(value) from None
        if day and not "1980" < day < "2200":
            raise self.refusal(value)
        return day

    def allowed(self) -> str:
        return "a date such as 2021-03-19"


class Letters(Text):
    """Some of a few options, written as their letters: "GE" of {"G": "GPS", "E": "Galileo", …}."""

    __slots__ = ()

    def __init__(
        self,
        default: str,
        options: Mapping[str, str],
        label: str,
        doc: str,
        **about: Unpack[Presentation],
    ) -> None:
        Field.__init__(self, default, label, doc, {"options": dict(options)}, about)

    @property
    def options(self) -> dict[str, str]:
        return self.metadata["options"]

    def chosen(self, text: str) -> str:
        """The letters of `text` in the options' order. A run calls it: any text can be stored."""
        letters = set(text.upper()) - set(", +")
        if not letters or not letters <= set(self.options):
            *most, last = (f"{letter} ({name})" for letter, name in self.options.items())
            raise SettingError(
                f"{self.name} must be some of the letters {', '.join(most)} and {last}, "
                f"not '{text[:20]}'."
            )
        return "".join(letter for letter in self.options if letter in letters)


class Satellites(Text):
    """Satellites to leave out, stored in order as "E05, G12"; "g12 e5" and a list are taken too."""

    __slots__ = ()

    def __init__(self, **about: Unpack[Presentation]) -> None:
        doc = "Such as G12, E05. A click on a satellite in a plot offers to add it."
        super().__init__("", "Satellites left out", doc, **about)

    def clean(self, value: Any) -> str:
        listed = isinstance(value, list | tuple)
        text = " ".join(map(str, value)) if listed else value
        if not isinstance(text, str) or len(text) > 2000:
            raise self.refusal(value)
        words = re.findall(r"[^,;\s]+", text.upper())
        if not all(re.fullmatch(r"[GRECJIS][0-9]{1,3}", word) for word in words):
            raise self.refusal(value)
        return ", ".join(sorted({f"{word[0]}{int(word[1:]):02}" for word in words}))

    def allowed(self) -> str:
        return "satellites such as G12, E05, or none"

    @staticmethod
    def names(text: str) -> tuple[str, ...]:
        """The satellites in a stored value."""
        return tuple(text.replace(",", " ").split())


class Files(Field):
    """Paths of input files, stored as a tuple. The page fills it from uploads alone.

    A pattern is stored as the files that match it, so sessions and studies see only files.
    `kinds` are the file kinds, as `inspect` names them, that the drop zone offers to this role.
    """

    __slots__ = ()

    def __init__(
        self,
        kinds: tuple[str, ...],
        label: str,
        doc: str,
        *,
        many: bool = False,
        **about: Unpack[Presentation],
    ) -> None:
        # A negative precedence hides it from `pn.Param`, where a visitor could type any path.
        super().__init__((), label, doc, {"kinds": kinds, "many": many}, about, precedence=-1)

    @property
    def kinds(self) -> tuple[str, ...]:
        return self.metadata["kinds"]

    @property
    def many(self) -> bool:
        return self.metadata["many"]

    def clean(self, value: Any) -> tuple[str, ...]:
        return self.names([path for name in self.names(value) for path in expanded(name)])

    def names(self, value: Any) -> tuple[str, ...]:
        """The value as a list of names, with no look at the disk."""
        paths = value if isinstance(value, list | tuple) else [value] if value else []
        if not all(isinstance(path, str | os.PathLike) for path in paths):
            raise self.refusal(value)
        if len(paths) > 1 and not self.many:
            raise SettingError(f"{self.name} takes one file, not {len(paths)}.")
        return tuple(os.fspath(path) for path in paths)

    def allowed(self) -> str:
        return "a list of files" if self.many else "a file"

    def parse(self, text: str) -> tuple[str, ...]:
        if not self.many or os.path.lexists(expanded(text)[0]):
            return self.clean(text)
        names = (name.replace("\\,", ",").strip() for name in re.split(r"(?<!\\),", text))
        return self.clean([name for name in names if name])

    def format(self, value: Any) -> str:
        return ",".join(path.replace(",", "\\,") if self.many else path for path in value)


def _is_number(value: Any) -> bool:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return False
    return isinstance(value, numbers.Integral) or math.isfinite(value)
