"""A run of epochs as the filters see it: whitened double differences, and the motion between.

With `R = LLᵀ` the covariance of the double differences, the rows here are `L⁻¹y`, `L⁻¹H` and
`L⁻¹G`, whose noise is the identity. G keeps a column for the pivot too, so that an ambiguity
belongs to its channel and a change of pivot changes nothing in a filter.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..compiled import kernel
from ..motion import integrator_transition
from .scenario import Differences
from .tuning import Tuning

FIRST_POSITION_STD_M = 300.0
FIRST_SPEED_STD_M_S = 100.0


class Rows(NamedTuple):
    """T epochs of up to R rows, code first. Entries past an epoch's `count` are zero.

    L has `diagonal[j]` in column j, and `below[j]` in the later rows of the same pivot. A `source`
    or `pivot` is a channel for code, and C plus the channel for phase.
    """

    count: Ints  # (T,)
    code_count: Ints
    measured: Floats  # (T, R)
    geometry: Floats  # (T, R, 3)
    ambiguity: Floats  # (T, R, A)
    diagonal: Floats  # (T, R)
    below: Floats
    source: Ints
    pivot: Ints


class Carriers(NamedTuple):
    """The up to A channels whose phase an epoch uses, group by group, each pivot first."""

    count: Ints  # (T,)
    channel: Ints  # (T, A)
    pivot: Ints  # index among these
    phase_cycles: Floats
    variance_cycles2: Floats
    lost_lock: Bools


class Motion(NamedTuple):
    """`x ← transition·x + shift + w` into each epoch; x is position less `rough_m`, and velocity.

    `novelty` is the share of an independent epoch that each one is worth.
    """

    transition: Floats  # (T, 6, 6)
    shift: Floats  # (T, 6)
    noise: Floats  # (T, 6, 6)
    step_s: Floats  # (T,)
    novelty: Floats


class Epochs(NamedTuple):
    first: int
    rows: Rows
    carriers: Carriers
    motion: Motion


def prepare(differences: Differences, tuning: Tuning, first: int, last: int) -> Epochs:
    """Epochs `first` up to but not including `last`."""
    return Epochs(
        first, *whiten(differences, first, last), _motion(differences, tuning, first, last)
    )


def whiten(differences: Differences, first: int, last: int) -> tuple[Rows, Carriers]:
    size = last - first
    codes = int(np.isfinite(differences.code_m[first:last]).sum(axis=1).max())
    phases = int(np.isfinite(differences.phase_m[first:last]).sum(axis=1).max())
    by_row, by_carrier = (size, codes + phases), (size, phases)
    rows = Rows(
        count=np.zeros(size, np.int64),
        code_count=np.zeros(size, np.int64),
        measured=np.zeros(by_row),
        geometry=np.zeros((*by_row, 3)),
        ambiguity=np.zeros((*by_row, phases)),
        diagonal=np.zeros(by_row),
        below=np.zeros(by_row),
        source=np.zeros(by_row, np.int64),
        pivot=np.zeros(by_row, np.int64),
    )
    carriers = Carriers(
        count=np.zeros(size, np.int64),
        channel=np.zeros(by_carrier, np.int64),
        pivot=np.zeros(by_carrier, np.int64),
        phase_cycles=np.zeros(by_carrier),
        variance_cycles2=np.zeros(by_carrier),
        lost_lock=np.zeros(by_carrier, bool),
    )
    _whiten(differences, first, rows, carriers)
    return rows, carriers


@kernel
def _whiten(data: Differences, first: int, rows: Rows, carriers: Carriers) -> None:
    """Each channel less the weighted mean of its group's earlier ones: that is L⁻¹, in O(M)."""
    channels = len(data.group)
    members = np.zeros(channels, np.int64)
    mean_direction, mean_share = np.zeros(3), np.zeros(channels)
    for t in range(len(rows.count)):
        epoch, row, carrier = first + t, 0, 0
        for is_phase in range(2):
            value = data.phase_m[epoch] if is_phase else data.code_m[epoch]
            variance = data.phase_variance_m2[epoch] if is_phase else data.code_variance_m2[epoch]
            for group in range(data.group[-1] + 1):
                size = 0
                for c in range(channels):
                    if data.group[c] == group and np.isfinite(value[c]):
                        members[size] = c
                        if variance[c] < variance[members[0]]:
                            members[size], members[0] = members[0], c
                        size += 1
                if size < 2:
                    continue
                pivot = members[0]
                mean, mean_variance, mean_share[0] = value[pivot], variance[pivot], 1.0
                for i in range(3):
                    mean_direction[i] = data.direction[epoch, pivot, i]
                for m in range(1, size):
                    c = members[m]
                    sigma = np.sqrt(variance[c] + mean_variance)
                    gain = mean_variance / sigma**2
                    rows.diagonal[t, row], rows.below[t, row] = sigma, mean_variance / sigma
                    rows.source[t, row] = c + is_phase * channels
                    rows.pivot[t, row] = pivot + is_phase * channels
                    rows.measured[t, row] = (value[c] - mean) / sigma
                    for i in range(3):
                        apart = data.direction[epoch, c, i] - mean_direction[i]
                        rows.geometry[t, row, i] = apart / sigma
                        mean_direction[i] += gain * apart
                    if is_phase:
                        cycle = data.wavelength_m[c] / sigma
                        for j in range(m):
                            rows.ambiguity[t, row, carrier + j] = -cycle * mean_share[j]
                            mean_share[j] *= 1 - gain
                        rows.ambiguity[t, row, carrier + m], mean_share[m] = cycle, gain
                    mean += gain * (value[c] - mean)
                    mean_variance *= 1 - gain
                    row += 1
                for m in range(size * is_phase):
                    c, a = members[m], carrier + m
                    carriers.channel[t, a], carriers.pivot[t, a] = c, carrier
                    carriers.phase_cycles[t, a] = value[c] / data.wavelength_m[c]
                    carriers.variance_cycles2[t, a] = variance[c] / data.wavelength_m[c] ** 2
                    carriers.lost_lock[t, a] = data.lost_lock[epoch, c]
                carrier += size * is_phase
            if not is_phase:
                rows.code_count[t] = row
        rows.count[t], carriers.count[t] = row, carrier


def _motion(differences: Differences, tuning: Tuning, first: int, last: int) -> Motion:
    now = np.arange(first, last)
    before = np.maximum(now - 1, 0)
    step_s = differences.time_s[now] - differences.time_s[before]
    transition = integrator_transition(2, step_s, axes=3)
    push = np.stack([step_s**2 / 2, step_s], axis=-1)
    noise = tuning.acceleration_variance_m2_s4 * np.kron(push[:, None] * push[..., None], np.eye(3))
    shift = np.zeros((len(now), 6))
    shift[:, :3] = differences.rough_m[before] - differences.rough_m[now]

    # After a long step the past says less than a first guess, and would cost precision.
    anew = (now == 0) | (noise[:, 0, 0] > FIRST_POSITION_STD_M**2)
    transition[anew], shift[anew] = 0, 0
    noise[anew] = np.diag(np.repeat([FIRST_POSITION_STD_M**2, FIRST_SPEED_STD_M_S**2], 3))
    novelty = np.ones(len(now))
    if tuning.correlation_time_s:
        novelty[now > 0] = np.minimum(step_s[now > 0] / tuning.correlation_time_s, 1)
    return Motion(
        np.ascontiguousarray(transition), shift, np.ascontiguousarray(noise), step_s, novelty
    )
