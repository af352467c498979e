"""What a file holds, for the terminal and the page."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..gnss.constants import SYSTEM_NAMES, satellite_order
from ..gnss.gps_time import GpsTime, describe_span, usual_interval_s
from ..gnss.orbits.navigation import Navigation
from ..gnss.receivers.joining import group_stations, join
from ..gnss.receivers.observations import Dating, Observations
from ..gnss.truth import Truth
from ..numerics.arrays import Floats
from .antex import AntennaFile
from .bias_sinex import BiasFile
from .contents import FleetTable, Product, described, read_contents
from .ionex import IonexFile
from .range_tables import RangeTable
from .remarks import counted, listed
from .rinex.navigation import BroadcastFile
from .sheets.times import RELATIVE_BELOW_S


@dataclass(frozen=True)
class FileReport:
    """`epochs` and `satellites` are counts; a navigation file's epochs are its reference times."""

    name: str
    kind: str
    epochs: int = 0
    satellites: int = 0
    warnings: tuple[str, ...] = ()
    span: str = ""
    rate: str = ""
    constellations: tuple[str, ...] = ()
    signals: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()
    details: tuple[str, ...] = ()
    first_gpst: str | None = None
    last_gpst: str | None = None
    interval_s: float | None = None
    description: str = ""

    def as_dict(self) -> dict[str, Any]:
        """Plain JSON values."""
        return {key: list(v) if isinstance(v, tuple) else v for key, v in asdict(self).items()}

    def lines(self) -> list[str]:
        """Plain text; the first line names the file and its kind."""
        timing = [self.epochs and counted(self.epochs, "epoch"), self.span, self.rate]
        sky = f"{counted(self.satellites, 'satellite')}: {', '.join(self.constellations)}"
        told = [
            f"{self.name}: {self.description}",
            ", ".join(part for part in timing if part),
            sky if self.satellites else "",
            f"Signals: {'; '.join(self.signals)}" if self.signals else "",
            *self.details,
            *(f"Skipped {text}" for text in self.skipped),
            *(f"Warning: {text.removeprefix(self.name + ': ')}" for text in self.warnings),
        ]
        return [line for line in told if line]


def inspect_file(path: Path | str) -> FileReport:
    """Read a file, which is then cached for the labs. An archive is told by its main file."""
    contents = read_contents(Path(path))
    kind, product = contents.main
    description = described(kind, product).split(" ", 1)[1]
    receivers = [each for _, each in contents.found if isinstance(each, Observations)]
    parts = next((group for group in group_stations(receivers) if product in group), [product])
    others = [(its_kind, other) for its_kind, other in contents.found if other not in parts]
    product = join(parts, "a receiver")
    report = FileReport(contents.name, kind, skipped=product.skipped, description=description)
    report = _describe(report, product)
    held = [f"Joined from {counted(len(parts), 'file')}"] if len(parts) > 1 else []
    held += [_also_held(*other) for other in others]
    return replace(
        report,
        details=(*report.details, *held),
        skipped=(*report.skipped, *(f"a member: {why}" for why in contents.refused)),
        warnings=(*report.warnings, *(text for _, other in others for text in other.warnings)),
    )


def _also_held(kind: str, product: Product) -> str:
    if isinstance(product, BroadcastFile) and product.source:
        satellites = counted(len(set(product.records["satellite"])), "satellite")
        return f"{product.name} holds ephemerides of {satellites}"
    return f"Also holds {product.name}: {described(kind, product)}"


def _describe(report: FileReport, product: Product) -> FileReport:
    report = replace(report, warnings=product.warnings)
    if isinstance(product, FleetTable):
        return replace(report, details=(counted(product.agents, "agent"),))
    if isinstance(product, AntennaFile):
        return replace(report, details=(counted(len(product.blocks), "receiver antenna"),))
    if isinstance(product, Truth):
        if product.fixed:
            return replace(report, epochs=1, span="one fixed point")
        if product.period_s:
            return replace(_timed(report, product.time_s), span=product.describe_cycle())
        return _timed(report, product.time_s)
    if isinstance(product, IonexFile | BiasFile):
        return _describe_reference(report, product)
    if isinstance(product, RangeTable):
        report = replace(report, signals=product.signals)
        return _with_sky(_timed(report, product.time_s), product.satellites)
    if isinstance(product, Observations):
        signals = [(SYSTEM_NAMES[system], product.codes(system)) for system in product.tables]
        details = [f"Station {product.station}"] if product.station else []
        if product.header_position_m is None and report.kind == "observation":
            details.append(f"The {'log' if product.source else 'header'} gives no position")
        report = replace(
            report,
            signals=tuple(f"{name} {' '.join(sorted(codes))}" for name, codes in signals if codes),
            details=tuple(details),
        )
        report = _with_sky(_timed(report, product.time_s), product.satellites)
        if product.dating is Dating.UNKNOWN:
            return replace(report, span="of unknown date", first_gpst=None, last_gpst=None)
        return report

    navigation = Navigation([product])
    report = replace(_timed(report, navigation.time_s), warnings=navigation.warnings)
    if isinstance(product, BroadcastFile):
        ionosphere = "with" if product.klobuchar else "no"
        count = counted(len(navigation.records), "ephemeris")
        details = [f"{count}, {ionosphere} ionosphere model"]
        if navigation.unhealthy:
            details.append(f"Flagged unhealthy: {listed(navigation.unhealthy)}")
        if navigation.without_accuracy:
            details.append(f"No accuracy prediction: {listed(navigation.without_accuracy)}")
        report = replace(report, rate="", interval_s=None, details=tuple(details))
    return _with_sky(report, navigation.satellites)


def _describe_reference(report: FileReport, product: IonexFile | BiasFile) -> FileReport:
    if isinstance(product, IonexFile):
        (south, north), (west, east) = (
            product.latitudes_deg[[0, -1]],
            product.longitudes_deg[[0, -1]],
        )
        area = f"Latitude {south:g}° to {north:g}°, longitude {west:g}° to {east:g}°"
        report = replace(_timed(report, product.time_s), details=(area,))
    else:
        report = replace(
            _timed(report, np.array(product.span_s)), epochs=0, rate="", interval_s=None
        )
    biases = sorted(product.biases, key=lambda bias: satellite_order(bias.satellite))
    codes: dict[str, set[str]] = {}
    for bias in biases:
        pair = f"{bias.first}-{bias.second}".rstrip("-")
        codes.setdefault(SYSTEM_NAMES[bias.satellite[0]], set()).add(pair)
    signals = tuple(f"{system} {' '.join(sorted(pairs))}" for system, pairs in codes.items())
    satellites = tuple(dict.fromkeys(bias.satellite for bias in biases))
    return _with_sky(replace(report, signals=signals), satellites)


def _timed(report: FileReport, time_s: Floats) -> FileReport:
    first_s, last_s, step_s = float(time_s[0]), float(time_s[-1]), usual_interval_s(time_s)
    rate = f"every {step_s:.4g} s" if step_s else ""
    if 0.002 < step_s <= 1.001:
        rate = f"{1 / step_s:.3g} Hz"
    report = replace(report, epochs=len(time_s), rate=rate, interval_s=step_s or None)
    if last_s < RELATIVE_BELOW_S:
        return replace(report, span=f"{first_s:g} to {last_s:g} s from the recording's start")
    return replace(
        report,
        span=describe_span(first_s, last_s),
        first_gpst=GpsTime(first_s).iso,
        last_gpst=GpsTime(last_s).iso,
    )


def _with_sky(report: FileReport, satellites: tuple[str, ...]) -> FileReport:
    systems = dict.fromkeys(SYSTEM_NAMES[name[0]] for name in satellites)
    return replace(report, satellites=len(satellites), constellations=tuple(systems))
