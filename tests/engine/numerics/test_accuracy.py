import numpy as np
import pytest
from scipy import stats

from gnss_workbench.engine.numerics import accuracy


def test_missing_values_are_skipped():
    values = [3.0, np.nan, 4.0, None]
    assert accuracy.rms(values) == pytest.approx(12.5**0.5)
    assert accuracy.mean(values) == accuracy.percentile(values, 50) == 3.5
    assert accuracy.share_within(values, 3.0) == 0.5
    assert accuracy.rms([np.nan]) is accuracy.share_within([], 1) is None


def test_nees_whitens_each_error():
    errors = np.array([[2.0, 3.0], [np.nan, 0.0]])
    covariances = np.array([np.diag([4.0, 1.0])] * 2)
    np.testing.assert_allclose(accuracy.nees(errors, covariances), [10.0, np.nan])


def test_intervals_agree_with_scipy():
    values = np.random.default_rng(2).normal(size=12)
    assert accuracy.mean_interval(values)[1:] == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )
    assert accuracy.share_interval(7, 20)[1:] == pytest.approx(
        stats.binomtest(7, 20).proportion_ci(method="wilson")
    )
