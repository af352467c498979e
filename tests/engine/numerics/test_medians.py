import numpy as np
import pytest

from gnss_workbench.engine.numerics.medians import running_median


@pytest.mark.parametrize("window", [3, 7, 15, 21])
def test_series_of_any_length_against_brute_force(window):
    for size in range(1, 30):
        series = np.random.default_rng(size).normal(size=size)
        padded = np.pad(series, window // 2, "reflect")
        medians = [np.median(padded[start : start + window]) for start in range(size)]
        assert running_median(series, window).tolist() == medians
