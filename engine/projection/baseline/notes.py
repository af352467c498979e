"""What the user should know about a base and a rover, before any filter has run."""

import numpy as np

from ...formats.remarks import listed
from ...gnss.receivers.antennas import Antennas
from ...gnss.receivers.observations import Observations
from ...lab import Note
from ..signals import Signals
from .differencing import IONOSPHERE_PER_M, Differenced

# Beyond these the ionosphere hides the integers of one band, and of several.
LONG_ON_ONE_BAND_M, LONG_M = 10_000.0, 70_000.0
NOTABLE_NOISE, NOTABLE_LOSS_DB = 1.5, 4.0
NOTABLE_IONOSPHERE, NOTABLE_IONOSPHERE_M = 2.5, 0.01
JUDGED_CELLS = 20_000


def coverage_notes(found: Differenced, rover: Observations, base: Observations) -> list[Note]:
    """What is missing, and whether the baseline is too long."""
    notes, signals = [], found.signals
    length_m = float(np.percentile(signals.ionosphere_m, 95)) / IONOSPHERE_PER_M
    one_band = len(set(signals.satellite)) == len(signals.satellite)
    if length_m > (longest_m := LONG_ON_ONE_BAND_M if one_band else LONG_M):
        text = (
            f"The baseline of {length_m / 1000:,.0f} km is too long{' for one band' * one_band}: "
            f"beyond {longest_m / 1000:.0f} km the atmosphere hides the integer ambiguities, so "
            "fixes are rare and less accurate."
        )
        notes.append(Note(text, warning=True))
    if not np.isfinite(signals.phase_m).any():
        text = f"{rover.name} and {base.name} share no carrier phase; this is a code solution."
        notes.append(Note(text, warning=True))
    for count, cause in (
        (found.without_base, f"{base.name} has no epoch near them"),
        (found.without_sky, "too few satellites are shared with the base"),
    ):
        if count:
            text = f"{count:,} of {len(rover.time_s):,} rover epochs have no solution: {cause}."
            notes.append(Note(text, warning=count > 0.1 * len(rover.time_s)))
    if found.without_orbits:
        notes.append(Note(f"No healthy ephemeris for {listed(found.without_orbits)}; left out."))
    return notes


def antenna_notes(antennas: Antennas | None, rover: Observations, base: Observations) -> list[Note]:
    """Which antenna heights and phase centres were applied."""
    notes = []
    if any(rover.antenna_offset_enu_m) or any(base.antenna_offset_enu_m):
        text = (
            "Positions are of the markers: the headers' antenna heights are applied "
            f"(rover {rover.antenna_offset_enu_m[2]:g} m, base {base.antenna_offset_enu_m[2]:g} m)."
        )
        notes.append(Note(text))
    for role, receiver in (("rover", rover), ("base", base)) if antennas else ():
        assert antennas is not None
        for antenna in np.unique(receiver.antenna_types()).tolist():
            name, used = " ".join(antenna.split()), antennas.calibration_of(antenna)
            if used:
                text = f"The {role}'s phase centres are those of {used} in {antennas.name}"
                other = name.upper() not in (used, used.removesuffix(" NONE"))
                notes.append(Note(f"{text}, which lacks {name}." if other else f"{text}."))
            else:
                lack = f"{antennas.name} lacks the {role}'s antenna, {name}"
                lack = lack if name else f"The {role}'s antenna is not named in {receiver.name}"
                text = f"{lack}. Its phase centre is not corrected, so heights may be 10 cm off."
                notes.append(Note(text, warning=True))
    return notes


def noise_notes(assumed: Differenced, found: Signals) -> list[Note]:
    """Where the recording is worse than assumed, and why as far as it shows."""
    some = slice(None, None, 1 + len(found.channel) // JUDGED_CELLS)
    cdma = ~found.glonass[found.channel[some]]
    if not cdma.any():
        cdma = ~cdma
    code, phase = (
        float(np.median((own[some] / usual[some])[cdma]))
        for own, usual in (
            (found.code_sigma_m, assumed.signals.code_sigma_m),
            (found.phase_sigma_m, assumed.signals.phase_sigma_m),
        )
    )
    texts = [
        f"The {what} noise is {scale:.1f} times as large as assumed, and is weighed so."
        for what, scale in (("pseudorange", code), ("carrier phase", phase))
        if scale > NOTABLE_NOISE
    ]
    weakness = assumed.weakness[some]
    weakness = weakness[weakness.all(axis=1)]
    loss_db = float(np.mean(10 * np.log10(weakness[:, 0] / weakness[:, 1]))) if len(weakness) else 0
    if texts and abs(loss_db) > NOTABLE_LOSS_DB:
        weak, strong = ("rover", "base") if loss_db > 0 else ("base", "rover")
        texts.append(
            f"The {weak}'s signals are {abs(loss_db):.0f} dB weaker than the {strong}'s, as under "
            "trees or with a poor antenna. Weak signals carry multipath, so they count for less."
        )
    ionosphere_m = float(np.median(found.ionosphere_m))
    scale = ionosphere_m / max(float(np.median(assumed.signals.ionosphere_m)), 1e-9)
    if scale > NOTABLE_IONOSPHERE and ionosphere_m > NOTABLE_IONOSPHERE_M:
        texts.append(
            f"The ionosphere between the receivers is taken as {scale:.0f} mm a kilometre, where 1 "
            "is usual: the carrier phases do not rule that out. Fixes take longer for it."
        )
    return [Note(text) for text in texts]
