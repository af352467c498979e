"""Each number that the paper publishes, beside ours."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...engine.consensus.estimators.averaging import PROBABILITY_ROUNDS, TOLERANCES
from ...engine.consensus.experiments import (
    DRAWS_A_RUN,
    PAPER_NETWORKS,
    PROBABILITY,
    averaging_example,
    least_minutes_to_target,
    perth,
)
from ...engine.consensus.networks import simulated_network
from ...engine.consensus.settings import ConsensusSettings
from ...engine.consensus.simulation import simulate
from ...engine.lab.experiment import Comparison
from ...engine.numerics.accuracy import share_interval
from ...engine.numerics.arrays import Floats
from ..lab_layout import Samples
from ..papers.comparison import compare

# What the paper reads off a plot as "about" agrees within this share.
ABOUT = 0.1
STAND_IN = "Our graph is a stand-in: the paper gives its own only as a picture."
REFERENCE_POINT = (
    "Unknown. The paper does not say where its reference pierce point lies, and its sky differs."
)


def mean_curves(samples: Samples, protocol: str) -> Floats:
    """A protocol's probability curves, averaged over the runs."""
    return np.mean([sample[protocol] for sample in samples[PROBABILITY.name]], axis=0)


def comparisons(samples: Samples) -> list[Comparison]:
    """In the order of the paper's sections."""
    return [*_eigenvalues(), *_probabilities(samples), *_sky(), *_ratios(), *_bias_times()]


def _about(ours: float, published: float) -> bool:
    return abs(ours / published - 1) <= ABOUT


def _listed(numbers: Iterable[int]) -> str:
    return ", ".join(map(str, sorted(numbers)))


def _eigenvalues() -> Iterator[Comparison]:
    for number, published in enumerate((0.92, 0.97, 0.91), 1):
        result = averaging_example(list(PAPER_NETWORKS)[number - 1])
        ours = result.averaging.protocol.second_eigenvalue
        quantity = f"Second eigenvalue, protocol {number}"
        agrees = round(ours, 2) == published
        yield compare("Sec. 3.3", quantity, f"{published}", f"{ours:.3f}", agrees, STAND_IN)


def _probabilities(samples: Samples) -> Iterator[Comparison]:
    draws = DRAWS_A_RUN * len(samples[PROBABILITY.name])
    column = int(np.abs(TOLERANCES - 0.2).argmin())

    def chance(number: int, rounds: int) -> float:
        curves = mean_curves(samples, list(PAPER_NETWORKS)[number - 1])
        return float(curves[PROBABILITY_ROUNDS.index(rounds), column])

    about_80 = ("about 80 %", 0.8 * (1 - ABOUT), 0.8 * (1 + ABOUT))
    near_100 = ("close to 100 %", 0.95, 1.0)
    for number, rounds, (published, low, high) in (
        (1, 10, about_80),
        (2, 10, ("under 5 %", 0.0, 0.05)),
        (2, 30, about_80),
        (1, 30, near_100),
        (3, 30, near_100),
    ):
        ours = chance(number, rounds)
        ends = share_interval(ours * draws, draws)
        interval = f"{100 * ends.low:.1f} to {100 * ends.high:.1f} %" if ends else ""
        quantity = f"All within 0.2σ, protocol {number}, {rounds} rounds"
        agrees = low <= ours <= high
        yield compare(
            "Fig. 4", quantity, published, f"{100 * ours:.1f} %", agrees, STAND_IN, interval
        )
    order = sorted(range(1, 5), key=lambda number: -chance(number, 10))
    ours_order = ", ".join(map(str, order))
    quantity = "Protocols from best to worst at 10 rounds"
    yield compare("Fig. 4", quantity, "3, 1, 4, 2", ours_order, order == [3, 1, 4, 2], STAND_IN)


def _sky_facts(start_min: int) -> tuple[str, str, str, str]:
    """The satellites seen, those that rise again, and the longest and the shortest in view."""
    settings = ConsensusSettings(start_h=start_min / 60)
    scenario, _ = simulate(settings, simulated_network(settings).east_north_km)
    prns = np.array([int(name[1:]) for name in scenario.satellites])
    passes = np.diff(scenario.in_view, axis=0, prepend=False, append=False).sum(axis=0) // 2
    epochs = scenario.in_view.sum(axis=0)
    longest, shortest = prns[epochs.argmax()], prns[epochs.argmin()]
    return str(len(prns)), _listed(prns[passes > 1]), str(longest), str(shortest)


def _sky() -> Iterator[Comparison]:
    skies = {start_min: _sky_facts(start_min) for start_min in range(0, 121, 15)}
    published = ("31", "2, 6, 16, 17, 19, 26, 32", "22", "21")
    rising, least = (
        next((str(start) for start, sky in skies.items() if sky[at] == published[at]), "over 120")
        for at in (1, 3)
    )
    cause = (
        "The paper names no orbits. Ours give its list of satellites that rise again with a start "
        f"{rising} minutes later, and its least visible one with {least}; the cause of that shift "
        "is unknown."
    )
    quantities = (
        "Satellites seen",
        "Satellites that set and rise again",
        "Satellite longest in view",
        "Satellite shortest in view",
    )
    for quantity, theirs, ours in zip(quantities, published, skies[0], strict=True):
        yield compare("Fig. 10", quantity, theirs, ours, ours == theirs, cause)


def _ratios() -> Iterator[Comparison]:
    result = perth(4)
    vertical, north, east = (result.std_ratios(result.lone, state)[:, 0] for state in range(3))
    late = result.elapsed_h >= 1
    for quantity, published, ours in (
        ("vertical TEC, at the start (epoch 5)", 3.6, vertical[4]),
        ("vertical TEC, least after an hour", 1.5, vertical[late].min()),
        ("vertical TEC, most after an hour", 3.0, vertical[late].max()),
        ("north gradient, median after an hour", 2.0, np.median(north[late])),
        ("east gradient, median after an hour", 2.5, np.median(east[late])),
    ):
        yield compare(
            "Fig. 11",
            f"Lone over central: {quantity}",
            f"about {published:g}",
            f"{ours:.2f}",
            _about(ours, published),
            REFERENCE_POINT,
        )
    ranking = np.argsort(result.node_std_ratios) + 1
    for quantity, nodes, our_nodes in (
        ("Worst nodes at 4 rounds", "1, 3, 13", _listed(ranking[-3:])),
        ("Best nodes at 4 rounds", "4, 7, 8, 9", _listed(ranking[:4])),
    ):
        yield compare("Fig. 12", quantity, nodes, our_nodes, nodes == our_nodes, STAND_IN)
    worst = float(perth(12).node_std_ratios.max())
    quantity = "Worst node over central at 12 rounds"
    yield compare("Fig. 12", quantity, "very close to 1", f"{worst:.3f}", worst < 1.05, STAND_IN)


def _bias_times() -> Iterator[Comparison]:
    result = perth(4)
    percents = (0, 25, 50, 75, 100)
    times = np.nanpercentile(result.minutes_to_target(result.central), percents)
    floors = np.nanpercentile(least_minutes_to_target(result), percents)
    risen = int(result.scenario.in_view[result.elapsed_h <= 84 / 60].any(axis=0).sum())
    names = ("least", "first quartile", "median", "third quartile", "most")
    for name, published, ours, floor in zip(names, (7, 12, 38, 63, 84), times, floors, strict=True):
        cause = (
            "Unknown. We count minutes in view. The paper counts from the filter's start, which "
            f"cannot hold for all its satellites: only {risen} of ours have risen by minute 84."
        )
        if floor > published:
            cause = (
                f"Unknown. With the paper's stated noise it is {floor:.0f} even if the ionosphere "
                "is known exactly, so no reference point explains it."
            )
        yield compare(
            "Fig. 13",
            f"Minutes until a central bias is within 0.5 ns: {name}",
            str(published),
            f"{ours:.0f}",
            _about(ours, published),
            cause,
        )
