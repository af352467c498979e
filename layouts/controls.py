"""A settings class as controls, for `assets/page/form.js`."""

from typing import Any

from ..engine.errors import WorkbenchError
from ..engine.lab.fields import Choice, Field, Files, Integer, Number, Request, Seed, Switch
from ..engine.lab.settings import Settings

DROP_ZONE = "files"


def describe(settings: type[Settings]) -> list[dict[str, Any]]:
    """The groups in order of declaration. One drop zone stands for all file fields."""
    groups: dict[str, dict[str, Any]] = {}
    has_drop_zone = False
    for name, field in settings.fields().items():
        if isinstance(field, Files) and has_drop_zone:
            continue
        title = field.about.group or "Settings"
        group = groups.setdefault(title, {"title": title, "usual": [], "advanced": []})
        if isinstance(field, Files):
            has_drop_zone = True
            group["usual"].append({"name": f"_{DROP_ZONE}", "kind": DROP_ZONE, "label": ""})
        else:
            group["advanced" if field.about.advanced else "usual"].append(_control(name, field))
    return list(groups.values())


def state(settings: Settings) -> dict[str, dict[str, Any]]:
    """Each control's text, and whether it is off its default and has any effect."""
    controls = {f"_{DROP_ZONE}": {"text": "", "changed": False, "applies": True, "hint": ""}}
    for name, field in settings.fields().items():
        if not isinstance(field, Files):
            value = getattr(settings, name)
            controls[name] = {
                "text": _text(field, value),
                "changed": value != field.default,
                "applies": bool(settings.applies(name)),
                "hint": _hint(field, settings),
            }
    return controls


def _hint(field: Field, settings: Settings) -> str:
    try:
        return field.about.hint(settings) if field.about.hint else ""
    except WorkbenchError:
        # The run reports an impossible combination.
        return ""


def _text(field: Field, value: Any) -> str:
    text = field.format(value)
    return text.removesuffix(".0") if isinstance(field, Number) else text


def _control(name: str, field: Field) -> dict[str, Any]:
    control = {
        "name": name,
        "label": field.label,
        "unit": field.about.unit,
        "help": field.doc,
        "default": _text(field, field.default),
    }
    if isinstance(field, Seed):
        return {**control, "kind": "seed"}
    if isinstance(field, Number):
        low, high = field.bounds
        whole = isinstance(field, Integer)
        slider = {
            "bounds": [low, high],
            "whole": whole,
            "step": field.step,
            "log": field.log,
        }
        return {**control, "kind": "number", **slider}
    if isinstance(field, Choice):
        return {**control, "kind": "choice", "options": list(field.options.items())}
    if isinstance(field, Switch):
        return {**control, "kind": "request" if isinstance(field, Request) else "switch"}
    return {**control, "kind": "text"}
