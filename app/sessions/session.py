"""What a session holds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from ...engine.lab.fields import Files
from ...engine.lab.settings import Settings
from .. import registry
from .recordings import Recording

FORMAT = 1
MAX_PINS = 4
# Beside a lab's settings, the keys of the methods of one's own that ran with them.
METHODS = "methods"


@dataclass(frozen=True)
class Pin:
    """A run kept for comparison. Its settings give its numbers again."""

    name: str
    lab: str
    settings: Settings


@dataclass(frozen=True)
class Session:
    """A lab left out of `settings` has its defaults.

    `elsewhere` tells what a path stands for if it is a passing copy, or was never looked for, so
    that saving the session again loses nothing.
    """

    settings: Mapping[str, Settings] = field(default_factory=dict)
    open_lab: str = field(default_factory=lambda: registry.LAB_NAMES[0])
    pins: tuple[Pin, ...] = ()
    elsewhere: Mapping[str, Recording] = field(default_factory=dict, repr=False)

    def of(self, lab: str) -> Settings:
        return self.settings[lab] if lab in self.settings else registry.lab(lab).settings()

    def with_settings(self, lab: str, settings: Settings) -> "Session":
        """A copy with `lab` open on `settings`."""
        return replace(self, settings={**self.settings, lab: settings}, open_lab=lab)

    def pins_of(self, lab: str) -> list[Pin]:
        return [pin for pin in self.pins if pin.lab == lab]

    def only(self, lab: str) -> "Session":
        """A copy with the other labs at their defaults."""
        return replace(self, settings={lab: self.of(lab)}, pins=tuple(self.pins_of(lab)))

    def paths(self) -> Iterator[str]:
        """Every file that a lab or a pin names."""
        for settings in (*self.settings.values(), *(pin.settings for pin in self.pins)):
            for name, kind in settings.fields().items():
                if isinstance(kind, Files):
                    yield from getattr(settings, name)

    def inputs(self) -> list[str]:
        """Every place of a recording, fleet, truth or bundle that it reads: never to be written."""
        carried = (place for recording in self.elsewhere.values() for place in recording.places)
        return [*self.paths(), *carried]
