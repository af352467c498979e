"""What a reader has to say about a file, gathered so that a thousand faults make one line."""

from collections.abc import Sequence

import numpy as np

NOT_USED = "this constellation is not used"
DECIMAL_COMMAS = "numbers have decimal commas, which the format does not allow; read as points."


class Remarks:
    """`warnings` tell of damage or doubt; `skipped` of what is sound but of no use here."""

    def __init__(self, name: str, warnings: Sequence[str] = ()) -> None:
        self.name = name
        self.warnings = list(warnings)
        self.skipped: list[str] = []

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.name}: {text}")

    def dropped(self, lines: Sequence[int] | np.ndarray, thing: str, why: str) -> None:
        """Warn of things left out at these line numbers, if there are any."""
        if len(lines):
            where = "line" if len(lines) == 1 else "first at line"
            self.warn(f"skipped {counted(len(lines), thing)} {why} ({where} {min(lines)}).")

    def skip(self, count: int, thing: str, why: str) -> None:
        if count:
            self.skipped.append(f"{counted(count, thing)}: {why}")

    def reasons(self) -> str:
        """All of it, to follow a refusal."""
        told = [text.removeprefix(f"{self.name}: ").rstrip(".") for text in self.warnings]
        told += [f"skipped {text}" for text in self.skipped]
        return f" ({'; '.join(told[:4])})" if told else ""


def counted(count: int, thing: str) -> str:
    """Such as "1 epoch" or "1,200 epochs"."""
    plural = thing.removesuffix("is") + "ides" if thing.endswith("ephemeris") else thing + "s"
    return f"{count:,} {thing if count == 1 else plural}"


def listed(names: Sequence[str], most: int = 8) -> str:
    """Such as "G01, G02 and 3 more"."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
