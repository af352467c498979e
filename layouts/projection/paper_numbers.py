"""Each claim that the paper makes of its figures, beside our number."""

from collections.abc import Iterator

import numpy as np

from ...engine.lab.experiment import Comparison
from ...engine.numerics.accuracy import mean_interval, share_interval
from ...engine.numerics.arrays import Floats
from ...engine.projection.experiments import DESCENT, FILTERS, NEAR_RATIO
from ..lab_layout import Samples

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


def _compare(
    source: str, quantity: str, published: str, ours: str, interval: str, agrees: bool, cause: str
) -> Comparison:
    if agrees:
        return Comparison(source, quantity, published, ours, interval, "agrees")
    return Comparison(source, quantity, published, ours, interval, "differs", cause)


def _count(ratios: list[float], limit: float) -> tuple[str, str, bool]:
    """How many are within the limit, that share's interval, and whether all are."""
    within = sum(ratio <= limit for ratio in ratios)
    share = share_interval(within, len(ratios))
    assert share is not None
    ours = f"{within} of {len(ratios)}; median ratio {np.median(ratios):.3f}"
    return ours, f"{100 * share.low:.0f} to {100 * share.high:.0f} %", within == len(ratios)


def _descents(samples: Samples) -> Iterator[Comparison]:
    for method, name in (("fixed_step", "the paper's descent"), ("whitened", "whitened descent")):
        ratios = [sample[method]["ratios"][-1] for sample in samples[DESCENT.name]]
        quantity = f"Starts that end within 10 % of J(I), {name}"
        published = 'all 20 "close to" 1'
        yield _compare("Fig. 1", quantity, published, *_count(ratios, CLOSE_RATIO), SLOW_DESCENT)


def _ratios(samples: Samples) -> Iterator[Comparison]:
    for variant, name in (("p_immekf", "the paper's descent"), ("whitened", "whitened descent")):
        ratios = [sample[variant]["crb_ratio"] or np.inf for sample in samples[FILTERS.name]]
        quantity = f"Runs with J(Ψ) within 1 % of J(I), {name}"
        published = "the one run shown"
        yield _compare("Fig. 2", quantity, published, *_count(ratios, NEAR_RATIO), SLOW_DESCENT)


def _integers(samples: Samples) -> Iterator[Comparison]:
    for variant, name in (
        ("immekf", "IMMEKF"),
        ("as_printed", "P-IMMEKF as printed"),
        ("p_immekf", "P-IMMEKF with the residual term"),
    ):
        share = mean_interval([sample[variant]["right_share"] for sample in samples[FILTERS.name]])
        assert share is not None
        interval = f"{100 * max(share.low, 0):.2f} to {100 * min(share.high, 1):.2f} %"
        yield _compare(
            "Figs. 3, 4", f"Epochs with the true integers, {name}", "both follow the truth",
            f"{100 * share.value:.2f} %", interval, share.value >= 0.99, NO_EVIDENCE,
        )  # fmt: skip


def _errors(samples: Samples) -> Iterator[Comparison]:
    full_m2 = squares_m2(samples, "immekf").mean(axis=(1, 2))
    drawn = np.random.default_rng(0).integers(len(full_m2), size=(RESAMPLES, len(full_m2)))
    for variant, name, cause in (
        ("as_printed", "as printed", NO_EVIDENCE),
        ("p_immekf", "residual term, the paper's descent", SLOW_DESCENT),
        ("whitened", "residual term, whitened descent", "Unknown."),
    ):
        own_m2 = squares_m2(samples, variant).mean(axis=(1, 2))
        ratio = np.sqrt(own_m2.sum() / full_m2.sum())
        resampled = np.sqrt(own_m2[drawn].sum(axis=1) / full_m2[drawn].sum(axis=1))
        interval = "{:.3f} to {:.3f}".format(*np.percentile(resampled, [2.5, 97.5]))
        yield _compare(
            "Fig. 5", f"RMSE, P-IMMEKF over IMMEKF: {name}", 'an "insignificant" difference',
            f"{ratio:.3f}", interval, bool(ratio <= SAME_RMSE), cause,
        )  # fmt: skip
