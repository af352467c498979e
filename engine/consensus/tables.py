"""A consensus result as tables."""

import numpy as np
import pandas as pd

from ..gnss.gps_time import iso_times
from .estimators.averaging import MEAN
from .ionosphere import METRES_PER_NS, METRES_PER_TECU
from .result import ConsensusResult


def tables(result: ConsensusResult) -> dict[str, pd.DataFrame]:
    makers = {
        "biases": _biases,
        "tec": _tec,
        "nodes": _nodes,
        "links": _links,
        "averaging": _averaging,
        "protocols": _protocols,
    }
    return {name: make(result) for name, make in makers.items()}


def _biases(result: ConsensusResult) -> pd.DataFrame:
    names, satellites = ("central", *result.network.names), result.scenario.satellites
    both = (result.biases_ns(result.central), result.biases_ns(result.consensus))
    order = np.argsort(satellites)
    bias_ns, std_ns = np.concatenate(both, axis=1)[..., order]
    reference_ns = (result.reference_biases_m - result.reference_biases_m[0]) / METRES_PER_NS
    table = pd.DataFrame(
        {
            "node": np.repeat(names, len(satellites)),
            "satellite": np.tile(np.array(satellites)[order], len(names)),
            "bias_ns": bias_ns.ravel(),
            "std_ns": std_ns.ravel(),
            "reference_ns": np.tile(reference_ns[order], len(names)),
        }
    )
    return table.dropna(subset="bias_ns").reset_index(drop=True)


def _tec(result: ConsensusResult) -> pd.DataFrame:
    times = iso_times(result.scenario.time_s[: result.epochs])
    parts = []
    for method, names, solutions in (
        ("central", ("central",), result.central),
        ("consensus", result.network.names, result.consensus),
        ("lone", result.network.names, result.lone),
        *(
            (key, result.network.names, result.filtered[key].solutions)
            for key in result.own_methods
        ),
    ):
        columns = {
            "time_gpst": np.repeat(times, len(names)),
            "method": method,
            "node": np.tile(names, result.epochs),
        }
        states = (("vertical", "tecu"), ("north", "tecu_rad"), ("east", "tecu_rad"))
        for state, (name, unit) in enumerate(states):
            for kind, values_m in (
                ("", solutions.estimate_m),
                ("_std", solutions.true_std_m),
                ("_believed_std", solutions.believed_std_m),
            ):
                columns[f"{name}{kind}_{unit}"] = values_m[..., state].ravel() / METRES_PER_TECU
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts).dropna(subset="vertical_tecu").reset_index(drop=True)


def _nodes(result: ConsensusResult) -> pd.DataFrame:
    network = result.network
    table = pd.DataFrame(
        {
            "node": network.names,
            "east_km": network.east_north_km[:, 0],
            "north_km": network.east_north_km[:, 1],
            "neighbours": network.graph.degrees,
            "std_ratio": result.node_std_ratios,
            "bytes_per_epoch": result.bytes_an_epoch(result.settings.protocol),
        }
    )
    for key in result.own_methods:
        table[f"{key}_std_ratio"] = result.median_std_ratios(result.filtered[key].solutions)
    if result.stations:
        table["codes"] = [station.codes for station in result.stations]
    return table


def _links(result: ConsensusResult) -> pd.DataFrame:
    protocol = result.averaging.protocol
    first, second = np.array(result.network.names)[protocol.graph.ends.T]
    return pd.DataFrame(
        {
            "node": first,
            "neighbour": second,
            "round_of_cycle": protocol.graph.up.argmax(axis=0) + 1,
            "weight": protocol.weights.sum(axis=0),
        }
    )


def _averaging(result: ConsensusResult) -> pd.DataFrame:
    values = result.averaging.values[: result.settings.shown_rounds + 1]
    return pd.DataFrame(
        {
            "round": np.repeat(np.arange(len(values)), values.shape[1]),
            "node": np.tile(result.network.names, len(values)),
            "value": values.ravel(),
            "error": values.ravel() - MEAN,
        }
    )


def _protocols(result: ConsensusResult) -> pd.DataFrame:
    rows = [
        (name, averaging.protocol.second_eigenvalue, averaging.rounds_needed)
        for name, averaging in result.averagings.items()
    ]
    table = pd.DataFrame(rows, columns=["protocol", "second_eigenvalue", "rounds_needed"])
    return table.astype({"rounds_needed": "Int64"})
