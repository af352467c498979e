"""Real stations: from their files to the filters' scenario."""

from collections import Counter
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from ..gnss.gps_time import Window
from ..gnss.loader import Source, find_source
from ..lab import Note, Pending
from ..lab.cache import remember
from ..lab.fields import Satellites
from .cost import check_cost, check_size
from .inputs import Inputs
from .ionosphere import Frame
from .model import recorded_model
from .networks import station_network
from .reference import reference_for
from .result import Station
from .scenario import Scenario, assemble
from .settings import TEC_ORDERS, ConsensusSettings
from .stations.calibration import Calibration, calibrate
from .stations.reading import Stations, read_stations

# One polynomial of each order describes the TEC over stations about this far apart, and no more.
REGION_KM = {1: 1500.0, 2: 2000.0, 3: 3000.0, 4: 3000.0}


def recorded_inputs(settings: ConsensusSettings) -> Generator[Pending, None, Inputs]:
    """The stations' scenario and network, after the progress of reading them."""
    window = Window(
        settings.window_start_h * 3600, settings.window_duration_h * 3600, settings.interval_s
    )
    source = yield from find_source(settings, window)
    systems = settings.field("systems").chosen(settings.systems)
    reading = source._replace(reference=()), systems, settings.code_pair, settings.carrier_phase
    choices = (
        settings.mask_deg,
        settings.pivot_prn,
        Satellites.names(settings.excluded_satellites),
        TEC_ORDERS.get(settings.tec_model),
        settings.noise_model == "fitted",
    )

    def load() -> Inputs:
        stations, scenario, calibration = _scenario(reading, *choices)
        network = station_network(stations.names, stations.receivers_m, settings)
        model = recorded_model(settings, scenario, calibration.shape, calibration.residual_m)
        check_cost(settings, network.graph, len(scenario.time_s), model.size(scenario))
        reference = reference_for(scenario, stations.navigation, source.reference)
        notes = *stations.notes, *_coverage_notes(stations, scenario, model.order), *reference.notes
        described = _described(stations, scenario)
        return Inputs(network, scenario, model, reference, described, notes, source.credit)

    return (yield from source.reading(load))


@remember(2)
def _scenario(
    reading: tuple[Source, str, str, bool],
    mask_deg: float,
    pivot_prn: int,
    excluded: tuple[str, ...],
    order: int | None,
    fitted: bool,
) -> tuple[Stations, Scenario, Calibration]:
    stations = read_stations(*reading)
    every = [(node, own) for node, delays in enumerate(stations.delays) for own in delays]
    users = Counter(own.pair for _, own in every)
    # Of a constellation's pairs, the one with the most stations leads, and P1 goes before C1.
    pairs = sorted(users, key=lambda p: ("GEC".index(p.system), -users[p], p.first != "1W", p))
    tracked = {(own.pair, name) for _, own in every for name in own.satellites}
    columns = sorted(tracked, key=lambda column: (pairs.index(column[0]), column[1]))
    check_size(len(stations.names), len(stations.time_s), len(columns))
    observed_m = np.full((len(stations.time_s), len(stations.names), len(columns)), np.nan)
    for node, own in every:
        observed_m[:, node, [columns.index((own.pair, s)) for s in own.satellites]] = own.delay_m
    scenario = assemble(
        stations.time_s,
        stations.interval_s,
        stations.receivers_m,
        Frame.around(stations.receivers_m, may_be_polar=True),
        columns,
        np.stack([stations.sky_m[name] for _, name in columns], axis=1),
        observed_m,
        mask_deg,
        f"G{pivot_prn:02d}",
        excluded,
    )
    calibration = calibrate(scenario, stations.delays, order)
    if fitted:
        scenario = replace(scenario, precision=calibration.precision)
    return stations, scenario, calibration


def _described(stations: Stations, scenario: Scenario) -> tuple[Station, ...]:
    used = scenario.precision.any(axis=2).sum(axis=0)
    return tuple(
        Station(
            name,
            ", ".join(own.pair.label for own in delays),
            interval_s,
            int(epochs),
            sum(len(np.unique(own.arc[own.arc > 0])) for own in delays),
            sum(own.slips for own in delays),
        )
        for name, delays, interval_s, epochs in zip(
            stations.names, stations.delays, stations.rates_s, used, strict=True
        )
    )


def _coverage_notes(stations: Stations, scenario: Scenario, order: int) -> Iterator[Note]:
    for name, precision in zip(stations.names, scenario.precision.swapaxes(0, 1), strict=True):
        if not precision.any():
            yield Note(f"{name} has no usable epoch, and only relays messages.", True)
    offsets_m = stations.receivers_m[:, None] - stations.receivers_m
    if (extent_km := np.linalg.norm(offsets_m, axis=-1).max() / 1e3) > REGION_KM[order]:
        yield Note(
            f"The stations are up to {extent_km:,.0f} km apart: too far for one polynomial of "
            "the vertical TEC, so the TEC and the DCBs will be off.",
            warning=True,
        )
