"""Each claim that the paper makes of its figures, beside our number."""

from collections.abc import Iterator

import numpy as np

from ...engine.lab.experiment import Comparison
from ...engine.numerics.accuracy import mean_interval, share_interval
from ...engine.numerics.arrays import Floats
from ...engine.projection.experiments import DESCENT, FILTERS, NEAR_RATIO
from ..lab_layout import Samples
from ..papers.comparison import bootstrap, compare

# Our reading of the paper's "close to 1" and "insignificant".
CLOSE_RATIO, SAME_RMSE = 1.1, 1.02
RESAMPLES = 2000
SLOW_DESCENT = (
    "The descent is badly scaled, since code and phase differ fiftyfold in noise: after the "
    "paper's 100,000 steps of 0.01 most starts are still falling, and some have stalled far above "
    "1. On the same skies the whitened descent converges. Why the paper's own descents converge "
    "is unknown."
)
NO_EVIDENCE = (
    "A shift of position fits three projected numbers to any integers, so the printed weights "
    "cannot find the true ones; the residual term restores that evidence. How the paper's own "
    "runs found them is unknown."
)
SHARED_GAIN = (
    "Our hypotheses share one covariance and gain, which leaves a projection little to save; the "
    "paper's MATLAB code inverts a matrix for each."
)


def squares_m2(samples: Samples, variant: str) -> Floats:
    """(runs, blocks of epochs, axes)."""
    return np.array([sample[variant]["squares_m2"] for sample in samples[FILTERS.name]])


def comparisons(samples: Samples) -> list[Comparison]:
    """The paper's numbers beside ours."""
    return [
        *_descents(samples),
        *_ratios(samples),
        *_integers(samples),
        *_errors(samples),
        Comparison(
            "Sec. VI-D", "Run time, IMMEKF and P-IMMEKF", "596.5 s and 292.0 s",
            "see performance.md", "", "not comparable", SHARED_GAIN,
        ),
    ]  # fmt: skip


def _count(ratios: list[float], limit: float) -> tuple[str, bool, str, str]:
    """How many are within the limit, whether all are, why not, and that share's interval."""
    within = sum(ratio <= limit for ratio in ratios)
    share = share_interval(within, len(ratios))
    assert share is not None
    ours = f"{within} of {len(ratios)}; median ratio {np.median(ratios):.3f}"
    interval = f"{100 * share.low:.0f} to {100 * share.high:.0f} %"
    return ours, within == len(ratios), SLOW_DESCENT, interval


def _descents(samples: Samples) -> Iterator[Comparison]:
    for method, name in (("fixed_step", "the paper's descent"), ("whitened", "whitened descent")):
        ratios = [sample[method]["ratios"][-1] for sample in samples[DESCENT.name]]
        quantity = f"Starts that end within 10 % of J(I), {name}"
        published = 'all 20 "close to" 1'
        yield compare("Fig. 1", quantity, published, *_count(ratios, CLOSE_RATIO))


def _ratios(samples: Samples) -> Iterator[Comparison]:
    for variant, name in (("p_immekf", "the paper's descent"), ("whitened", "whitened descent")):
        ratios = [sample[variant]["crb_ratio"] or np.inf for sample in samples[FILTERS.name]]
        quantity = f"Runs with J(Ψ) within 1 % of J(I), {name}"
        published = "the one run shown"
        yield compare("Fig. 2", quantity, published, *_count(ratios, NEAR_RATIO))


def _integers(samples: Samples) -> Iterator[Comparison]:
    for variant, name in (
        ("immekf", "IMMEKF"),
        ("as_printed", "P-IMMEKF as printed"),
        ("p_immekf", "P-IMMEKF with the residual term"),
    ):
        share = mean_interval([sample[variant]["right_share"] for sample in samples[FILTERS.name]])
        assert share is not None
        interval = f"{100 * max(share.low, 0):.2f} to {100 * min(share.high, 1):.2f} %"
        yield compare(
            "Figs. 3, 4", f"Epochs with the true integers, {name}", "both follow the truth",
            f"{100 * share.value:.2f} %", share.value >= 0.99, NO_EVIDENCE, interval,
        )  # fmt: skip


def _rms_ratio(squares_m2: Floats) -> float:
    return float(np.sqrt(squares_m2[:, 0].sum() / squares_m2[:, 1].sum()))


def _errors(samples: Samples) -> Iterator[Comparison]:
    full_m2 = squares_m2(samples, "immekf").mean(axis=(1, 2))
    drawn = np.random.default_rng(0).integers(len(full_m2), size=(RESAMPLES, len(full_m2)))
    for variant, name, cause in (
        ("as_printed", "as printed", NO_EVIDENCE),
        ("p_immekf", "residual term, the paper's descent", SLOW_DESCENT),
        ("whitened", "residual term, whitened descent", "Unknown."),
    ):
        own_m2 = squares_m2(samples, variant).mean(axis=(1, 2))
        ratio, low, high = bootstrap(_rms_ratio, np.column_stack([own_m2, full_m2]), drawn)
        yield compare(
            "Fig. 5", f"RMSE, P-IMMEKF over IMMEKF: {name}", 'an "insignificant" difference',
            f"{ratio:.3f}", ratio <= SAME_RMSE, cause, f"{low:.3f} to {high:.3f}",
        )  # fmt: skip
