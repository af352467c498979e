"""The consensus lab on real stations, beside analysis centres' DCBs and the last release."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gnss_workbench.engine.consensus import LAB
from gnss_workbench.engine.gnss.files import read_navigation, read_observations
from gnss_workbench.engine.gnss.samples import fetch_sample

from .fitted_orbits import fitted_orbits, write_sp3
from .measure import Row
from .released import in_both

PAPER = {"tec_model": "plane", "noise_model": "paper", "carrier_phase": False}

_DUTCH_DAY = """
import json, sys, time
from gnss_workbench.engine.consensus import LAB
LAB.solve(**json.loads(sys.argv[1]))  # loads the kernels
times = []
for _ in range(5):
    start = time.perf_counter()
    LAB.solve(sample="netherlands")
    times.append(time.perf_counter() - start)
print(json.dumps([times[0], min(times)]))
"""


def measure() -> Iterator[Row]:
    yield from _herstmonceux()
    yield from _belem()
    yield from _netherlands()


def _dcb_rows(what: str, summary: dict[str, Any], peer: str, most_ns: float) -> Iterator[Row]:
    rms_ns, std_ns = summary["central_bias_rms_ns"], summary["central_bias_std_ns"]
    ours = f"{rms_ns:.3f} ns, order {summary['tec_order']}"
    yield Row(f"{what}: DCB misfit", ours, peer, f"≤ {most_ns:.3g} ns", rms_ns <= most_ns)
    yield _std_row(f"{what}: stated σ", std_ns, rms_ns, "ns")


def _std_row(what: str, std: float, misfit: float, unit: str) -> Row:
    peer = f"misfit {misfit:.2f} {unit}"
    return Row(what, f"{std:.2f} {unit}", peer, "within a factor of 2", 0.5 <= std / misfit <= 2)


def _papers_method(**values: Any) -> str:
    return f"paper's method {LAB.solve(**values, **PAPER).summary['central_bias_rms_ns']:.3f} ns"


def _herstmonceux() -> Iterator[Row]:
    sample = fetch_sample("herstmonceux")
    hers = {role: sample.paths(role)[0] for role in ("stations", "navigation", "reference")}
    alone, both = LAB.solve(**hers).summary, LAB.solve(sample=sample.name).summary
    yield from _dcb_rows("HERS against the IGS", alone, _papers_method(**hers), 0.25)
    tec_tecu = alone["central_tec_std_tecu"], alone["central_tec_rms_tecu"]
    yield _std_row("HERS against the IGS: stated σ of the vertical TEC", *tec_tecu, "TECU")
    yield from _dcb_rows("HERS with HERT", both, "", alone["central_bias_rms_ns"])


def _belem() -> Iterator[Row]:
    sample = fetch_sample("belem")
    summary, peer = LAB.solve(sample=sample.name).summary, _papers_method(sample=sample.name)
    yield from _dcb_rows("BELE against CAS, GPS", summary, peer, 0.9)

    (station,), (gps,) = sample.paths("stations"), sample.paths("navigation")
    time_s, orbits_m = fitted_orbits(station, gps, "GEC")
    names = [name for name in orbits_m if name[0] == "G"]
    receiver_m = read_observations(station).header_position_m
    ours, theirs = (
        (positions_m - receiver_m) / np.linalg.norm(positions_m - receiver_m, axis=-1)[..., None]
        for positions_m in (
            np.stack([orbits_m.pop(name) for name in names], axis=1),
            read_navigation(gps).states(names, time_s).position_m,
        )
    )
    angles_deg = np.degrees(np.linalg.norm(ours - theirs, axis=-1))[theirs @ receiver_m > 0]
    off = f"median {np.median(angles_deg):.2f}°, at most {angles_deg.max():.2f}°"
    yield Row("BELE: orbits fitted to its pseudoranges, GPS's against the broadcast ones", off)
    with tempfile.TemporaryDirectory() as folder:
        fitted = write_sp3(Path(folder) / "fitted.sp3", time_s, orbits_m)
        pairs = LAB.solve(sample=sample.name, navigation=[gps, fitted]).summary["code_pairs"]
    for key, pair in pairs.items():
        what = (
            f"BELE with fitted orbits, {key.replace('_', ' ')} of {pair['satellites']} satellites"
        )
        yield _std_row(f"{what}: stated σ", pair["bias_std_ns"], pair["bias_rms_ns"], "ns")


def _netherlands() -> Iterator[Row]:
    what, result = "Five Dutch stations against group delays", LAB.solve(sample="netherlands")
    four_ns = LAB.solve(sample="netherlands", code_pair="p1_p2", **PAPER).summary[
        "central_bias_rms_ns"
    ]
    yield from _dcb_rows(what, result.summary, f"paper's method on four {four_ns:.3f} ns", four_ns)
    rest = LAB.solve(sample="netherlands", excluded_satellites="G14").summary
    figures_ns = rest["central_bias_std_ns"], rest["central_bias_rms_ns"]
    yield _std_row("The same without G14: stated σ", *figures_ns, "ns")
    other = fetch_sample("geonet")
    files = {"stations": other.paths("rover"), "navigation": other.paths("navigation")}
    both_s = in_both(_DUTCH_DAY, {role: str(paths[0]) for role, paths in files.items()})
    timings = zip(("with reading", "read already"), *both_s, strict=True)
    for how, ours_s, released_s in timings:
        ratio = ours_s / released_s
        ours, peer = f"{ours_s:.2f} s, {ratio:.1f} ×", f"release {released_s:.2f} s"
        yield Row(f"The Dutch day, {how}", ours, peer, "≤ 3 ×", ratio <= 3)
