"""The Kalman filter's steps, in place, for kernels to call. The caller lends the work arrays."""

from .arrays import Floats
from .compiled import part


@part
def predict_mean(x: Floats, F: Floats, work: Floats) -> None:
    """`x ← Fx` on the leading k states; the others are constant.

    x is (n,), F is (k, k), and work is at least (1, k).
    """
    for i in range(len(F)):
        total = 0.0
        for j in range(len(F)):
            total += F[i, j] * x[j]
        work[0, i] = total
    for i in range(len(F)):
        x[i] = work[0, i]


@part
def predict_covariance(P: Floats, F: Floats, Q: Floats, work: Floats) -> None:
    """`P ← FPFᵀ + Q` on the leading k states; the others are constant.

    P is (n, n), F and Q are (k, k), and work is at least (k, n).
    """
    moving, size = len(F), len(P)
    for i in range(moving):
        for j in range(size):
            work[i, j] = 0.0
        for k in range(moving):
            if F[i, k] != 0:
                for j in range(size):
                    work[i, j] += F[i, k] * P[k, j]
    for i in range(moving):
        for j in range(i + 1):
            total = Q[i, j]
            for k in range(moving):
                total += work[i, k] * F[j, k]
            P[i, j] = P[j, i] = total
        for j in range(moving, size):
            P[i, j] = P[j, i] = work[i, j]


@part
def update_covariance(
    P: Floats, h: Floats, variance: float, slack: float, cross_covariance: Floats
) -> float:
    """`P ← P − ccᵀ/S` for one measurement, with `c = Phᵀ` and `S = hPhᵀ + r`. Returns 1/S.

    P is (n, n), and `cross_covariance` (n,) gets c. h is (k,), and zero for the other states.
    `slack` widens hPhᵀ by that share, which keeps P positive where hPhᵀ outweighs r by 1/slack.
    """
    size = len(P)
    for j in range(size):
        cross_covariance[j] = 0.0
    for i in range(len(h)):
        entry = h[i]
        if entry != 0:
            for j in range(size):
                cross_covariance[j] += entry * P[i, j]
    predicted = 0.0
    for i in range(len(h)):
        predicted += h[i] * cross_covariance[i]
    precision = 1 / (variance + (predicted * (1 + slack) if predicted > 0 else 0.0))
    for i in range(size):
        entry = cross_covariance[i]
        for j in range(size):
            P[i, j] -= entry * cross_covariance[j] * precision
    return precision


@part
def scalar_update(
    x: Floats, P: Floats, h: Floats, measured: float, variance: float, slack: float, work: Floats
) -> float:
    """Kalman update by one measurement: `x ← x + Phᵀ(y − hx)/S`. Returns the NIS, `(y − hx)²/S`.

    x and work are (n,); the rest is as in `update_covariance`.
    """
    innovation = measured
    for i in range(len(h)):
        innovation -= h[i] * x[i]
    precision = update_covariance(P, h, variance, slack, work)
    for i in range(len(x)):
        x[i] += work[i] * innovation * precision
    return innovation * innovation * precision
