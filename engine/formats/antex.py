"""ANTEX files: where receiver antennas have their phase centres."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Floats
from .remarks import Remarks


class Pattern(NamedTuple):
    """One antenna on one frequency: the phase centre offset, and its variation by zenith angle."""

    offset_enu_m: Floats  # (3,) from the antenna reference point
    zenith_deg: Floats
    variation_m: Floats


@dataclass(frozen=True, eq=False)
class AntennaFile:
    """The receiver antennas of one file; satellites' phase centres cancel in a baseline."""

    name: str
    blocks: dict[str, Any]  # sidereon's, by `antenna_key`
    warnings: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()

    def patterns(self, key: str) -> dict[str, Pattern]:
        """By frequency, such as "G01". A rover may face any way, so azimuths are averaged."""
        found = {}
        for section in self.blocks[key].frequency_sections:
            north_m, east_m, up_m = section.pco_m
            samples = [
                (s.zenith_deg, s.value_m) for s in section.pcv_samples if s.azimuth_deg is None
            ]
            zenith_deg, variation_m = np.array(sorted(samples) or [(0.0, 0.0)]).T
            offset_m = np.array([east_m, north_m, up_m])
            found[section.frequency] = Pattern(offset_m, zenith_deg, variation_m)
        return found


def antenna_key(antenna_type: str) -> str:
    """The model and its radome, as in "TRM29659.00 NONE"; empty if there is no name."""
    words = antenna_type.upper().split()
    return " ".join([*words, "NONE"] if len(words) == 1 else words)


def parse_antex(data: bytes, remarks: Remarks) -> AntennaFile:
    """Read a file of format 1.4 or earlier."""
    import sidereon  # It is slow to import, and most runs have no use for it.

    try:
        antex = sidereon.load_antex(data.decode("latin-1").encode("ascii", "replace"))
    except (ValueError, sidereon.SidereonError) as error:
        raise InputError(f"{remarks.name} cannot be read as ANTEX: {error}") from None
    receivers = [
        each for each in antex.antenna_blocks if each.kind == sidereon.AntennaKind.RECEIVER
    ]
    # A model's mean calibration has no serial number, and wins over that of a single antenna.
    receivers.sort(key=lambda each: not each.serial.strip())
    blocks = {antenna_key(each.antenna_type): each for each in receivers if each.frequencies}
    if not blocks:
        raise InputError(f"{remarks.name} is an ANTEX file without any receiver antenna.")
    return AntennaFile(remarks.name, blocks)
