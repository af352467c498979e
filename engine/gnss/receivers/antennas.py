"""What a receiver antenna's phase centre adds to a range."""

from collections.abc import Sequence

import numpy as np

from ...formats.antex import AntennaFile, Pattern, antenna_key
from ...formats.remarks import listed
from ...numerics.arrays import Floats
from ..constants import carrier_hz


class Antennas:
    """The calibrations in some ANTEX files."""

    def __init__(self, files: Sequence[AntennaFile]) -> None:
        self.name = listed([file.name for file in files])
        self._file_of = {key: file for file in files for key in file.blocks}

    def calibration_of(self, antenna_type: str) -> str:
        """The antenna's entry, or that of its model without a radome; empty if there is none."""
        key = antenna_key(antenna_type)
        keys = (key, antenna_key(key.partition(" ")[0]))
        return next((each for each in keys if each in self._file_of), "")

    def delays_m(self, antenna_type: str, bands: Sequence[str], towards_enu: Floats) -> Floats:
        """(epochs, C) to add to ranges from the antenna reference point; 0 if not calibrated.

        `bands` (C,) are such as "G2", and `towards_enu` (epochs, C, 3) points at the satellites.
        """
        delay_m = np.zeros(towards_enu.shape[:2])
        if key := self.calibration_of(antenna_type):
            patterns = self._file_of[key].patterns(key)
            for band in set(bands):
                offset_m, zenith_deg, variation_m = _nearest(patterns, band)
                own = np.array(bands) == band
                angle_deg = np.degrees(np.arccos(np.clip(towards_enu[:, own, 2], -1, 1)))
                delay_m[:, own] = np.interp(angle_deg, zenith_deg, variation_m)
                delay_m[:, own] -= towards_enu[:, own] @ offset_m
        return delay_m


def _nearest(patterns: dict[str, Pattern], band: str) -> Pattern:
    """Many antennas are calibrated on GPS L1 and L2 alone, which then serve the bands nearby."""

    def unlikeness(label: str) -> tuple[float, bool]:
        apart_hz = abs(carrier_hz(label[:1], label[-1:], 0) - carrier_hz(band[0], band[1], 0))
        return float(np.nan_to_num(apart_hz, nan=np.inf)), label[:1] != band[0]

    return patterns[min(patterns, key=unlikeness)]
