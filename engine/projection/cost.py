"""What a run would cost: how to cut it into pieces, and when to refuse it."""

from ..errors import SettingError
from ..lab.budget import SIMULATION_S, check_memory, check_time
from .estimators.projector import iteration_work
from .settings import ProjectionSettings, recorded

# Rough speeds of one core, for estimates within a factor of a few.
MULTIPLICATIONS_PER_S = 1e9
PIECE_S = 0.015
MAX_RECORDED_S = 600.0
MAX_BYTES, BYTES_PER_CELL = 2e9, 300
# The whitened descent has converged long before this, whatever the limit on its steps.
WHITENED_ITERATIONS = 2000


def check_rows(settings: ProjectionSettings, measurements: int) -> None:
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
    return max(1, min(int(PIECE_S / _epoch_s(settings, pairs)), 250 if done else 50))


def check_cost(settings: ProjectionSettings, epochs: int, channels: int, pairs: int) -> None:
    """Refuse what would take too long, saying how long and what to lower."""
    rows = _rows(settings, pairs)
    iteration_s = iteration_work(rows, 2 * pairs) / MULTIPLICATIONS_PER_S
    first_steps = {"closed_form": 0, "whitened": WHITENED_ITERATIONS}.get(settings.descent, 10**9)
    asked_steps: int = settings.initial_iterations
    restart_s = 2 * (3e-4 + 3e-8 * settings.particles * pairs + 1e-5 * settings.hypotheses)
    # Where no fix comes, every tenth epoch restarts.
    restarts = epochs / 10 + (0 if recorded(settings) else settings.slips_per_pair * pairs)
    parts = {
        "initial_iterations": min(asked_steps, first_steps) * iteration_s,
        "particles or hypotheses": min(restarts, epochs) * restart_s,
    }
    if recorded(settings):
        limit_s = MAX_RECORDED_S
        length = "duration_s, or thin the file with interval_s"
    else:
        limit_s, length = SIMULATION_S, "steps, iterations_per_epoch or hypotheses"
        compared = settings.starts * settings.compared_iterations
        parts["starts or compared_iterations"] = 1.5 * compared * iteration_s
    parts[length] = epochs * _epoch_s(settings, pairs)
    what = f"This run of {epochs:,} epochs and {channels} channels"
    check_time(what, sum(parts.values()), f"Lower {max(parts, key=parts.__getitem__)}.", limit_s)


def check_cells(name: str, epochs: int, channels: int) -> None:
    """Refuse a recording whose arrays would not fit in memory."""
    what = f"{epochs:,} epochs of {channels} channels in {name}"
    cure = "Choose a part with start_s and duration_s, or thin it with interval_s."
    check_memory(what, BYTES_PER_CELL * epochs * channels, cure, MAX_BYTES)
