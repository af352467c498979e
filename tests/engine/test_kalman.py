import numpy as np
from filterpy.kalman import predict as filterpy_predict
from filterpy.kalman import update as filterpy_update

from gnss_workbench.engine.kalman import Gaussian, condition, predict


def test_both_steps_agree_with_filterpy():
    random = np.random.default_rng(1)
    root, F, H = random.normal(size=(4, 4)), random.normal(size=(4, 4)), random.normal(size=(3, 4))
    start = Gaussian(random.normal(size=4), root @ root.T)
    Q, R, measured = np.diag([1.0, 2, 3, 4]), np.diag([0.5, 1, 2]), random.normal(size=3)

    prior = predict(start, F, Q)
    posterior = condition(prior, H, R, measured - H @ prior.mean)

    mean, covariance = filterpy_update(*filterpy_predict(*start, F, Q), measured, R, H)
    np.testing.assert_allclose(posterior.mean, mean)
    np.testing.assert_allclose(posterior.covariance, covariance)
