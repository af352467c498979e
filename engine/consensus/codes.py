"""Which two GPS codes a station contributes. A satellite's bias differs from code to code."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..gnss.observations import Observations
from ..lab import Note

# RINEX 3 tracking codes by their RINEX 2 name, the most wanted first.
_FAMILIES = {
    "P1": ("1W", "1P", "1Y"),
    "C1": ("1C",),
    "P2": ("2W", "2P", "2Y", "2D"),
    "C2": ("2L", "2X", "2S", "2C"),
}
_WANTED = {
    "best": (("P1", "C1"), ("P2", "C2")),
    "p1_p2": (("P1",), ("P2",)),
    "c1_p2": (("C1",), ("P2",)),
    "c1_c2": (("C1",), ("C2",)),
}
# A more wanted code gives way to one that has over twice as many ranges.
_ENOUGH_SHARE = 0.5


class CodePair(NamedTuple):
    first: str
    second: str

    @property
    def families(self) -> str:
        return "−".join(name for code in self for name in _FAMILIES if code in _FAMILIES[name])

    @property
    def label(self) -> str:
        return f"{self.families} (C{self.first}, C{self.second})"


def choose_pair(observations: Observations, wanted: str) -> CodePair | None:
    """None if the station has no ranges of that kind; a header may list a code that is empty."""
    counts = observations.codes("G")
    chosen = []
    for families in _WANTED[wanted]:
        offered = [code for family in families for code in _FAMILIES[family] if code in counts]
        if not offered:
            return None
        enough = _ENOUGH_SHARE * max(counts[code] for code in offered)
        chosen.append(next(code for code in offered if counts[code] >= enough))
    return CodePair(*chosen)


def pair_notes(names: Sequence[str], pairs: Sequence[CodePair]) -> Iterator[Note]:
    users: dict[str, list[str]] = {}
    for name, pair in zip(names, pairs, strict=True):
        users.setdefault(pair.families, []).append(name)
    if len(users) > 1:
        listing = "; ".join(f"{pair} at {', '.join(group)}" for pair, group in users.items())
        yield Note(
            f"The code pairs differ: {listing}. A satellite's bias differs between pairs by up to "
            "a few ns; choose one code_pair to avoid that.",
            warning=True,
        )
    elif "P1−P2" not in users:
        yield Note(
            f"The biases are those of {pairs[0].families}, and the group delays those of P1−P2: "
            "expect them to differ by up to a few ns.",
            warning=True,
        )
