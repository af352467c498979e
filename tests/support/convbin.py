"""Compares a reading of a receiver log with RTKLIB's conversion of it to RINEX."""

import subprocess
from collections import Counter

import numpy as np
from numpy.testing import assert_allclose

from gnss_workbench.engine.gnss.gps_time import GpsTime, match_epochs

FIELDS = ("code_m", "phase_cycles", "doppler_hz", "cn0_dbhz")


def convert(convbin, log, kind, near_s):
    """The paths of the observation and navigation files; either may not exist."""
    outputs = log.with_suffix(".obs"), log.with_suffix(".nav")
    near = str(GpsTime(near_s)).replace("-", "/")
    options = f"-r {kind} -tr {near} -v 3.04 -od -os -oi -f 5".split()
    command = [convbin, *options, "-o", outputs[0], "-n", outputs[1], log]
    subprocess.run(command, check=True, capture_output=True)
    return outputs


def compare_observations(ours, theirs, late_s=0.0, fields=FIELDS):
    """Assert that every value and half-cycle flag of theirs is ours too.

    Counts the values, and the losses of lock since a signal's phase before, by who reports them.
    """
    epochs = match_epochs(theirs.time_s - late_s, ours.time_s, 1e-6)
    assert np.all(epochs >= 0)
    counts = Counter()
    for system in theirs.tables:
        names = [name for name in theirs.satellites if name[0] == system]
        for code in theirs.codes(system):
            own, other = (each.signal({system: code}, names) for each in (ours, theirs))
            for field in fields:
                given = ~np.isnan(expected := getattr(other, field))
                # RINEX has three decimals, and RTKLIB keeps Doppler in single precision.
                found = getattr(own, field)[epochs][given]
                assert_allclose(found, expected[given], 0, 1.1e-3, err_msg=system + code + field)
                counts["values"] += int(given.sum())
            phased = ~np.isnan(other.phase_cycles)
            assert np.array_equal(own.half_cycle[epochs][phased], other.half_cycle[phased])
            arcs = np.cumsum(own.lost_lock, axis=0)[epochs]
            for arc, lost, given in zip(arcs.T, other.lost_lock.T, phased.T, strict=True):
                mine, its = np.diff(arc[given]) > 0, lost[given][1:]
                counts.update(both=sum(mine & its), ours=sum(mine & ~its), theirs=sum(its & ~mine))
    return counts


def compare_ephemerides(ours, theirs, kind):
    """Assert that every record of theirs is ours too."""
    for record in theirs:
        system = record["satellite"][0]
        same = np.ones(len(ours), bool)
        for field in ("satellite", "toe_s", "toc_s", "healthy", "channel"):
            same &= ours[field] == record[field]
        # convbin takes SBF's code for I/NAV to be RINEX's, where it means F/NAV.
        delay = "precise_group_delay_s" if (kind, system) == ("sbf", "E") else "group_delay_s"
        same &= np.isclose(ours[delay], record[delay], rtol=1e-7, atol=0)
        tolerance = np.full(len(record["numbers"]), 1e-11)
        if system == "R":
            # SBF gives the velocity in single precision. The frame's time is not used.
            tolerance[[4, 8, 12]], tolerance[2] = 1e-7, 1e9
        apart = np.abs(ours["numbers"] - record["numbers"])
        assert np.any(same & np.all(apart <= tolerance * abs(record["numbers"]), axis=1)), record
