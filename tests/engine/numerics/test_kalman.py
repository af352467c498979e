import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from numpy.testing import assert_allclose

from gnss_workbench.engine.numerics.kalman import predict_covariance, predict_mean, scalar_update


@pytest.mark.parametrize("seed", range(12))
def test_the_steps_are_filterpys(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 8))
    moving, seen = rng.integers(1, size + 1, 2)
    root, push = rng.normal(size=(size, size)), rng.normal(size=(moving, moving))
    x, P = rng.normal(size=size), root @ root.T
    F, Q = rng.normal(size=(moving, moving)) * rng.integers(2, size=(moving, moving)), push @ push.T
    h, measured, variance = rng.normal(size=seen), rng.normal(), rng.uniform(0.1, 3)

    peer = KalmanFilter(size, 1)
    peer.x, peer.P, peer.Q = x.copy(), P.copy(), np.pad(Q, (0, size - moving))
    peer.F[:moving, :moving], peer.H[0, :seen] = F, h
    peer.predict()
    peer.update(measured, variance)

    work = np.full((size, size), np.nan)
    predict_mean(x, F, work)
    predict_covariance(P, F, Q, work)
    nis = scalar_update(x, P, h, measured, variance, 0.0, work[0])
    assert_allclose(x, peer.x, atol=1e-10)
    assert_allclose(P, peer.P, atol=1e-10)
    assert nis == pytest.approx(peer.mahalanobis**2)


def test_slack_keeps_a_variance_positive_under_a_far_more_precise_measurement():
    P = np.array([[1e10]])
    scalar_update(np.zeros(1), P, np.ones(1), 0.0, 1e-10, 1e-12, np.zeros(1))
    assert 0 < P[0, 0] < 0.1
