"""The base of every lab's settings."""

from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar, Self

import param

from ..errors import SettingError, did_you_mean
from .fields import Field


class Settings(param.Parameterized):
    """Fields declared once; widgets, `--set`, sessions, links and sweeps all derive from them."""

    # The lab's methods of one's own by key, which `methods.register` keeps.
    methods: ClassVar[Mapping[str, Any]] = {}
    # Defaults of a release that have changed since. A study that it began resumes with them.
    former_defaults: ClassVar[Mapping[str, Any]] = {}

    def __init__(self, **values: Any) -> None:
        super().__init__(**{name: self.field(name).clean(value) for name, value in values.items()})

    def __reduce__(self) -> tuple[Any, ...]:
        # A copy has the values alone, and not the widgets that watch them.
        return partial(type(self), **self.changed()), ()

    @classmethod
    def fields(cls) -> dict[str, Field]:
        """Every field, in the order of declaration."""
        declared = cls.param.objects(instance=False)
        return {name: field for name, field in declared.items() if cls._offers(field)}

    @classmethod
    def field(cls, name: str) -> Field:
        found = cls.param.objects(instance=False).get(name)
        if not cls._offers(found):
            hint = did_you_mean(name, cls.fields())
            key, _, parameter = name.partition("_")
            if parameter and not any(known.startswith(key) for known in cls.fields()):
                hint += f" If '{key}' is a method of your own, load it with --plugin FILE."
            raise SettingError(f"There is no setting '{name}'.{hint}")
        return found

    @classmethod
    def _offers(cls, found: object) -> bool:
        owners = (None, *cls.methods.values())
        return isinstance(found, Field) and found.metadata.get("method") in owners

    @classmethod
    def parse(cls, texts: Mapping[str, str]) -> dict[str, Any]:
        """Values from their text forms, as `--set` and links give them."""
        return {name: cls.field(name).parse(text) for name, text in texts.items()}

    def values(self) -> dict[str, Any]:
        """Every setting's value, by name."""
        return {name: getattr(self, name) for name in self.fields()}

    def changed(self) -> dict[str, Any]:
        """The values that differ from their defaults."""
        fields = self.fields()
        return {name: new for name, new in self.values().items() if new != fields[name].default}

    def replace(self, **changes: Any) -> Self:
        """A copy with some values changed."""
        return type(self)(**{**self.changed(), **changes})

    def applies(self, name: str) -> bool:
        """Whether this field has any effect, given the others."""
        when = self.field(name).about.when
        return when is None or when(self)
