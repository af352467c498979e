"""The controls of the page's study panel, built for one lab."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...engine.lab.ensemble import Sweep
from ...engine.lab.fields import Choice, Field, Integer, Number, Request, Switch, Text
from ...engine.lab.settings import Settings
from ...layouts.studies.merits import Merit
from ..studies.plan import SEED, parse_sweep

NOTHING = "_nothing"
SWEEPS = (("first_sweep", "first_values"), ("second_sweep", "second_values"))
MOST_RUNS = 10_000
VALUES_HELP = "A list such as 1,2,5; or for numbers FIRST:LAST:COUNT, with :log for equal ratios."


def form_class(
    lab: type[Settings], merits: Mapping[str, Merit], merit: Merit | None, mapped: bool
) -> type[Settings]:
    """`merit` is the figure shown, and `mapped` says whether as a heat map."""
    options = {NOTHING: "Nothing", **sweepable(lab)}
    figures = {name: one.axis.title for name, one in merits.items()} or {"": ""}
    methods = {series.method: series.label for series in merit.series} if merit else {"": ""}

    def swept(count: int) -> Callable[[Any], bool]:
        return lambda form: all(getattr(form, name) != NOTHING for name, _ in SWEEPS[:count])

    def values(count: int) -> Text:
        def hint(form: Any) -> str:
            found = sweeps_of(form, lab)[count - 1 :]
            if not found:
                return ""
            return f"{len(found[0].values)} values; each {found[0].field.allowed()}"

        return Text("", "Values", VALUES_HELP, group="Study", when=swept(count), hint=hint)

    def shown(choices: dict[str, str], label: str, doc: str, when: bool, at: int = 0) -> Choice:
        return Choice(list(choices)[at], choices, label, doc, group="Show", when=lambda _: when)

    compared = len(methods) > 1
    fields = {
        "runs": Integer(
            20,
            (1, MOST_RUNS),
            "Runs",
            "Seeds to try at each point, counted up from the lab's seed.",
            log=True,
            group="Study",
        ),
        "first_sweep": Choice(NOTHING, options, "Sweep", "A setting to vary.", group="Study"),
        "first_values": values(1),
        "second_sweep": Choice(
            NOTHING, options, "Second sweep", "Two make a heat map.", group="Study", when=swept(1)
        ),
        "second_values": values(2),
        "merit": shown(figures, "Figure of merit", "What the figures show.", bool(merits)),
        "reference": shown(methods, "Compare with", "Differences are from this one.", compared),
        "method": shown(methods, "Method", "Whose heat map to show.", compared and mapped, -1),
        "log": Switch(
            False,
            "Logarithmic scale",
            "For values that span decades; zero and less are left out.",
            group="Show",
            when=lambda _: bool(merits),
        ),
    }
    return type("StudyForm", (Settings,), fields)


def sweepable(lab: type[Settings]) -> dict[str, str]:
    """Labels by name. Never a file: nothing typed in the page may name a path."""
    fields = {
        name: field
        for name, field in lab.fields().items()
        if isinstance(field, Number | Choice | Switch)
        and not isinstance(field, Request)
        and name != SEED
    }
    # A menu cannot have two entries of one label, and a group may have both.
    uses = Counter(field.label for field in fields.values())
    return {
        name: field.label if uses[field.label] == 1 else f"{field.label} ({name})"
        for name, field in fields.items()
    }


def sweeps_of(form: Settings, lab: type[Settings]) -> tuple[Sweep, ...]:
    """The sweeps that a study's form asks for."""
    sweeps = []
    for name, values in SWEEPS:
        if getattr(form, name) == NOTHING:
            break
        sweeps.append(parse_sweep(lab, getattr(form, name), getattr(form, values)))
    return tuple(sweeps)


def suggested_values(field: Field, value: Any) -> str:
    """Every option, or a few numbers around `value`: the far ends of a range can take long."""
    if isinstance(field, Choice):
        return ",".join(field.options)
    if not isinstance(field, Number):
        return "false,true"
    low, high = field.bounds
    if field.log and value > 0:
        numbers = value * 2.0 ** np.arange(-2, 3)
    else:
        step = max(abs(value) / 4 or (high - low) / 10, isinstance(field, Integer))
        step = min(step, (high - low) / 4)
        numbers = np.clip(value - 2 * step, low, high - 4 * step) + step * np.arange(5)
    rounded = [round(n) if isinstance(field, Integer) else float(f"{n:.3g}") for n in numbers]
    kept = dict.fromkeys(field.clean(min(max(number, low), high)) for number in rounded)
    return ",".join(field.format(number).removesuffix(".0") for number in kept)
