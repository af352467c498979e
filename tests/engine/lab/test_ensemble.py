import numpy as np
import pytest
from scipy import stats

from gnss_workbench.engine.lab.ensemble import Ensemble, statistics, typical_run


def test_paired_interval_is_scipys_on_the_runs_that_both_methods_have():
    rng = np.random.default_rng(1)
    first = 10 * rng.normal(size=(1, 12))
    second = first + rng.normal(1, 0.3, size=(1, 12))
    first[0, 2] = second[0, 5] = np.nan
    (found,) = Ensemble((), tuple(range(12)), {"a": first, "b": second}).paired("b", "a")
    expected = stats.ttest_rel(second[0], first[0], nan_policy="omit").confidence_interval()
    assert (found.runs, found.low, found.high) == pytest.approx((10, *expected))


def test_the_interval_holds_the_true_mean_95_times_in_100():
    found = [statistics(row) for row in np.random.default_rng(2).normal(3, 2, (2000, 4))]
    assert np.mean([one.low < 3 < one.high for one in found]) == pytest.approx(0.95, abs=0.015)


def test_runs_that_all_say_yes_leave_room_for_no():
    expected = stats.binomtest(10, 10).proportion_ci(method="wilson")
    found = statistics(np.ones(10), yes_or_no=True)
    assert (found.low, found.high) == pytest.approx(expected)


def test_band_running_mean_and_typical_run():
    values = np.array([[np.nan, *range(100, -1, -1)]])
    found = statistics(values[0])
    assert (found.band_low, found.median, found.band_high) == (10, 50, 90)
    counts, running = Ensemble((), (), {"a": values}).running("a")
    assert (counts[0], counts[-1]) == (1, 101)
    assert [one.mean for one in running] == pytest.approx(100 - (counts - 1) / 2)
    assert typical_run(values[0]) == 51
    assert typical_run(values[0, :1]) is None
