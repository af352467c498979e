"""The paper's experiments. Its filters have no test for divergence, so these have none either."""

import time
from importlib.util import find_spec
from typing import Any

import numpy as np

from ..lab.cache import remember
from ..lab.experiment import Experiment, Sample
from . import LAB
from .estimators.filters import DIAG, FULL, KF, TD
from .estimators.selection import select
from .result import RapsResult

COMPARED = (KF, TD, DIAG)
SIZES = (15, 20, 25, 30)
TIMED_EPOCHS = 20
# The first epochs have a wide prior, and with few satellites cannot meet the specification.
SETTLED_EPOCH = 10


@remember(len(SIZES) + 1)
def _drive(seed: int, satellites: int) -> RapsResult:
    return LAB.solve(seed=seed, satellites=satellites, recover=False)


def drive(index: int) -> Sample:
    """Fig. 2 and the claims made of it, for one seed; the first also keeps its curves."""
    result = _drive(index, 50)
    information, risk = result.history.information[COMPARED, :], result.risk[COMPARED, :]
    sample: Sample = {
        "kf_most_information": float(np.mean(information.argmax(axis=0) == 0)),
        "kf_most_risk": float(np.mean(risk.argmax(axis=0) == 0)),
        "diag_least_risk": float(np.mean(risk.argmin(axis=0) == 2)),
        "diag_spec_met": float(result.spec_met[DIAG].mean()),
        "error_ratio": float(
            np.sqrt(np.divide(*np.mean(result.horizontal_error_m[[DIAG, KF]] ** 2, axis=1)))
        ),
    }
    if index == 0:
        sample["root_information"] = np.sqrt(information).round(4).tolist()
        sample["root_risk"] = np.sqrt(risk).round(4).tolist()
    return sample


def search_sizes(index: int) -> Sample:
    return _sized(index, "search")


def convex_sizes(index: int) -> Sample:
    return _sized(index, "scip")


def search_epochs(index: int) -> Sample:
    return {"diag_s": _solve_s(50, DIAG, _spread(index), "search")}


def convex_epochs(index: int) -> Sample:
    return {"diag_s": _solve_s(50, DIAG, _spread(index), "scip")}


def _spread(index: int) -> int:
    """Each of the 240 epochs once, in an order whose first few already span the drive."""
    return (SETTLED_EPOCH + 149 * index) % 240


def _sized(index: int, solver: str) -> Sample:
    """Fig. 1: one epoch at one size, by both methods."""
    size, epoch = SIZES[index % len(SIZES)], SETTLED_EPOCH + index // len(SIZES)
    diag_s, full_s = (_solve_s(size, method, epoch, solver) for method in (DIAG, FULL))
    return {"ranges": size, "diag_s": diag_s, "full_s": full_s}


def _solve_s(size: int, method: int, epoch: int, solver: Any) -> float | None:
    """Processor time, which other work on the machine disturbs least; None without SCIP."""
    if solver == "scip" and not find_spec("pyscipopt"):
        return None
    problem = _drive(0, size).problem(method, epoch)
    began_s = time.thread_time()
    select(*problem, "full" if method == FULL else "diag", solver=solver)
    return time.thread_time() - began_s


EXPERIMENTS = (
    Experiment("drive", drive, full_runs=100, quick_runs=3),
    Experiment("search_sizes", search_sizes, len(SIZES) * TIMED_EPOCHS, quick_runs=20),
    Experiment("convex_sizes", convex_sizes, len(SIZES) * TIMED_EPOCHS, quick_runs=1),
    Experiment("search_epochs", search_epochs, full_runs=240, quick_runs=40),
    Experiment("convex_epochs", convex_epochs, full_runs=240, quick_runs=1),
)
