"""Each default of the smoother and the bounds, chosen with one recording left out in turn."""

from collections.abc import Iterator
from typing import Any
from unittest.mock import patch

import numpy as np

from gnss_workbench.engine.gnss.samples import data_folder
from gnss_workbench.engine.raps import LAB, bounds
from gnss_workbench.engine.raps.smoother import error_model, smoothing
from support.raps_runs import street_sets

from .measure import Row
from .raps_streets import bound_margin, holds

# A few epochs say nothing of a default.
LEAST_EPOCHS = 10


def _accuracy(results: list[Any]) -> float:
    """The smoother's mean gain over the KF; ten times as much is taken off for any loss."""
    gains = np.log(
        [
            r.scores["kf"]["horizontal_rms_m"] / r.scores["smoother"]["horizontal_rms_m"]
            for r in results
        ]
    )
    return float(np.mean(np.minimum(gains, 10 * gains)))


def _margin(results: list[Any]) -> float:
    """The least factor by which a bound could grow or shrink and still meet its targets."""
    return min(
        min(
            bound_margin(r.scores[key]),
            1 / np.nanpercentile(r.horizontal_error_m[row] / r.horizontal_bound_m[row], 85),
        )
        for r in results
        for row, key, _ in r.methods
        if key in ("robust_raps", "smoother")
    )


CANDIDATES = (
    (error_model, "LEAST_FACTOR", (0.15, 0.35), _accuracy),
    (smoothing, "LEAST_RATE_FACTOR", (0.1, 0.5), _accuracy),
    (bounds, "CONSTANT_M", (0.7, 1.3), _margin),
    (bounds, "POOLED_SHARE", (0.4, 1.0), _margin),
)


def measure() -> Iterator[Row]:
    runs: dict[str, dict[tuple[str, float], Any]] = {}
    for name, values in street_sets(data_folder()).items():
        # Neither of our methods depends on the search.
        default = LAB.solve(**values, node_budget=1)
        for module, constant, others, _ in CANDIDATES if default.done >= LEAST_EPOCHS else ():
            runs.setdefault(name, {})[constant, getattr(module, constant)] = default
            for value in others:
                with patch.object(module, constant, value):
                    runs[name][constant, value] = LAB.solve(**values, node_budget=1)
    for module, constant, others, merit in CANDIDATES:
        tried = sorted((getattr(module, constant), *others))
        chosen = {
            out: max(tried, key=lambda v: merit([runs[n][constant, v] for n in runs if n != out]))
            for out in runs
        }
        missed = [
            out for out, value in chosen.items() if not holds(runs[out][constant, value].scores)
        ]
        values, counts = np.unique(list(chosen.values()), return_counts=True)
        yield Row(
            f"`{constant}`, of {', '.join(map(str, tried))}",
            ", ".join(
                f"{value:g} chosen {count}×" for value, count in zip(values, counts, strict=True)
            )
            + (f"; missed on {', '.join(missed)}" if missed else ""),
            f"the default: {getattr(module, constant):g}",
            "the set left out meets its targets",
            not missed,
        )
