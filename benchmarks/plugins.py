"""Each lab's default run with the method that `new-method` writes, beside the run without it."""

import itertools
from collections.abc import Iterator

from gnss_workbench.app import plugins, registry
from gnss_workbench.engine.assets import ASSETS
from gnss_workbench.engine.lab import Lab

from .measure import Row, median_seconds

_seeds = itertools.count()


def measure() -> Iterator[Row]:
    for name in registry.LAB_NAMES:
        lab = registry.lab(name)
        without_s = _run_seconds(lab)
        plugins.load_files([ASSETS / "methods" / f"{name}.py"])
        with_s = _run_seconds(lab)
        (method,) = lab.settings.methods.values()
        target, met = ("≤ 1 s", with_s <= 1) if name == "raps" else ("", None)
        peer = f"without it {without_s:.2f} s"
        yield Row(f"{name} with {method.label}", f"{with_s:.2f} s", peer, target, met)


def _run_seconds(lab: Lab) -> float:
    # A new seed each time, so that nothing comes from a cache.
    return median_seconds(lambda: lab.solve(seed=next(_seeds)))
