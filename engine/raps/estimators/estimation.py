"""Runs the filters, built in and of one's own, side by side through a scenario."""

import functools
import time
from collections.abc import Iterator

import numpy as np

from ...lab.plugin import plugins_of
from ...numerics.arrays import Floats
from ..method import Epoch, checked_weights
from ..scenario import Measurements, Scenario
from ..settings import RapsSettings
from . import convex, filters, search
from .filters import DIAG, FULL, METHODS, ROBUST, TD, Bank, Tuning
from .floor import GROSS_WEIGHT, pose, raise_weights
from .history import SMOOTHER, History
from .model import Model
from .selection import select

SEARCHED = (DIAG, FULL)
BLOCK_EPOCHS = 128
# On a recording, a short pseudorange is doubted only this many times further out than a long one.
SHORT_SIDE_FACTOR = 10.0


@functools.cache
def _load_search() -> None:
    """Keeps compiling or loading the kernels out of the first epoch's solve time."""
    select([[1.0]], [0.0], [1.0], [[1.0]], [1.5])


class Estimation:
    """`steps()` does the work; `settle()` then brings `history` up to `done` epochs."""

    def __init__(self, scenario: Scenario, settings: RapsSettings) -> None:
        # The filters get the measurements alone, never the truth. The cached arrays are
        # read-only, for which Numba would compile each part a second time.
        self._given = Measurements._make(array.copy() for array in scenario.measurements)
        self._settings = settings
        self.model = model = Model(self._given.H.shape[1], settings)
        self._spec = model.spec()
        self._share = settings.relax_share
        self._policy = settings.unreachable
        one_sided = scenario.is_recording and settings.one_sided
        self._tuning = Tuning(
            start_variances=model.start_variances(),
            td_threshold=settings.td_threshold,
            doppler_scale=settings.doppler_scale,
            long_scale=settings.robust_scale,
            short_scale=settings.robust_scale * (SHORT_SIDE_FACTOR if one_sided else 1.0),
            lost_threshold=settings.lost_threshold if settings.recover else np.inf,
        )
        self.plugins = plugins_of(settings)
        self._cn0_dbhz, self._elevation_deg = scenario.cn0_dbhz, scenario.elevation_deg
        self._names, self._satellite_of_row = scenario.satellites, scenario.satellite_of_row
        count, size = len(METHODS) + len(self.plugins), model.size
        self._bank = Bank(
            mean=np.zeros((count, size)),
            covariance=np.zeros((count, size, size)),
            strikes=np.zeros(count, np.int64),
            gated=np.arange(count) == TD,
        )
        self._unsettled: list[Floats] = []
        self.history = History.blank(count, scenario.epochs, len(self._given.H), size)
        self.done = 0

    def steps(self) -> Iterator[None]:
        """Yields after each epoch, and now and then within one that SCIP is solving."""
        given, bank, tuning, history = self._given, self._bank, self._tuning, self.history
        _load_search()
        steps_s = np.diff(given.time_s, prepend=0.0)
        for first in range(0, len(steps_s), BLOCK_EPOCHS):
            motion = zip(*self.model.motion(steps_s[first : first + BLOCK_EPOCHS]), strict=True)
            for epoch, (transition, noise) in enumerate(motion, first):
                filters.predict(epoch, transition, noise, given, tuning, bank, history.trace)
                history.prior_mean[:, epoch] = bank.mean[DIAG : FULL + 1]
                history.prior_covariance[:, epoch] = bank.covariance[DIAG : FULL + 1]
                rows = slice(given.first_row[epoch], given.first_row[epoch + 1])
                for method in SEARCHED:
                    yield from self._choose(method, epoch, rows)
                self._weigh_robustly(epoch, rows)
                if self.plugins and rows.stop > rows.start:
                    self._ask_plugins(epoch, rows)
                filters.update(epoch, given, tuning, bank, history.trace)
                history.robust_mean[epoch] = bank.mean[ROBUST]
                self._unsettled.append(bank.covariance.copy())
                self.done = epoch + 1
                yield
            self.settle()

    def settle(self) -> None:
        """Judge the posteriors since the last call, in one go because that is quicker."""
        if not self._unsettled:
            return
        epochs = slice(self.done - len(self._unsettled), self.done)
        covariance, self._unsettled = np.stack(self._unsettled, axis=1), []
        self.history.robust_covariance[epochs] = covariance[ROBUST]
        self.history.judge(slice(SMOOTHER), epochs, covariance, self._spec)

    def _choose(self, method: int, epoch: int, rows: slice) -> Iterator[None]:
        history, settings, full = self.history, self._settings, method == FULL
        covariance, H = self._bank.covariance[method], self._given.H[rows]
        sigmas, used = self._given.counted_sigma_m[rows], history.trace.weight[method, rows]
        innovations, budget = history.trace.residual_m[method, rows], settings.node_budget
        spent_s, began_s = 0.0, time.perf_counter()
        root, scaled, prior, floor, reachable, multiple = pose(
            covariance, H, sigmas, self._spec, full, self._share
        )
        nodes, proven = 0, True
        if self._falls_back(method, epoch, rows, reachable):
            pass
        elif settings.solver == "search":
            nodes, proven = search.least_risk(
                root, scaled, prior, floor, innovations / sigmas, full, budget, used
            )
        else:
            spec = multiple * self._spec
            for outcome in convex.solve(
                covariance, H, innovations, sigmas, spec, full, budget, used
            ):
                nodes, proven = outcome
                spent_s += time.perf_counter() - began_s
                yield
                began_s = time.perf_counter()
        history.solve_s[method, epoch] = spent_s + time.perf_counter() - began_s
        history.nodes[method, epoch], history.proven[method, epoch] = nodes, proven

    def _weigh_robustly(self, epoch: int, rows: slice) -> None:
        given, full = self._given, self._settings.robust_floor == "full"
        weights = filters.robust_weights(epoch, given, self._tuning, self._bank)
        sigmas = np.where(weights < GROSS_WEIGHT, np.inf, given.counted_sigma_m[rows])
        _, scaled, prior, floor, reachable, _ = pose(
            self._bank.covariance[ROBUST], given.H[rows], sigmas, self._spec, full, self._share
        )
        if not self._falls_back(ROBUST, epoch, rows, reachable):
            raise_weights(scaled, prior, floor, full, weights)
            self.history.trace.weight[ROBUST, rows] = weights

    def _ask_plugins(self, epoch: int, rows: slice) -> None:
        """One that has failed runs on with TD's weights, which are in place, and is not shown."""
        given, trace = self._given, self.history.trace
        H = np.zeros((rows.stop - rows.start, self.model.size))
        H[:, : self.model.width] = given.H[rows]
        satellites = tuple(self._names[index] for index in self._satellite_of_row[rows].tolist())
        for method, plugin in enumerate(self.plugins, len(METHODS)):
            seen = Epoch(
                H, trace.residual_m[method, rows], given.sigma_m[rows],
                self._bank.covariance[method], self._spec, self._cn0_dbhz[rows],
                self._elevation_deg[rows], given.counted_sigma_m[rows], satellites,
                float(given.time_s[epoch]),
            )  # fmt: skip
            check = functools.partial(checked_weights, len(H))
            # A division by a zero residual is harmless if it is clipped, and refused if not.
            with np.errstate(divide="ignore", invalid="ignore"):
                weights = plugin.call(check, seen, at=f"at {seen.time_s:g} s")
            if weights is not None:
                self._bank.gated[method] = (weights == trace.weight[method, rows]).all()
                trace.weight[method, rows] = weights

    def _falls_back(self, method: int, epoch: int, rows: slice, reachable: bool) -> bool:
        """Whether the policy, not the method, sets the weights; TD's are in place already."""
        if reachable:
            return False
        self.history.reachable[method, epoch] = False
        if self._policy == "use_all":
            self.history.trace.weight[method, rows] = 1.0
        return self._policy != "relax"
