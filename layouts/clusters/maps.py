"""Maps of who is with whom: cluster by cluster, on the ground, and by noise."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...engine.clusters import ClustersResult
from ...engine.clusters.simulation import HEIGHT_SHARE
from ...engine.numerics.arrays import Floats, Ints
from ..charts import Area, Axis, Chart, Line, Mark, Origin, Texts
from ..charts.palette import GREY, INK, series_color
from ..lab_layout import View
from ..wording import format_number
from .moment import Moment

# Beyond these, words would cover the dots.
MOST_NAMED_AGENTS, MOST_NUMBERED_CLUSTERS, MOST_CAPTIONED_CLUSTERS = 60, 49, 16
MOST_TRACED_MOVES = 6
DISC_RADIUS = 0.4
MOST_SEATS_ON_A_RING = 7
GOLDEN_ANGLE = np.pi * (3 - 5**0.5)
CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 37))


def places_matter(result: ClustersResult) -> bool:
    """Whether places are real or bear on the grouping. In the paper's scenario they do not."""
    settings = result.settings
    return bool(settings.fleet or settings.zones or settings.max_diameter_m)


def cluster_map(result: ClustersResult, view: View) -> Chart:
    """On the ground where places matter, and otherwise with each cluster's members gathered."""
    return (_on_the_ground if places_matter(result) else gathered)(result, view)


def gathered(result: ClustersResult, view: View) -> Chart:
    """A disc for each cluster, which keeps its place through the run. Places are complex."""
    now, count = Moment(result, view), int(result.trace.cluster.max()) + 1
    columns = round(math.sqrt(1.1 * count))
    row, column = np.divmod(np.arange(count), columns)
    centres = column - 1.15j * row
    worst = max(now.clusters, key=now.cluster_error_m)
    rim = DISC_RADIUS * CIRCLE[:: 1 if count <= 100 else 3]
    marks: list[Mark] = []
    seats = np.zeros(len(now.ids), complex)
    for label, members in now.clusters.items():
        seats[members] = centres[label] + DISC_RADIUS * _seats(len(members))
        disc, about = centres[label] + rim, now.cluster_subjects(label)
        marks.append(Area(disc.real, disc.imag, "", series_color(label), 0.16, about[0], about))
        if label == worst:
            marks.append(Line(disc.real, disc.imag, "Worst cluster", GREY, 1.4, subjects=about))
    for agent in _traced(now):
        path = np.array([centres[now.labels_before[agent]], seats[agent]])
        marks.append(_move(now, agent, path.real, path.imag))
    dots = now.dots(seats.real, seats.imag, _sizes(now) * min(1, 4 / columns / now.crowding))
    marks += [now.halos(dots), dots]
    if count <= MOST_NUMBERED_CLUSTERS:
        below = centres[list(now.clusters)] - 1j * DISC_RADIUS
        caption = "#{} · {} m" if count <= MOST_CAPTIONED_CLUSTERS else "#{}"
        words = [caption.format(n + 1, format_number(now.cluster_error_m(n))) for n in now.clusters]
        marks.append(Texts(below.real, below.imag, words, INK, (0, -8)))
    if len(now.ids) <= MOST_NAMED_AGENTS:
        marks.append(Texts(seats.real, seats.imag, now.ids, spread=True))
    marks.append(Texts([(columns - 1) / 2], [0.6], [now.news()]))
    x = Axis(limits=(-0.5, columns - 0.5), hidden=True)
    y = Axis(limits=(centres[-1].imag - 0.62, 0.75), hidden=True)
    return Chart(marks, x, y, equal_scales=True)


def _seats(count: int) -> np.ndarray:
    """Evenly spread places in the unit disc."""
    seat = np.arange(count)
    if count <= MOST_SEATS_ON_A_RING:
        return (count > 1) * 0.52j * np.exp(2j * np.pi * seat / count)
    return 0.85 * np.sqrt((seat + 0.5) / count) * np.exp(1j * GOLDEN_ANGLE * seat)


def _traced(now: Moment) -> Ints:
    """The agents whose moves get lines: none if so many would lie across each other."""
    return now.moved if len(now.moved) <= MOST_TRACED_MOVES else now.moved[:0]


def _move(now: Moment, agent: int, x: Floats, y: Floats) -> Line:
    color = series_color(int(now.labels_before[agent]))
    return Line(x, y, "", color, 1.6 * now.crowding, "dashed", subjects=now.subjects[agent])


def _on_the_ground(result: ClustersResult, view: View) -> Chart:
    now, scenario, settings = Moment(result, view), result.scenario, result.settings
    marks: list[Mark] = []
    for east_m, north_m, radius_m in scenario.zones_m:
        rim_m = east_m + radius_m * CIRCLE.real, north_m + radius_m * CIRCLE.imag
        marks.append(Area(*rim_m, "Noise zone", GREY, 0.25))
    place_m = scenario.place_m[now.row]
    # Without a limit on the diameter, clusters reach across the map and each other.
    marks += _spokes(
        now, place_m, 0.9 if settings.max_diameter_m else 0.9 / len(now.clusters) + 0.04
    )
    dots = now.dots(place_m[:, 0], place_m[:, 1], _sizes(now))
    marks += [now.halos(dots), dots]
    if len(now.ids) <= MOST_NAMED_AGENTS:
        word = "{1} #{0}" if settings.fleet else "#{0}"
        words = [word.format(n + 1, name) for n, name in zip(now.labels, now.ids, strict=True)]
        marks.append(Texts(dots.x, dots.y, words, spread=True))
    x, y = Axis("East", "m"), Axis("North", "m")
    if settings.fleet:
        low_m, high_m = place_m.min(axis=0), place_m.max(axis=0)
        above_m = high_m[1] + 0.15 * (high_m - low_m).max()
        marks.append(Texts([(low_m[0] + high_m[0]) / 2], [above_m], [now.news()]))
    else:
        half_m = 0.51 * settings.area_m
        x = Axis("East", "m", limits=(-half_m, half_m))
        y = Axis("North", "m", limits=(-HEIGHT_SHARE * half_m, (HEIGHT_SHARE + 0.1) * half_m))
        marks.append(Texts([0], [(HEIGHT_SHARE + 0.04) * half_m], [now.news()]))
    centre_deg = scenario.fleet.centre_deg
    return Chart(marks, x, y, equal_scales=True, origin=centre_deg and Origin(*centre_deg))


def noise_map(result: ClustersResult, view: View) -> Chart:
    """Agents at (σ₁, σ₂), which is all that the cost knows of them."""
    now = Moment(result, view)
    sigma_m = result.scenario.sigma_m(now.row)
    dots = now.dots(sigma_m[:, 0], sigma_m[:, 1], 9.0)
    # The full words would cover the spokes.
    dots = replace(dots, names=[f"{agent} in {cluster.lower()}" for agent, cluster in now.subjects])
    marks: list[Mark] = [*_spokes(now, sigma_m, 0.3), now.halos(dots), dots]
    # One scale for the whole run, so that only the agents move.
    top_m = result.scenario.signals.sigma_m.max()
    limits = (-0.03 * top_m, 1.07 * top_m)
    return Chart(marks, Axis("σ₁", "m", limits=limits), Axis("σ₂", "m", limits=limits))


def _spokes(now: Moment, places: Floats, alpha: float) -> Iterator[Line]:
    """From each cluster's middle to its members. Those that just gained one stand out."""
    middles = np.zeros_like(places)
    np.add.at(middles, now.labels, places)
    middles = middles[now.labels] / np.bincount(now.labels)[now.labels, None]
    spokes = np.stack([middles, places, np.full_like(places, np.nan)], axis=1)
    changed = set(now.labels[_traced(now)].tolist())
    for label, members in now.clusters.items():
        if len(members) > 1:
            x, y = spokes[members].reshape(-1, 2).T
            about = now.cluster_subjects(label)
            width, shade = (2.4, 1.0) if label in changed else (1.4, alpha * now.crowding)
            yield Line(x, y, "", series_color(label), width, "solid", shade, about[0], about)


def _sizes(now: Moment) -> Floats:
    """By the error, on one scale for the whole run, so that the dots shrink as the search gains."""
    large_m = np.sqrt(2 * np.median(now.result.terms["random"][:, 2]))
    return np.minimum(4 + 17 * now.error_m / large_m, 24)
