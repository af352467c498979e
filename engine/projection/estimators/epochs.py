"""A run of epochs as the filters see it: whitened double differences, and the motion between.

With `R = LLᵀ` the covariance of the double differences, the rows here are `L⁻¹y`, `L⁻¹H` and
`L⁻¹G`, whose noise is the identity. G keeps a column for the pivot too, so that an ambiguity
belongs to its channel and a change of pivot changes nothing in a filter.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.compiled import kernel, part, plain_int, subroutine
from ...numerics.factorisations import cholesky, solve_lower
from ...numerics.motion import integrator_transition
from ..signals import Differences
from .tuning import Tuning

FIRST_POSITION_STD_M = 300.0
FIRST_SPEED_STD_M_S = 100.0


class Rows(NamedTuple):
    """T epochs of up to R rows, code first. Entries past an epoch's `size` are zero.

    A `source` or `pivot` is a channel for code, and C plus the channel for phase.
    """

    size: Ints  # (T,)
    code_count: Ints
    measured: Floats  # (T, R)
    geometry: Floats  # (T, R, 3)
    ambiguity: Floats  # (T, R, A)
    root: Floats  # (T, R, R) L
    source: Ints  # (T, R)
    pivot: Ints


class Carriers(NamedTuple):
    """The up to A channels whose phase an epoch uses, group by group, each pivot first."""

    size: Ints  # (T,)
    channel: Ints  # (T, A)
    pivot: Ints  # index among these
    phase_cycles: Floats
    lost_lock: Bools


class Motion(NamedTuple):
    """`x ← transition·x + shift + w` at each epoch; x is position less `rough_m`, and velocity."""

    transition: Floats  # (T, 6, 6)
    shift: Floats  # (T, 6)
    noise: Floats  # (T, 6, 6)
    step_s: Floats  # (T,)


class Epochs(NamedTuple):
    """What the filters need of the epochs from `first` on."""

    first: int
    rows: Rows
    carriers: Carriers
    motion: Motion


def prepare(differences: Differences, tuning: Tuning, first: int, last: int) -> Epochs:
    """Epochs `first` up to but not including `last`."""
    now, variance = np.arange(first, last), tuning.acceleration_variance_m2_s4
    before = np.maximum(now - 1, 0)
    motion = motion_between(differences.time_s, differences.rough_m, before, now, variance)
    return Epochs(first, *whiten(differences, first, last), motion)


def whiten(differences: Differences, first: int, last: int) -> tuple[Rows, Carriers]:
    """The double differences of epochs `first` up to but not including `last`."""
    size = last - first
    codes = int(np.isfinite(differences.code_m[first:last]).sum(axis=1).max())
    phases = int(np.isfinite(differences.phase_m[first:last]).sum(axis=1).max())
    by_row, by_carrier = (size, codes + phases), (size, phases)
    rows = Rows(
        size=np.zeros(size, np.int64),
        code_count=np.zeros(size, np.int64),
        measured=np.zeros(by_row),
        geometry=np.zeros((*by_row, 3)),
        ambiguity=np.zeros((*by_row, phases)),
        root=np.zeros((*by_row, codes + phases)),
        source=np.zeros(by_row, np.int64),
        pivot=np.zeros(by_row, np.int64),
    )
    carriers = Carriers(
        size=np.zeros(size, np.int64),
        channel=np.zeros(by_carrier, np.int64),
        pivot=np.zeros(by_carrier, np.int64),
        phase_cycles=np.zeros(by_carrier),
        lost_lock=np.zeros(by_carrier, bool),
    )
    _whiten(differences, first, rows, carriers)
    return rows, carriers


@kernel
def _whiten(data: Differences, first: int, rows: Rows, carriers: Carriers) -> None:
    for t in range(len(rows.size)):
        _pair_up(data, first + t, t, rows, carriers)
        _difference_noise(data, first + t, t, rows, carriers)
        _solve_root(rows, t)


@subroutine
def _pair_up(data: Differences, epoch: int, t: int, rows: Rows, carriers: Carriers) -> None:
    """Each channel less its group's least noisy one, which is the pivot."""
    channels, row, carrier = len(data.group), 0, 0
    members = np.zeros(channels, np.int64)
    for is_phase in range(2):
        value = data.phase_m[epoch] if is_phase else data.code_m[epoch]
        variance = data.phase_variance_m2[epoch] if is_phase else data.code_variance_m2[epoch]
        rows.code_count[t] = row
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
            for m in range(1, size):
                c = members[m]
                rows.source[t, row] = c + is_phase * channels
                rows.pivot[t, row] = pivot + is_phase * channels
                rows.measured[t, row] = value[c] - value[pivot]
                for i in range(3):
                    apart = data.direction[epoch, c, i] - data.direction[epoch, pivot, i]
                    rows.geometry[t, row, i] = apart
                if is_phase:
                    rows.ambiguity[t, row, carrier] = -data.wavelength_m[c]
                    rows.ambiguity[t, row, carrier + m] = data.wavelength_m[c]
                row += 1
            for m in range(size * is_phase):
                c, a = members[m], carrier + m
                carriers.channel[t, a], carriers.pivot[t, a] = c, carrier
                carriers.phase_cycles[t, a] = value[c] / data.wavelength_m[c]
                carriers.lost_lock[t, a] = data.lost_lock[epoch, c]
            carrier += size * is_phase
    rows.size[t], carriers.size[t] = row, carrier


@subroutine
def _difference_noise(
    data: Differences, epoch: int, t: int, rows: Rows, carriers: Carriers
) -> None:
    """Write the lower half of R where L will be."""
    channels, noise = len(data.group), rows.root[t]
    place, phase_m2 = np.zeros(channels, np.int64), np.zeros((carriers.size[t], carriers.size[t]))
    for a in range(carriers.size[t]):
        c = carriers.channel[t, a]
        place[c] = a
        for b in range(a + 1):
            d = carriers.channel[t, b]
            shared = data.troposphere_m[epoch, c] * data.troposphere_m[epoch, d]
            if data.satellite[c] == data.satellite[d]:
                shared += data.ionosphere_m[epoch, c] * data.ionosphere_m[epoch, d]
            if c == d:
                shared += data.phase_variance_m2[epoch, c]
            phase_m2[a, b] = phase_m2[b, a] = shared
    for i in range(rows.code_count[t]):
        for j in range(i + 1):
            if rows.pivot[t, j] == rows.pivot[t, i]:
                noise[i, j] = data.code_variance_m2[epoch, rows.pivot[t, i]]
        noise[i, i] += data.code_variance_m2[epoch, rows.source[t, i]]
    for i in range(rows.code_count[t], rows.size[t]):
        a, p = place[rows.source[t, i] - channels], place[rows.pivot[t, i] - channels]
        for j in range(rows.code_count[t], i + 1):
            b, q = place[rows.source[t, j] - channels], place[rows.pivot[t, j] - channels]
            noise[i, j] = phase_m2[a, b] - phase_m2[a, q] - phase_m2[p, b] + phase_m2[p, q]


@part
def _solve_root(rows: Rows, t: int) -> None:
    """Factor R in place, and divide y, H and G by L. Pseudorange and phase are separate blocks."""
    root, codes, measured = rows.root[t], rows.code_count[t], rows.measured[t]
    for first, end in ((plain_int(0), codes), (codes, rows.size[t])):
        cholesky(root, first, end)
        solve_lower(root, rows.geometry[t], first, end)
        for i in range(first, end):
            for j in range(first, i):
                measured[i] -= root[i, j] * measured[j]
            measured[i] /= root[i, i]
    solve_lower(root, rows.ambiguity[t], codes, rows.size[t])


def motion_between(
    time_s: Floats, rough_m: Floats, before: Ints, now: Ints, acceleration_m2_s4: float | None
) -> Motion:
    """From the epochs `before` to those `now`; the first is its own. None is a rover at rest."""
    step_s = time_s[now] - time_s[before]
    transition = integrator_transition(2, step_s, axes=3)
    push = np.stack([step_s**2 / 2, step_s], axis=-1)
    noise = (acceleration_m2_s4 or 0.0) * np.kron(push[:, None] * push[..., None], np.eye(3))
    shift = np.zeros((len(now), 6))
    shift[:, :3] = rough_m[before] - rough_m[now]

    # After a long step the past says less than a first guess, and would cost precision.
    anew = (now == before) | (noise[:, 0, 0] > FIRST_POSITION_STD_M**2)
    transition[anew], shift[anew] = 0, 0
    speed_m_s = 0.0 if acceleration_m2_s4 is None else FIRST_SPEED_STD_M_S
    noise[anew] = np.diag(np.repeat([FIRST_POSITION_STD_M**2, speed_m_s**2], 3))
    return Motion(np.ascontiguousarray(transition), shift, np.ascontiguousarray(noise), step_s)
