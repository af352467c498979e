from dataclasses import dataclass
from pathlib import Path

import pytest

from gnss_workbench.engine.gnss.samples import get_sample


@dataclass(frozen=True)
class Baseline:
    rover: Path
    base: Path
    navigation: Path
    base_position: tuple
    truth_position: tuple

    def settings(self, **changes):
        return vars(self) | changes


@pytest.fixture(scope="session")
def kamakura(data):
    sample = get_sample("kamakura-static")
    files = (sample.paths(role)[0] for role in ("rover", "base", "navigation"))
    return Baseline(*files, sample.base_position_m, sample.truth_position_m)
