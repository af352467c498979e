"""A method's own parameters as settings of its lab, and back."""

from typing import Any

import param

from ..errors import MethodError
from .fields import Choice, Field, Integer, Number, Presentation, Switch, Text


def fields_of(method: Any) -> dict[str, Field]:
    """New fields, by their names as settings."""
    fields = {}
    for name, parameter in _parameters(method).items():
        try:
            field = _field(parameter, {"group": method.label})
        except (TypeError, ValueError) as error:
            cause = str(error).removeprefix("None ")
            raise MethodError(f"The parameter '{name}' of {method.__name__} {cause}") from None
        field.metadata["method"] = method
        # A copy kept by a settings object would outlive a reload.
        field.per_instance = False
        fields[f"{method.key}_{name.lower()}"] = field
    return fields


def arguments_of(method: Any, settings: Any) -> dict[str, Any]:
    """The values of its parameters in these settings."""
    values = {}
    for name, parameter in _parameters(method).items():
        value = getattr(settings, f"{method.key}_{name.lower()}")
        chosen = isinstance(parameter, param.Selector)
        values[name] = parameter.get_range()[value] if chosen else value
    return values


def _parameters(method: Any) -> dict[str, Any]:
    declared = method.param.objects(instance=False).items()
    return {name: each for name, each in declared if not each.constant}


def _field(parameter: Any, about: Presentation) -> Field:
    default, words = parameter.default, (parameter.label, " ".join((parameter.doc or "").split()))
    if isinstance(parameter, param.Boolean):
        return Switch(default, *words, **about)
    if isinstance(parameter, param.Number) and isinstance(default, int | float):
        kind = Integer if isinstance(parameter, param.Integer) else Number
        return kind(default, _bounds(parameter), *words, step=parameter.step, **about)
    if isinstance(parameter, param.Selector) and not isinstance(parameter, param.ListSelector):
        options = parameter.get_range()
        named = next((name for name, option in options.items() if option == default), "")
        return Choice(named, {name: name for name in options}, *words, **about)
    if isinstance(parameter, param.String):
        return Text(default, *words, **about)
    raise TypeError(
        "must be a Number, Integer, Boolean, Selector or String with a default, or be constant."
    )


def _bounds(parameter: Any) -> tuple[float, float]:
    """A slider needs both ends: else the soft bounds, or ten times the default."""
    reach = 10 * (abs(parameter.default) or 1)
    derived = (0 if parameter.default > 0 else -reach, reach)
    hard, soft = parameter.bounds or (None, None), parameter.softbounds or (None, None)
    given = zip(hard, soft, derived, strict=True)
    low, high = (next(end for end in ends if end is not None) for ends in given)
    return low, high
