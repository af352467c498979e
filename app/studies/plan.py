"""What a study runs: a lab's settings, repeated over seeds, at every point of up to two sweeps."""

import functools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from ...engine.errors import SettingError
from ...engine.lab import Lab
from ...engine.lab.ensemble import Sweep, sweep_points
from ...engine.lab.fields import Field, Files, Integer, Number
from ...engine.lab.methods import with_methods
from ...engine.lab.settings import Settings

SEED = "seed"
MOST_SWEEPS = 2
MOST_VALUES = 1000
MOST_TASKS = 1_000_000


@dataclass(frozen=True)
class Plan:
    """Task `number` is run `number // len(points)` at point `number % len(points)`.

    So all points fill in evenly, and more runs only add numbers at the end.
    """

    lab: Lab
    settings: Settings
    runs: int
    sweeps: tuple[Sweep, ...] = ()

    def __post_init__(self) -> None:
        names = [sweep.name for sweep in self.sweeps]
        if len(names) > MOST_SWEEPS:
            raise SettingError(f"A study sweeps one or two settings, not {len(names)}.")
        if len(set(names)) < len(names):
            raise SettingError(f"{names[0]} is swept twice; give all its values in one sweep.")
        if SEED in names:
            raise SettingError("The seed cannot be swept: every run has its own already.")
        if self.runs < 1:
            raise SettingError(f"A study needs at least 1 run, not {self.runs}.")
        if self.size > MOST_TASKS:
            raise SettingError(f"That makes {self.size:,} runs; a study holds {MOST_TASKS:,}.")
        if methods := self.settings.methods:
            # A method's file may be saved again while the study runs.
            kind = with_methods(cast(type, self.lab.settings), *methods.values())
            object.__setattr__(self, "settings", kind(**self.settings.changed()))

    @property
    def size(self) -> int:
        return self.runs * math.prod(len(sweep.values) for sweep in self.sweeps)

    @functools.cached_property
    def points(self) -> list[dict[str, Any]]:
        return sweep_points(self.sweeps)

    @property
    def fingerprints(self) -> dict[str, str]:
        """The checksum of each method of one's own, by key."""
        return {key: method.fingerprint for key, method in self.settings.methods.items()}

    def seed(self, run: int) -> int:
        """The `seed` setting plus the run's index, whatever the point or the worker."""
        return (getattr(self.settings, SEED) + run) % 2**32

    def place(self, number: int) -> tuple[int, int]:
        """The point and the run of a task."""
        run, point = divmod(number, len(self.points))
        return point, run

    def changes(self, point: int, run: int) -> dict[str, Any]:
        """What one run changes in the study's settings."""
        return {SEED: self.seed(run), **self.points[point]}

    def continues(self, earlier: "Plan") -> bool:
        """Whether the earlier plan's tasks are the first of this one's."""
        same = (self.settings.values(), self.sweeps) == (earlier.settings.values(), earlier.sweeps)
        return same and self.fingerprints == earlier.fingerprints and self.runs >= earlier.runs

    def warnings(self) -> list[str]:
        """Of what is varied, yet has no effect at any point."""
        trial = self.settings.replace()

        def applies(name: str, point: dict[str, Any]) -> bool:
            for swept, value in point.items():
                setattr(trial, swept, value)
            return trial.applies(name)

        def idle(name: str) -> bool:
            return not any(applies(name, point) for point in self.points)

        found = [
            f"{s.name} has no effect with these settings." for s in self.sweeps if idle(s.name)
        ]
        if self.runs > 1 and idle(SEED):
            found.append(
                "The seed has no effect with these settings, so the runs at a point are all the "
                "same and their intervals mean nothing. One run is enough."
            )
        return found


def parse_sweep(settings: type[Settings], name: str, text: str) -> Sweep:
    """Values as `V1,V2,…`, or for a number as `FIRST:LAST:COUNT` or `FIRST:LAST:COUNT:log`."""
    field = settings.field(name)
    words = [word.strip() for word in re.split(r"(?<!\\),", text) if word.strip()]
    values: list[Any] = []
    for word in words:
        if isinstance(field, Number) and ":" in word:
            values += [value for value in _range(field, word) if value not in values]
        elif (value := _value(field, word)) in values:
            raise SettingError(f"The sweep of {name} gives {word} twice.")
        else:
            values.append(value)
        if len(values) > MOST_VALUES:
            raise SettingError(f"The sweep of {name} has more than {MOST_VALUES:,} values.")
    if not values:
        raise SettingError(f"The sweep of {name} has no values; each must be {field.allowed()}.")
    return Sweep(name, field, tuple(sorted(values) if isinstance(field, Number) else values))


def parse_sweeps(settings: type[Settings], assignments: Sequence[str]) -> tuple[Sweep, ...]:
    """Sweeps from NAME=VALUES."""
    sweeps = []
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise SettingError(f"--sweep takes NAME=V1,V2,…, not '{assignment}'.")
        sweeps.append(parse_sweep(settings, name.strip(), text))
    return tuple(sweeps)


def _value(field: Field, word: str) -> Any:
    if isinstance(field, Files):
        return field.clean(word.replace("\\,", ","))
    return field.parse(word.replace("\\,", ","))


def _range(field: Number, word: str) -> list[Any]:
    parts = [part.strip() for part in word.split(":")]
    by_ratios = parts[3:] == ["log"]
    count = (
        int(parts[2]) if len(parts) == 3 + by_ratios and re.fullmatch(r"\d{1,4}", parts[2]) else 0
    )
    if not 2 <= count <= MOST_VALUES:
        raise SettingError(
            f"A range of {field.name} is FIRST:LAST:COUNT or FIRST:LAST:COUNT:log, with a count "
            f"from 2 to {MOST_VALUES}, not '{word}'."
        )
    first, last = field.parse(parts[0]), field.parse(parts[1])
    if by_ratios and min(first, last) <= 0:
        raise SettingError(f"A log range of {field.name} needs ends above 0, not '{word}'.")
    inner = (np.geomspace if by_ratios else np.linspace)(first, last, count)[1:-1].tolist()
    # Rounded, so that 0.1:0.5:5 holds 0.3 and not 0.30000000000000004.
    rounded = [round(v) if isinstance(field, Integer) else float(f"{v:.10g}") for v in inner]
    return list(dict.fromkeys([first, *map(field.clean, rounded), last]))
