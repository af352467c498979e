"""What a run will cost: to refuse one that is too large, and to cut the others into pieces.

The times are those of one core of 2024. They depend on the settings alone, never on a clock.
"""

import math

from ..lab.budget import check_memory, check_time
from .estimators.baselines import RANDOM_GROUPINGS
from .estimators.groupings import capacity_of
from .settings import ClustersSettings

# A run can be cancelled between two generations only.
MOST_GENERATION_SECONDS = 2.0
MOST_BYTES = 500e6
PIECE_SECONDS = 0.025


def filter_step_s(size: int) -> float:
    """One step of one cluster's filter."""
    return 4e-8 + 1.2e-9 * (size + 1) ** 3


def generation_s(settings: ClustersSettings, agents: int) -> float:
    """One generation of one search."""
    size = min(capacity_of(settings.max_states), agents)
    window = min(settings.window_steps, settings.steps)
    return settings.population * (2 * window * filter_step_s(size) + 3e-8 * agents)


def step_s(settings: ClustersSettings, agents: int) -> float:
    """One step of one search, on average, and of the baselines while they have not settled."""
    size = min(capacity_of(settings.max_states), agents)
    filters = (RANDOM_GROUPINGS + 4) * math.ceil(agents / size) * filter_step_s(size)
    distances = 5e-9 * agents**2 if settings.max_diameter_m else 0.0
    search = generation_s(settings, agents) / settings.generation_steps
    return search + filters + distances + 3e-6 * agents


def piece_steps(settings: ClustersSettings, agents: int) -> int:
    """The steps from one result to the next."""
    return max(int(PIECE_SECONDS / step_s(settings, agents)), 1)


def check_size(settings: ClustersSettings, agents: int) -> None:
    """Refuse a run that would take too long or too much memory, saying what to lower."""
    size = min(capacity_of(settings.max_states), agents)
    searches = 1 + settings.compare_searches + len(settings.methods)
    seconds = searches * settings.steps * step_s(settings, agents)
    random_depth = settings.window_steps if settings.drives_apart else 2
    history = 32 * size * (searches * settings.window_steps + random_depth * RANDOM_GROUPINGS)
    memory = agents * ((150 + 32 * searches) * settings.steps + history)
    cure = "Lower max_states, steps, population or window_steps, or raise generation_steps."
    check_time("This run", seconds, cure)
    cure = "Lower max_states, population or window_steps."
    check_time("One generation", generation_s(settings, agents), cure, MOST_GENERATION_SECONDS)
    check_memory("This run", memory, "Lower steps, agents or window_steps.", MOST_BYTES)
