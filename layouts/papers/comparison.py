"""A published number beside ours."""

from collections.abc import Callable

import numpy as np

from ...engine.lab.experiment import Comparison
from ...engine.numerics.arrays import Floats, Ints


def compare(
    source: str,
    quantity: str,
    published: str,
    ours: str,
    agrees: bool | None,
    cause: str,
    interval: str = "",
) -> Comparison:
    """`agrees` is None where the two are not comparable. `cause` is kept unless they agree."""
    if agrees:
        return Comparison(source, quantity, published, ours, interval, "agrees")
    if agrees is None:
        return Comparison(source, quantity, published, ours, interval, "not comparable", cause)
    return Comparison(source, quantity, published, ours, interval, "differs", cause)


def bootstrap(
    statistic: Callable[[Floats], float], runs: Floats, draws: Ints
) -> tuple[float, float, float]:
    """The statistic and its 95 % interval; each row of `draws` indexes one resample of `runs`."""
    low, high = np.percentile([statistic(runs[draw]) for draw in draws], [2.5, 97.5])
    return statistic(runs), float(low), float(high)
