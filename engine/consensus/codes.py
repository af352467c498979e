"""Which two codes of each constellation a station gives. A DCB belongs to one such pair."""

from collections.abc import Sequence
from typing import NamedTuple

from ..gnss.constants import L1_HZ, L2_HZ, LIGHT_SPEED_M_S, SYSTEM_NAMES, carrier_hz
from ..gnss.receivers.observations import Observations, ranked_codes

# RINEX 3 tracking codes of GPS by their RINEX 2 name, the most wanted first.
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
# Pairs of RINEX bands, the most wanted first. The first is that of the broadcast group delay.
BANDS = {"G": ("12", "15"), "E": ("15", "17"), "C": ("26", "15", "27", "25", "16", "17")}
# A more wanted code gives way to one that has over twice as many pseudoranges.
_ENOUGH_SHARE = 0.5


class CodePair(NamedTuple):
    """Two tracking codes of a constellation, such as "G", "1W" and "2W"."""

    system: str
    first: str
    second: str

    @property
    def codes(self) -> str:
        return f"C{self.first}-C{self.second}"

    @property
    def label(self) -> str:
        return f"{SYSTEM_NAMES[self.system]} {self.codes}"

    @property
    def bands(self) -> str:
        return self.first[0] + self.second[0]

    @property
    def carriers_hz(self) -> tuple[float, float]:
        return carrier_hz(self.system, self.first[0]), carrier_hz(self.system, self.second[0])

    @property
    def scale(self) -> float:
        """Brings its geometry-free combination to the ionospheric delay of GPS's P2 − P1."""
        first_hz, second_hz = self.carriers_hz
        return (L2_HZ**-2 - L1_HZ**-2) / (second_hz**-2 - first_hz**-2)

    @property
    def metres_per_ns(self) -> float:
        """What a nanosecond of DCB is in the scaled combination."""
        return LIGHT_SPEED_M_S * 1e-9 * self.scale


P1_P2 = CodePair("G", "1W", "2W")


def family(system: str, code: str) -> str:
    """What codes with nearly the same satellite bias share: GPS's RINEX 2 name, or the band."""
    named = (name for name, codes in _FAMILIES.items() if system == "G" and code in codes)
    return next(named, code[0])


def choose_pairs(observations: Observations, systems: str, wanted: str) -> list[CodePair]:
    """One for each constellation that has two bands. A `wanted` GPS pair must be among them."""
    offers = {system: _by_bands(observations, system) for system in systems}
    if "G" in systems:
        gps = _gps_pair(observations, wanted)
        if wanted != "best" and not gps:
            return []
        offers["G"] = gps or offers["G"]
    return [pair for pair in offers.values() if pair]


def _gps_pair(observations: Observations, wanted: str) -> CodePair | None:
    counts = observations.codes("G")
    chosen = []
    for families in _WANTED[wanted]:
        offered = [code for name in families for code in _FAMILIES[name] if code in counts]
        if not offered:
            return None
        chosen.append(offered[_first_with_enough([counts[code] for code in offered])])
    return CodePair("G", *chosen)


def _by_bands(observations: Observations, system: str) -> CodePair | None:
    counts = observations.codes(system)
    ranked = ([ranked_codes(observations, system, band) for band in two] for two in BANDS[system])
    offered = [
        CodePair(system, first[0], second[0]) for first, second in ranked if first and second
    ]
    if not offered:
        return None
    return offered[_first_with_enough([min(counts[p.first], counts[p.second]) for p in offered])]


def _first_with_enough(counts: Sequence[int]) -> int:
    return next(at for at, count in enumerate(counts) if count >= _ENOUGH_SHARE * max(counts))
