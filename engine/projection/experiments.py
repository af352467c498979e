"""The runs behind the paper's figures, each on a sky of its own."""

from collections import deque

import numpy as np

from ..lab.cache import remember
from ..lab.experiment import Experiment, Sample
from .estimators.epochs import whiten
from .estimators.projector import descending, random_start
from .result import ProjectionResult
from .run import LAB
from .settings import DESCENTS, ProjectionSettings
from .simulation import simulate

PAPER_ITERATIONS = 100_000
NEAR_RATIO = 1.01
# A sample keeps a descent at these iterations, and errors as means over blocks of epochs.
KEPT_ITERATIONS = np.unique(np.geomspace(1, PAPER_ITERATIONS + 1, 120).round().astype(int)) - 1
BLOCK_EPOCHS = 10
# The paper's descent; the lab's own comparison of descents is cut to its shortest.
PAPER_SETTINGS = ProjectionSettings(descent="fixed_step", starts=1, compared_iterations=10)


def descent_run(index: int) -> Sample:
    """By method: J(Ψ)/J(I) at `KEPT_ITERATIONS`, and the first iteration within 1 %, if any."""
    settings = PAPER_SETTINGS.replace(seed=index, steps=2)
    rows = whiten(simulate(settings).at(np.arange(1)), 0, 1)[0]
    sample = {}
    for method in DESCENTS:
        psi = random_start(settings, rows.size[0], 0)
        ratios = deque(descending(psi, rows, method, settings.step_size, PAPER_ITERATIONS), 1)[0]
        near = np.flatnonzero(ratios <= NEAR_RATIO)
        sample[method] = {
            "ratios": ratios[np.minimum(KEPT_ITERATIONS, len(ratios) - 1)].tolist(),
            "iterations": int(near[0]) if len(near) else None,
        }
    return sample


def filter_run(index: int) -> Sample:
    """The IMMEKF beside the P-IMMEKF with the paper's descent, as printed, and as the lab's."""
    paper = LAB.solve(PAPER_SETTINGS, seed=index)
    printed = LAB.solve(PAPER_SETTINGS, seed=index, residual_term=False)
    whitened = LAB.solve(PAPER_SETTINGS, seed=index, descent="whitened")
    return {
        "immekf": _errors(paper, "immekf"),
        "p_immekf": _errors(paper, "p_immekf"),
        "as_printed": _errors(printed, "p_immekf"),
        "whitened": _errors(whitened, "p_immekf"),
    }


def _errors(result: ProjectionResult, method: str) -> Sample:
    assert result.scenario.truth is not None
    squares_m2 = (result.position_m(method) - result.scenario.truth.position_m) ** 2
    return {
        "squares_m2": squares_m2.reshape(-1, BLOCK_EPOCHS, 3).mean(axis=1).tolist(),
        "right_share": float(result.right_integers(method).mean()),
        "crb_ratio": result.summary["crb_ratio"],
    }


DESCENT = Experiment("descent", descent_run, full_runs=20, quick_runs=2)
FILTERS = Experiment("filters", filter_run, full_runs=100, quick_runs=3)


@remember(1)
def example() -> ProjectionResult:
    """The single run of Figs. 2 to 4: the lab's default seed with the paper's descent."""
    return LAB.solve(PAPER_SETTINGS)
