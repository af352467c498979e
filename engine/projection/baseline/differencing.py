"""A base and a rover to single differences."""

from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...gnss.gps_time import nearest_epochs, usual_interval_s
from ...gnss.orbits.navigation import Navigation
from ...gnss.receivers.antennas import Antennas
from ...gnss.receivers.observations import Observations
from ...gnss.receivers.time_tags import reception_times_s
from ...numerics.arrays import Bools, Floats, Ints
from ..rough import locate
from ..signals import Signals, Singles
from .receivers import Plan, base_errors, measure, orbits_of, phase_centres_m, sight

# What differencing usually leaves at the zenith, per metre of baseline; the ionosphere is L1's.
IONOSPHERE_PER_M, TROPOSPHERE_PER_M = 1e-6, 0.3e-6
# The standard atmosphere misses this much for each metre that the rover is above the base.
TROPOSPHERE_PER_HEIGHT_M = 3e-5
TROPOSPHERE_SCALE_HEIGHT_M = 7400.0
# Farther off, the base's sky is too unlike the rover's to place it with.
SAME_SKY_M = 100_000.0
# A signal's weakness is 1 at this C/N₀, and tenfold for each 10 dB less.
STRONG_DBHZ = 45.0
# The pseudorange noise of a signal of weakness 1, until the recording's own is known.
WEAK_CODE_M = 0.2
LEAST_SINE = 0.05
# After a longer break in the data, a slip could hide in the drift.
MAX_GAP_S, MAX_GAP_STEPS = 60.0, 3.0
BLOCK_EPOCHS = 3000


class Reception(NamedTuple):
    """The settings that the differences depend on."""

    systems: str
    frequencies: int
    excluded_satellites: str
    elevation_mask_deg: float
    cn0_mask_dbhz: float
    receiver_code_sigma_m: float
    receiver_phase_sigma_m: float
    correlation_time_s: float


class Differenced(NamedTuple):
    """The signals' standard deviations are still those of their elevation alone."""

    signals: Signals
    weakness: Singles  # (N, 2) at the rover and at the base
    channels: tuple[str, ...]
    base_age_s: Floats
    without_base: int  # rover epochs left out, by cause
    without_sky: int
    without_orbits: tuple[str, ...]


def difference(
    rover: Observations, base: Observations, base_m: Floats, navigation: Navigation,
    antennas: Antennas | None, plan: Plan, reception: Reception,
) -> Differenced:  # fmt: skip
    """`base_m` is the base's antenna at each of its epochs."""
    blocks = _Blocks(rover, base, base_m, navigation, antennas, plan, reception)
    for first in range(0, len(rover.time_s), BLOCK_EPOCHS):
        blocks.add(first, min(first + BLOCK_EPOCHS, len(rover.time_s)))
    columns = {name: np.concatenate(blocks.columns.pop(name)) for name in list(blocks.columns)}
    if not len(columns["tag_s"]):
        masks = f"{reception.elevation_mask_deg:g}° mask"
        if reception.cn0_mask_dbhz:
            masks = f"{reception.elevation_mask_deg:g}° and {reception.cn0_mask_dbhz:g} dB-Hz masks"
        raise InputError(
            f"No epoch of {rover.name} can be positioned against {base.name}: that takes four "
            f"satellites with orbits, above the {masks} at both, well spread over the sky."
        )
    used = np.bincount(columns["channel"], minlength=len(plan.names)) > 0
    columns["channel"] = (np.cumsum(used, dtype=np.int32) - np.int32(1))[columns["channel"]]
    names = tuple(name for name, is_used in zip(plan.names, used, strict=True) if is_used)
    both_receivers = np.sqrt(1 + 1 / columns["sine"] ** 2)
    taken: dict[str, Any] = {name: columns[name] for name in Signals._fields if name in columns}
    signals = Signals(
        **taken,
        time_s=reception_times_s(columns["tag_s"], columns["clock_m"]),
        first=np.concatenate([[0], np.cumsum(columns["count"])]),
        code_sigma_m=np.float32(reception.receiver_code_sigma_m) * both_receivers,
        phase_sigma_m=np.float32(reception.receiver_phase_sigma_m) * both_receivers,
        delay_m=np.zeros_like(both_receivers),
        wavelength_m=blocks.wavelength_m[used],
        group=plan.group[used],
        satellite=plan.satellite[used],
        glonass=np.array([name[0] == "R" for name in names]),
    )
    without_sky = len(rover.time_s) - len(signals.time_s) - blocks.without_base
    no_orbit = np.flatnonzero(blocks.tracked & ~blocks.has_orbit)
    return Differenced(
        signals, columns["weakness"], names, columns["age_s"], blocks.without_base, without_sky,
        tuple(plan.satellites[index] for index in no_orbit),
    )  # fmt: skip


class _Blocks:
    """Differences so many epochs at a time, so that a day needs no full table."""

    def __init__(
        self, rover: Observations, base: Observations, base_m: Floats, navigation: Navigation,
        antennas: Antennas | None, plan: Plan, reception: Reception,
    ) -> None:  # fmt: skip
        self._rover, self._base, self._base_m = rover, base, base_m
        self._navigation, self._antennas = navigation, antennas
        self._plan, self._reception = plan, reception
        self._longest_gap_s = max(MAX_GAP_S, MAX_GAP_STEPS * usual_interval_s(rover.time_s))
        self._arc = np.zeros(len(plan.names), np.int64)
        self._placed_at_s = -np.inf
        self.columns: dict[str, list[np.ndarray]] = {}
        self.wavelength_m = np.zeros(len(plan.names))
        self.tracked, self.has_orbit = np.zeros((2, len(plan.satellites)), bool)
        self.without_base = 0

    def add(self, first: int, last: int) -> None:
        plan, reception, satellite = self._plan, self._reception, self._plan.satellite
        # The epoch before the block is differenced again, to tell where lock was lost since.
        epochs = np.arange(max(first - 1, 0), last)
        rover = self._rover.take(epochs)
        time_s = rover.time_s
        own, self.wavelength_m = measure(rover, plan.rover_codes, plan)
        other, age_s = base_errors(
            self._base, self._base_m, self._navigation, self._antennas, plan, time_s
        )
        base_m = self._base_m[nearest_epochs(time_s[:1], self._base.time_s)[0]]
        orbits = orbits_of(self._navigation, plan, time_s, own.code_m, time_s)
        cn0_dbhz = np.clip(np.stack([own.cn0_dbhz, other.cn0_dbhz], -1), 15, 60, dtype=np.float32)
        weakness = np.nan_to_num(10 ** ((STRONG_DBHZ - cn0_dbhz) / 10))
        too_weak = np.fmin(own.cn0_dbhz, other.cn0_dbhz) < reception.cn0_mask_dbhz
        code_m = np.where(too_weak, np.nan, own.code_m - other.code_m)

        # The rover's troposphere and elevations are the base's until it has been placed once.
        seen = sight(orbits, base_m[None])
        for _ in range(2):
            in_view = (seen.elevation_deg >= reception.elevation_mask_deg)[:, satellite]
            sine = np.maximum(-seen.local[..., 2], LEAST_SINE)[:, satellite]
            variance_m2 = reception.receiver_code_sigma_m**2 * (1 + 1 / sine**2)
            variance_m2 += WEAK_CODE_M**2 * (weakness[..., 0] + weakness[..., 1])
            range_m = np.where(in_view, code_m - seen.delay_m[:, satellite], np.nan)
            rough = locate(seen.satellite_m, satellite, range_m, variance_m2, plan.group, base_m)
            placed = np.isfinite(rough.position_m[:, 0])
            place_m = np.where(placed[:, None], rough.position_m, base_m)
            seen = sight(orbits, place_m)
            if np.linalg.norm(place_m - base_m, axis=1).max() < SAME_SKY_M:
                break

        model_m = (seen.range_m + seen.delay_m)[:, satellite]
        model_m += phase_centres_m(self._antennas, rover, plan, seen)
        phase_m = np.where(in_view & ~too_weak, own.phase_m - other.phase_m - model_m, np.nan)
        code_m = np.where(rough.used, code_m - model_m, np.nan)
        kept = np.flatnonzero(placed & (epochs >= first))
        present = (np.isfinite(code_m) | np.isfinite(phase_m))[kept]
        row, channel = np.nonzero(present)
        cell, sky = (kept[row], channel), (kept[row], satellite[channel])
        # The troposphere thins with height, and the rough position may be tens of metres off.
        up = place_m / np.linalg.norm(place_m, axis=1, keepdims=True)
        thinning = seen.troposphere_m[sky][:, None] / TROPOSPHERE_SCALE_HEIGHT_M * up[cell[0]]
        offset_m = (place_m - base_m)[kept]
        length_m = np.linalg.norm(offset_m, axis=1)
        height_m = np.sum(offset_m * (up[kept] + base_m / np.linalg.norm(base_m)), axis=1) / 2
        block = {
            "tag_s": time_s[kept],
            "clock_m": np.nanmedian((own.code_m - model_m)[kept], axis=1),
            "rough_m": place_m[kept],
            "count": present.sum(axis=1),
            "age_s": age_s[kept],
            "ionosphere_m": IONOSPHERE_PER_M * length_m,
            "troposphere_m": np.hypot(
                TROPOSPHERE_PER_M * length_m, TROPOSPHERE_PER_HEIGHT_M * height_m
            ),
            "channel": channel.astype(np.int32),
            "arc": self._arcs(own.arc + other.arc, time_s, placed)[cell].astype(np.int32),
            "direction": (seen.direction[sky] - thinning).astype(np.float32),
            "sine": np.maximum(-seen.local[..., 2][sky], LEAST_SINE).astype(np.float32),
            "code_m": code_m[cell],
            "phase_m": phase_m[cell],
            "weakness": weakness[cell],
        }
        for name, values in block.items():
            self.columns.setdefault(name, []).append(values)
        self.without_base += int(np.isnan(age_s[epochs >= first]).sum())
        self.tracked[satellite[np.isfinite(own.code_m).any(axis=0)]] = True
        self.has_orbit |= np.isfinite(orbits.clock_m).any(axis=0)

    def _arcs(self, losses: Ints, time_s: Floats, placed: Bools) -> Ints:
        """Counts of lost locks and of gaps, carried on from the last block."""
        after_gap = np.zeros(len(time_s), bool)
        after_gap[placed] = np.diff(time_s[placed], prepend=self._placed_at_s) > self._longest_gap_s
        self._placed_at_s = time_s[placed].max(initial=self._placed_at_s)
        arcs = self._arc + losses - losses[0] + np.cumsum(after_gap)[:, None]
        self._arc = arcs[-1]
        return arcs
