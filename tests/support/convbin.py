"""Compares a reading of a receiver log with RTKLIB's conversion of it to RINEX."""

import subprocess
from collections import Counter

import numpy as np
from numpy.testing import assert_allclose

from gnss_workbench.engine.gnss.gps_time import match_epochs


def convert(convbin, log, kind, date="2020/01/01"):
    """The paths of the observation and navigation files; the second may not exist."""
    outputs = log.with_suffix(".obs"), log.with_suffix(".nav")
    options = f"-r {kind} -tr {date} 12:00:00 -v 3.04 -od -os -oi -f 5".split()
    command = [convbin, *options, "-o", outputs[0], "-n", outputs[1], log]
    subprocess.run(command, check=True, capture_output=True)
    return outputs


def compare_observations(ours, theirs, late_s=0.0):
    """Assert that every value of theirs is ours too. Returns counts of values and of flags."""
    epochs = match_epochs(theirs.time_s - late_s, ours.time_s, 1e-6)
    assert np.all(epochs >= 0)
    counts = Counter()
    for system in theirs.tables:
        names = [name for name in theirs.satellites if name[0] == system]
        for code in theirs.codes(system):
            own, other = (each.signal({system: code}, names) for each in (ours, theirs))
            for field in ("code_m", "phase_cycles", "doppler_hz", "cn0_dbhz"):
                given = ~np.isnan(expected := getattr(other, field))
                # RINEX has three decimals, and RTKLIB keeps Doppler in single precision.
                found = getattr(own, field)[epochs][given]
                assert_allclose(
                    found, expected[given], 0, 1.1e-3, err_msg=f"{system}{code} {field}"
                )
                counts["values"] += int(given.sum())
            phased = ~np.isnan(other.phase_cycles)
            first = phased & (np.cumsum(phased, axis=0) == 1)
            after_gap = phased & ~first & ~np.roll(phased, 1, axis=0)
            where = {"first": first, "after gap": after_gap, "within": phased & ~first & ~after_gap}
            for flag in ("lost_lock", "half_cycle"):
                mine, its = getattr(own, flag)[epochs], getattr(other, flag)
                for place, cells in where.items():
                    counts[flag, place, "both"] += int(np.sum(cells & mine & its))
                    counts[flag, place, "ours"] += int(np.sum(cells & mine & ~its))
                    counts[flag, place, "theirs"] += int(np.sum(cells & ~mine & its))
    return +counts


def compare_ephemerides(ours, theirs):
    """Assert that every record of theirs is ours too."""
    for record in theirs:
        same = np.ones(len(ours), bool)
        for field in ("satellite", "toe_s", "toc_s", "second_choice", "healthy", "channel"):
            same &= ours[field] == record[field]
        numbers = record["numbers"].copy()
        if record["satellite"][0] == "R":
            # The time of the message's frame is not used.
            ours["numbers"][same, 2] = numbers[2] = 0
        same &= np.isclose(ours["numbers"], numbers, rtol=1e-11, atol=0).all(axis=1)
        same &= np.isclose(ours["group_delay_s"], record["group_delay_s"], rtol=1e-9, atol=0)
        assert same.any(), record
