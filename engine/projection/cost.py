"""What a run would cost: how to cut it into pieces, and when to refuse it."""

from ..errors import SettingError
from ..lab.budget import SIMULATION_S, check_memory, check_time
from .estimators.projector import iteration_work
from .settings import ProjectionSettings, recorded

# Rough speeds of one core, for estimates within a factor of a few.
MULTIPLICATIONS_PER_S = 1e9
PIECE_S, RECORDED_PIECE_S = 0.015, 0.05
MAX_RECORDED_S = 3600.0
MAX_BYTES, BYTES_PER_CELL, BYTES_PER_EPOCH = 2e9, 110, 2500
# The whitened descent has converged long before this, whatever the limit on its steps.
WHITENED_ITERATIONS = 2000


def check_rows(settings: ProjectionSettings, measurements: int) -> None:
    """Refuse a Ψ with more rows than there are measurements."""
    if settings.descent != "closed_form" and settings.projected_rows > measurements:
        raise SettingError(
            f"projected_rows is {settings.projected_rows}, but there are only 2M = {measurements} "
            "measurements to project."
        )


def _rows(settings: ProjectionSettings, pairs: int) -> int:
    asked: int = settings.projected_rows
    return min(asked, 2 * pairs)


def _epoch_s(settings: ProjectionSettings, pairs: int) -> float:
    """An epoch without a restart, its bank full."""
    rows = _rows(settings, pairs)
    steps = 0 if settings.descent == "closed_form" else settings.iterations_per_epoch
    work: float = 4 * (pairs + 6) ** 3 + (steps + 1) * iteration_work(rows, 2 * pairs)
    work += settings.hypotheses * pairs * (pairs + 2 * rows + 60) / 4
    return work / MULTIPLICATIONS_PER_S


def chunk_epochs(settings: ProjectionSettings, pairs: int, done: int) -> int:
    """How many epochs to take next; few at first, for a quick first picture."""
    piece_s = RECORDED_PIECE_S if recorded(settings) else PIECE_S
    return max(1, min(int(piece_s / _epoch_s(settings, pairs)), 250 if done else 50))


def _descent_s(settings: ProjectionSettings, pairs: int) -> tuple[float, float]:
    """One iteration, and all those before the first epoch."""
    iteration_s = iteration_work(_rows(settings, pairs), 2 * pairs) / MULTIPLICATIONS_PER_S
    first_steps = {"closed_form": 0, "whitened": WHITENED_ITERATIONS}.get(settings.descent, 10**9)
    asked_steps: int = settings.initial_iterations
    return iteration_s, min(asked_steps, first_steps) * iteration_s


def check_simulated_cost(settings: ProjectionSettings) -> None:
    """Refuse what would take too long, saying how long and what to lower."""
    epochs, pairs = settings.steps, settings.pairs
    iteration_s, first_descent_s = _descent_s(settings, pairs)
    restart_s = 2 * (3e-4 + 3e-8 * settings.particles * pairs + 1e-5 * settings.hypotheses)
    # Where no fix comes, every tenth epoch restarts.
    restarts = epochs / 10 + settings.slips_per_pair * pairs
    compared = settings.starts * settings.compared_iterations
    parts = {
        "initial_iterations": first_descent_s,
        "particles or hypotheses": min(restarts, epochs) * restart_s,
        "starts or compared_iterations": 1.5 * compared * iteration_s,
        "steps, iterations_per_epoch or hypotheses": epochs * _epoch_s(settings, pairs),
    }
    _check_parts(parts, epochs, pairs + 1, SIMULATION_S)


def check_recorded_cost(settings: ProjectionSettings, epochs: int, channels: int) -> None:
    """The same for a recording with up to `channels` at one epoch."""
    passes = 2 if settings.direction == "combined" else 1
    filtering_s = passes * epochs * _epoch_s(settings, channels - 1)
    parts = {
        "initial_iterations": _descent_s(settings, channels - 1)[1],
        "duration_s, or thin the file with interval_s": filtering_s,
    }
    _check_parts(parts, epochs, channels, MAX_RECORDED_S)


def _check_parts(parts_s: dict[str, float], epochs: int, channels: int, limit_s: float) -> None:
    what, dearest = (
        f"This run of {epochs:,} epochs and {channels} channels",
        max(parts_s, key=parts_s.__getitem__),
    )
    check_time(what, sum(parts_s.values()), f"Lower {dearest}.", limit_s)


def check_cells(name: str, epochs: int, cells: int) -> None:
    """Refuse a recording whose arrays would not fit in memory. A cell is a signal at an epoch."""
    what = f"{epochs:,} epochs of {cells / epochs:.0f} signals in {name}"
    cure = "Choose a part with start_s and duration_s, or thin it with interval_s."
    check_memory(what, BYTES_PER_CELL * cells + BYTES_PER_EPOCH * epochs, cure, MAX_BYTES)
