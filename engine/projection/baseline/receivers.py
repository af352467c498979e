"""One receiver's code and phase by channel, and the base's brought to the rover's epochs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...gnss.atmosphere import troposphere_m
from ...gnss.constants import LIGHT_SPEED_M_S, SYSTEM_NAMES
from ...gnss.frames import at_reception, enu_rotation
from ...gnss.gps_time import nearest_epochs
from ...gnss.orbits.navigation import Navigation
from ...gnss.receivers.antennas import Antennas
from ...gnss.receivers.observations import Observations, choose_codes
from ...numerics.arrays import Bools, Floats, Ints
from ..scenario import linearise

# A base epoch this near is used as it is; the satellites' motion is modelled in any case.
SAME_EPOCH_S = 0.05
MAX_BRIDGED_S = 61.0
MAX_EXTRAPOLATED_S = 2.0
BASE_SLIP_CYCLES = 0.7
# GPS's encrypted L2 is tracked with the help of L1, and is far better than its own C/N₀ says.
SEMI_CODELESS, SEMI_CODELESS_LOSS_DB = ("2W", "2P", "2Y", "2D"), 3.0


class Plan(NamedTuple):
    """The C channels, group by group. Each receiver has {"G": "1C", …} for each frequency."""

    satellites: tuple[str, ...]
    satellite: Ints  # (C,) index into `satellites`
    frequency: Ints
    group: Ints
    names: tuple[str, ...]
    rover_codes: Sequence[Mapping[str, str]]
    base_codes: Sequence[Mapping[str, str]]
    glonass_channels: Mapping[str, int]


class Measured(NamedTuple):
    """(E, C) arrays. `arc` counts losses of lock; a phase of unknown half cycle is missing."""

    code_m: Floats
    phase_m: Floats
    cn0_dbhz: Floats
    arc: Ints


class Sight(NamedTuple):
    """(E, S) geometry from given positions. `delay_m` is what a range holds besides distance."""

    satellite_m: Floats  # (E, S, 3)
    range_m: Floats
    direction: Floats  # (E, S, 3) ∂range/∂p
    local: Floats  # the same in east, north and up
    elevation_deg: Floats
    troposphere_m: Floats
    delay_m: Floats


class Orbits(NamedTuple):
    """Satellites at transmission; NaN if unknown or unhealthy."""

    position_m: Floats  # (E, S, 3)
    clock_m: Floats


def plan_channels(
    rover: Observations, base: Observations, navigation: Navigation, systems: str,
    frequencies: int, excluded: Sequence[str] = (),
) -> Plan:  # fmt: skip
    """The satellites and signals that both receivers have."""
    chosen = [choose_codes([rover, base], frequency, systems) for frequency in range(frequencies)]
    known = {system for codes, _ in chosen for system in codes}
    glonass_channels = {
        **navigation.glonass_channels,
        **base.glonass_channels,
        **rover.glonass_channels,
    }
    # Precise orbits do not say on which frequency a GLONASS satellite sends.
    untuned = [name for name in rover.satellites if name[0] == "R" and name not in glonass_channels]
    common = tuple(
        name
        for name in rover.satellites
        if name in base.satellites and name[0] in known and name not in (*excluded, *untuned)
    )
    if len(common) < 4:
        wanted = ", ".join(SYSTEM_NAMES[system] for system in systems)
        raise InputError(
            f"{rover.name} and {base.name} share {len(common)} satellites of {wanted} on a common "
            f"band{' that are not left out' if excluded else ''}, and a position takes 4."
        )
    groups = [
        (system, f) for system in systems for f in range(frequencies) if system in chosen[f][0]
    ]
    channels = [
        (index, frequency, group)
        for group, (system, frequency) in enumerate(groups)
        for index, name in enumerate(common)
        if name[0] == system
    ]
    satellite, frequency, group = np.array(channels, np.int64).T.copy()
    names = tuple(f"{common[s]} L{chosen[f][0][common[s][0]][0]}" for s, f, _ in channels)
    rover_codes, base_codes = zip(*chosen, strict=True)
    return Plan(
        common, satellite, frequency, group, names, rover_codes, base_codes, glonass_channels
    )


def count_cells(rover: Observations, plan: Plan) -> int:
    """How many pseudoranges the rover has on the planned channels."""
    chosen = [each for codes in plan.rover_codes for each in codes.items()]
    return sum(int(rover.counts_by_number(system, code).sum()) for system, code in chosen)


def measure(
    receiver: Observations, codes: Sequence[Mapping[str, str]], plan: Plan
) -> tuple[Measured, Floats]:
    """The receiver's measurements, and each channel's wavelength."""
    signals = [receiver.signal(each, plan.satellites, plan.glonass_channels) for each in codes]
    gps = np.array([name[0] == "G" for name in plan.satellites])
    for signal, each in zip(signals, codes, strict=True):
        if each.get("G") in SEMI_CODELESS:
            aided_dbhz = signals[0].cn0_dbhz[:, gps] - SEMI_CODELESS_LOSS_DB
            signal.cn0_dbhz[:, gps] = np.fmax(signal.cn0_dbhz[:, gps], aided_dbhz)
    column = plan.frequency * len(plan.satellites) + plan.satellite

    def gathered(name: str) -> np.ndarray:
        return np.concatenate([getattr(signal, name) for signal in signals], axis=-1)[..., column]

    wavelength_m = gathered("wavelength_m")
    phase_m = np.where(gathered("half_cycle"), np.nan, gathered("phase_cycles") * wavelength_m)
    arc = np.cumsum(gathered("lost_lock") | np.isnan(phase_m), axis=0)
    # Some files have zero where the signal strength is unknown.
    cn0_dbhz = np.where(gathered("cn0_dbhz") > 0, gathered("cn0_dbhz"), np.nan)
    return Measured(gathered("code_m"), phase_m, cn0_dbhz, arc), wavelength_m


def orbits_of(
    navigation: Navigation, plan: Plan, time_s: Floats, code_m: Floats, chosen_at_s: Floats
) -> Orbits:
    """Where each satellite sent its pseudorange from, by the ephemerides of `chosen_at_s`."""
    any_code_m = np.full((len(time_s), len(plan.satellites)), np.nan)
    for frequency in range(len(plan.rover_codes)):
        own = plan.frequency == frequency
        so_far_m = any_code_m[:, plan.satellite[own]]
        any_code_m[:, plan.satellite[own]] = np.where(np.isnan(so_far_m), code_m[:, own], so_far_m)
    states = navigation.at_transmission(plan.satellites, time_s, any_code_m, chosen_at_s)
    clock_m = np.where(states.healthy, LIGHT_SPEED_M_S * states.clock_s, np.nan)
    return Orbits(states.position_m, clock_m)


def sight(orbits: Orbits, position_m: Floats) -> Sight:
    """From positions (E, 3), or (1, 3) for a receiver that stands still."""
    satellite_m = at_reception(position_m[:, None], orbits.position_m)
    range_m, direction = linearise(satellite_m, position_m)
    local = direction @ enu_rotation(position_m).swapaxes(1, 2)
    elevation_deg = np.degrees(np.arcsin(np.clip(-local[..., 2], -1, 1)))
    air_m = troposphere_m(position_m[:, None], elevation_deg)
    return Sight(
        satellite_m, range_m, direction, local, elevation_deg, air_m, air_m - orbits.clock_m
    )


def phase_centres_m(
    antennas: Antennas | None, receiver: Observations, plan: Plan, seen: Sight
) -> Floats | float:
    """(E, C) what the receiver's antenna adds to each range, at the epochs of `seen`."""
    if antennas is None:
        return 0.0
    types, bands = receiver.antenna_types(), [name[0] + name[-1] for name in plan.names]
    delay_m = np.zeros((len(types), len(bands)))
    for antenna in np.unique(types):
        towards = -seen.local[types == antenna][:, plan.satellite]
        delay_m[types == antenna] = antennas.delays_m(str(antenna), bands, towards)
    return delay_m


def base_errors(
    base: Observations, base_m: Floats, navigation: Navigation, antennas: Antennas | None,
    plan: Plan, time_s: Floats,
) -> tuple[Measured, Floats]:  # fmt: skip
    """The base's measurements less their model at the rover's times, and their age in seconds.

    What is left, clocks and atmosphere, changes slowly, so it is interpolated between base epochs.
    `base_m` is the antenna at each base epoch. The age is NaN where no base epoch is near.
    """
    own_s = base.time_s
    nearest = nearest_epochs(time_s, own_s)
    apart_s = np.abs(own_s[nearest] - time_s)
    after = np.minimum(np.searchsorted(own_s, time_s), len(own_s) - 1)
    before = np.maximum(after - 1, 0)
    inside = (own_s[before] < time_s) & (time_s < own_s[after])
    bridged = inside & (apart_s > SAME_EPOCH_S) & (own_s[after] - own_s[before] <= MAX_BRIDGED_S)
    before, after = np.where(bridged, before, nearest), np.where(bridged, after, nearest)
    age_s = np.where(bridged | (apart_s <= MAX_EXTRAPOLATED_S), apart_s, np.nan)

    needed, (first, second) = np.unique([before, after], return_inverse=True)
    measured, wavelength_m = measure(base.take(needed), plan.base_codes, plan)

    def errors(index: Ints, chosen: Bools | slice) -> Measured:
        at = Measured._make(column[index[chosen]] for column in measured)
        # Both receivers must use the same orbit record, or its error would not cancel.
        orbits = orbits_of(
            navigation, plan, own_s[needed[index[chosen]]], at.code_m, time_s[chosen]
        )
        epochs = needed[index[chosen]]
        seen = sight(orbits, base_m[epochs])
        model_m = (seen.range_m + seen.delay_m)[:, plan.satellite]
        model_m += phase_centres_m(antennas, base.take(epochs), plan, seen)
        return at._replace(code_m=at.code_m - model_m, phase_m=at.phase_m - model_m)

    early = errors(first, slice(None))
    if bridged.any():
        late = errors(second, bridged)
        span_s = own_s[after] - own_s[before]
        share = ((time_s - own_s[before])[bridged] / span_s[bridged])[:, None]
        late.phase_m[late.arc != early.arc[bridged]] = np.nan
        late.phase_m[_jumps(late.phase_m - early.phase_m[bridged], wavelength_m)] = np.nan
        early.code_m[bridged] += share * (late.code_m - early.code_m[bridged])
        early.phase_m[bridged] += share * (late.phase_m - early.phase_m[bridged])
    early.code_m[np.isnan(age_s)] = np.nan
    return early, age_s


def _jumps(change_m: Floats, wavelength_m: Floats) -> Bools:
    """Slips without a flag, which interpolation would spread into a ramp that no test sees."""
    # Missing values sort last, so this is the median of the others: the receiver's clock.
    middle = np.isfinite(change_m).sum(axis=1, keepdims=True) // 2
    clock_m = np.take_along_axis(np.sort(change_m, axis=1), middle, axis=1)
    return np.abs(change_m - clock_m) > BASE_SLIP_CYCLES * wavelength_m
