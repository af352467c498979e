"""Receivers on a map with their links: the paper's stand-ins, generated shapes, and stations."""

import functools
import tomllib
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from ..assets import ASSETS
from ..errors import SettingError
from ..gnss.frames import to_ecef, to_enu
from ..lab.streams import stream
from ..numerics.arrays import Floats
from .graph import Graph
from .ionosphere import centre_rad
from .settings import ConsensusSettings

# Neighbours in a generated shape are just within the default link range, and no others are.
SPACING_KM = 3.5
MAX_OFFSET_KM = 2000.0


@dataclass(frozen=True, eq=False)
class Network:
    """`east_north_km` is (nodes, 2), from the latitude and longitude `origin_deg`."""

    names: tuple[str, ...]
    east_north_km: Floats
    range_km: float
    graph: Graph
    origin_deg: tuple[float, float]


def simulated_network(settings: ConsensusSettings) -> Network:
    """The chosen stand-in, generated shape or edited network."""
    places_km = _places_km(settings)
    distances_km = _distances(places_km)
    if settings.network == "star" or (settings.network == "custom" and settings.hub_only):
        distances_km[1:, 1:] = np.inf
    graph = Graph.within(distances_km, settings.link_range_km)
    if settings.network == "twenty_switching":
        graph = _with_stored_turns(graph)
    else:
        graph = graph.in_sets(settings.link_sets)
    names = tuple(str(number + 1) for number in range(len(places_km)))
    site_deg = settings.latitude_deg, settings.longitude_deg
    return Network(names, places_km, settings.link_range_km, graph, site_deg)


def station_network(
    names: tuple[str, ...], positions_m: Floats, settings: ConsensusSettings
) -> Network:
    """Links within the set range, or the shortest that connects all stations."""
    distances_km = _distances(positions_m) / 1e3
    # The tree takes a distance of zero for a missing link, and two receivers may share an antenna.
    connecting_km = float(minimum_spanning_tree(distances_km + 1e-6).max())
    range_km = settings.station_range_km or connecting_km
    latitude_deg, longitude_deg = np.degrees(centre_rad(positions_m)).tolist()
    places_km = to_enu(positions_m, to_ecef(latitude_deg, longitude_deg, 0.0))[:, :2] / 1e3
    graph = Graph.within(distances_km, range_km).in_sets(settings.link_sets)
    return Network(names, places_km, range_km, graph, (latitude_deg, longitude_deg))


@functools.cache
def _stand_ins() -> dict[str, Any]:
    return tomllib.loads((ASSETS / "networks.toml").read_text(encoding="utf-8"))


def _distances(places: Floats) -> Floats:
    return np.linalg.norm(places[:, None] - places, axis=-1)


def _with_stored_turns(graph: Graph) -> Graph:
    """Links that a longer range adds to the stored ones take the turns that follow."""
    sets = _stand_ins()["twenty_switching"]["link_sets"]
    stored = {(a - 1, b - 1): turn for turn, links in enumerate(sets) for a, b in links}
    added = Graph(graph.size, tuple(link for link in graph.links if link not in stored)).in_pairs()
    stored |= {link: len(sets) + turn for link, turn in zip(added.links, added.turns, strict=True)}
    return Graph(graph.size, graph.links, tuple(stored[link] for link in graph.links))


def _places_km(settings: ConsensusSettings) -> Floats:
    count = settings.node_count
    index = np.arange(count)
    match settings.network:
        case "custom":
            return _edited_km(settings.receivers_km)
        case "ring":
            return _circle(count, SPACING_KM / 2 / np.sin(np.pi / (count if count > 1 else 2)))
        case "star":
            return np.vstack([[0.0, 0.0], _circle(count - 1, SPACING_KM)])
        case "line" | "grid":
            columns = count if settings.network == "line" else int(np.ceil(np.sqrt(count)))
            places = SPACING_KM * np.column_stack([index % columns, -(index // columns)])
            return places - places.mean(axis=0)
        case "random":
            # About ln n + 4 neighbours each, at which most such graphs are connected.
            side_km = SPACING_KM * np.sqrt(np.pi * count / (np.log(count) + 4))
            return side_km * (stream(settings.seed, "network").random((count, 2)) - 0.5)
    return np.array(_stand_ins()[settings.network]["receivers_km"], dtype=float)


def _circle(count: int, radius_km: float) -> Floats:
    angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return radius_km * np.column_stack([np.sin(angle), np.cos(angle)])


def _edited_km(numbers: tuple[float, ...]) -> Floats:
    if not numbers:
        raise SettingError(
            "The custom network has no receivers. Choose another network and edit it on the map, "
            "or give east and north of each receiver in receivers_km."
        )
    if max(map(abs, numbers)) > MAX_OFFSET_KM:
        raise SettingError(f"receivers_km must lie within {MAX_OFFSET_KM:g} km of the site.")
    return np.reshape(numbers, (-1, 2))
