"""Errors a user can cause and mend. Their text is shown as it is, without a traceback."""

import difflib
from collections.abc import Iterable


class WorkbenchError(Exception):
    """Base of every error whose message is meant for the user."""


class SettingError(WorkbenchError, ValueError):
    """A setting is unknown, out of range, or impossible together with the others."""


class InputError(WorkbenchError, ValueError):
    """A file is missing, unreadable or unfit for its role."""


class MethodError(WorkbenchError, ValueError):
    """A method of one's own cannot be loaded, or gave an answer that is of no use."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence naming the nearest known word, with a leading space; empty if none is near."""
    nearest = difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=0.55)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""
