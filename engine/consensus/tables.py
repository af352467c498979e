"""A consensus result as tables."""

import numpy as np
import pandas as pd

from ..gnss.gps_time import iso_times
from .estimators.averaging import MEAN
from .ionosphere import METRES_PER_TECU
from .result import ConsensusResult


def tables(result: ConsensusResult) -> dict[str, pd.DataFrame]:
    """By file name without `.csv`."""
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
    scenario, names = result.scenario, ("central", *result.network.names)
    both = (result.dcbs_ns(result.central), result.dcbs_ns(result.consensus))
    dcb_ns, std_ns = np.concatenate(both, axis=1)
    order = scenario.listing_order
    reference_ns = result.reference.dcb_ns - result.reference.dcb_ns[scenario.groups]
    # A reference that lacks the pivot is laid on the central filter's mean instead.
    on_mean_ns = dcb_ns[0] - result.dcb_errors_ns(result.central)[0]
    reference_ns = np.where(np.isnan(reference_ns), on_mean_ns, reference_ns)
    table = pd.DataFrame(
        {
            "node": np.repeat(names, len(order)),
            "satellite": np.tile(np.array(scenario.satellites)[order], len(names)),
            "bias_ns": dcb_ns[:, order].ravel(),
            "std_ns": std_ns[:, order].ravel(),
            "reference_ns": np.tile(reference_ns[order], len(names)),
            "codes": [scenario.columns[column][0].codes for column in order] * len(names),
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
        if result.stations and result.reference.tec_tecu is not None:
            columns["reference_tecu"] = np.repeat(
                result.reference.tec_tecu[: result.epochs], len(names)
            )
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
        table["arcs"] = [station.arcs for station in result.stations]
        table["cycle_slips"] = [station.slips for station in result.stations]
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
