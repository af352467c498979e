"""The clusters paper with full matrices: both axes, 4k + 2 states and 4k measurements a cluster.

States run (p_x, p_y, v_x, v_y) for each member in turn, then (θ_x, θ_y).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve_discrete_are
from scipy.optimize import Bounds, milp


class Belief(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray


def model(size, h):
    eye = np.eye(2)
    F = block_diag(np.kron(np.eye(size), np.kron([[1, h], [0, 1]], eye)), eye)
    own = np.kron([[h**3 / 3, h**2 / 2], [h**2 / 2, h]], eye)
    Q = block_diag(np.kron(np.eye(size), own), h * eye)
    on_own, on_bias = np.kron([[1, 0], [1, 0]], eye), np.kron([[-1], [1]], eye)
    return F, Q, np.hstack([np.kron(np.eye(size), on_own), np.tile(on_bias, (size, 1))])


def noise(sigma_m, r):
    deviations = np.repeat(sigma_m.ravel(), 2)
    correlation = np.kron(r + (1 - r) * np.eye(len(sigma_m)), np.eye(4))
    return correlation * np.outer(deviations, deviations)


def steady_covariance(sigma_m, h, r):
    F, Q, H = model(len(sigma_m), h)
    R = noise(sigma_m, r)
    P = solve_discrete_are(F.T, H.T, Q, R)
    return P - P @ H.T @ np.linalg.solve(H @ P @ H.T + R, H @ P)


def position_variances(P):
    return np.diag(P)[:-2].reshape(-1, 4)[:, :2].mean(axis=1)


def terms(covariances):
    positions = [position_variances(P) for P in covariances]
    return np.array(
        [
            sum(np.trace(P) for P in covariances) / sum(len(P) for P in covariances),
            max(own.mean() for own in positions),
            max(own.max() for own in positions),
        ]
    )


def clusters_of(labels):
    return [tuple(np.flatnonzero(labels == label).tolist()) for label in np.unique(labels)]


def partitions(agents, fits):
    """Every partition of the tuple `agents` into clusters that `fits` accepts."""
    if not agents:
        yield []
        return
    last = agents[-1]
    for rest in partitions(agents[:-1], fits):
        yield [*rest, (last,)]
        for index, cluster in enumerate(rest):
            if fits((*cluster, last)):
                yield [*rest[:index], (*cluster, last), *rest[index + 1 :]]


def best_partition_cost(clusters, signals):
    """The least steady J, with weights 1, of a partition into `clusters`, all of one size."""
    h, r, (sigma_m,), _ = signals
    agents = len(sigma_m)
    scores = np.array([terms([steady_covariance(sigma_m[list(c)], h, r)]) for c in clusters])
    holds = np.array([[agent in c for c in clusters] for agent in range(agents)], float)
    zeros, ones = np.zeros((agents, 1)), np.ones((agents, 1))
    solved = milp(
        np.append(scores[:, 0] * len(clusters[0]) / agents, [1, 1]),
        integrality=np.append(np.ones(len(clusters)), [0, 0]),
        bounds=Bounds(0, np.inf),
        constraints=[
            (np.hstack([holds, zeros, zeros]), 1, 1),
            (np.hstack([holds * scores[:, 1], -ones, zeros]), -np.inf, 0),
            (np.hstack([holds * scores[:, 2], zeros, -ones]), -np.inf, 0),
        ],
        options={"mip_rel_gap": 1e-6},
    )
    return solved.fun


def regroup(old, members):
    """The prior of a new cluster, from {members: Belief} of the old ones."""
    size = 4 * len(members) + 2
    mean, P = np.zeros(size), np.zeros((size, size))
    for cluster, belief in old.items():
        stay = [agent for agent in members if agent in cluster]
        if stay:
            new_rows, old_rows = (
                [4 * group.index(agent) + state for agent in stay for state in range(4)]
                for group in (members, cluster)
            )
            mean[new_rows] = belief.mean[old_rows]
            P[np.ix_(new_rows, new_rows)] = belief.covariance[np.ix_(old_rows, old_rows)]
        mean[-2:] += belief.mean[-2:] / len(old)
        P[-2:, -2:] += belief.covariance[-2:, -2:] / len(old)
    return Belief(mean, P)


class Filters:
    """A fleet's filters, with every step's posteriors in `history`."""

    def __init__(self, labels, signals, window_steps):
        self.signals, self.window_steps, self.models = signals, window_steps, {}
        first = {c: np.eye(4 * len(c) + 2) for c in clusters_of(labels)}
        self.history = [{c: Belief(np.zeros(len(P)), P) for c, P in first.items()}]

    def forward(self, members, belief, start, stop, with_mean=True):
        h, r, sigma_m, measured_m = self.signals
        if len(members) not in self.models:
            self.models[len(members)] = model(len(members), h)
        F, Q, H = self.models[len(members)]
        x, P = belief
        for step in range(start, stop):
            if step == start or len(sigma_m) > 1:
                R = noise(sigma_m[min(step, len(sigma_m) - 1), list(members)], r)
            P = F @ P @ F.T + Q
            seen = H @ P
            gain = np.linalg.solve(seen @ H.T + R, seen).T
            P = P - gain @ seen
            P = (P + P.T) / 2
            if with_mean:
                x = F @ x
                x = x + gain @ (measured_m[step, list(members)].ravel() - H @ x)
        return Belief(x, P)

    def step(self, with_mean=True):
        now, last = len(self.history), self.history[-1]
        self.history.append({c: self.forward(c, last[c], now - 1, now, with_mean) for c in last})

    def scored(self, labels, with_mean=False):
        """The posteriors that the grouping `labels` would have now (the paper's Algorithm 1)."""
        now = len(self.history) - 1
        past = max(now - self.window_steps, 0)
        return {
            c: self.history[now].get(c)
            or self.forward(c, regroup(self.history[past], c), past, now, with_mean)
            for c in clusters_of(labels)
        }

    def adopt(self, labels):
        self.history[-1] = self.scored(labels, with_mean=True)

    def terms(self, labels):
        return terms([belief.covariance for belief in self.scored(labels).values()])

    def positions(self):
        """Each agent's estimate, and its variance on one axis."""
        agents = self.signals.sigma_m.shape[1]
        position_m, variance_m2 = np.zeros((agents, 2)), np.zeros(agents)
        for cluster, (mean, P) in self.history[-1].items():
            position_m[list(cluster)] = mean[:-2].reshape(-1, 4)[:, :2]
            variance_m2[list(cluster)] = position_variances(P)
        return position_m, variance_m2
