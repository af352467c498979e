"""What a run will cost, from counts rather than the clock, so that a refusal repeats."""

from ..errors import SettingError
from ..lab.budget import check_memory, check_time
from .estimators.model import Model
from .scenario import Scenario
from .settings import RapsSettings

# Rough figures for one core of a laptop.
EPOCH_S = 1e-4
ROW_S = 4e-6
NODE_AND_ROW_S = 2e-8
SCIP_ROW_SQUARED_S = 2e-3
ROW_BYTES = 200
EPOCH_BYTES = 5000
MAX_BYTES = 3e9
# The smoother takes about as long as the filters, and this much more memory.
SMOOTHER_ROW_BYTES = 350
SMOOTHER_STATE_SQUARED_BYTES = 65


def check_size(scenario: Scenario, settings: RapsSettings) -> None:
    """Refuse what is too large before it starts."""
    epochs, rows = scenario.epochs, len(scenario.satellite_of_row)
    what = f"{epochs:,} epochs with {rows:,} pseudoranges"
    check_memory(what, _filtering_bytes(scenario), f"{_remedy(scenario).capitalize()}.", MAX_BYTES)
    seconds = _filtering_s(scenario)
    cures = []
    if settings.solver == "scip":
        seconds += rows**2 / epochs * SCIP_ROW_SQUARED_S
        cures = ["choose the search"]
    _check_time(seconds, scenario, settings, *cures)


def smoother_refusal(scenario: Scenario, settings: RapsSettings) -> str:
    """Why a run that the filters can afford must do without the smoother; empty if it need not."""
    states = Model(scenario.measurements.H.shape[1], settings).size
    size_bytes = _filtering_bytes(scenario) + len(scenario.satellite_of_row) * SMOOTHER_ROW_BYTES
    size_bytes += scenario.epochs * states**2 * SMOOTHER_STATE_SQUARED_BYTES
    what, cure = "The smoother is left out. With it, this run", _remedy(scenario).capitalize()
    try:
        check_memory(what, size_bytes, f"{cure}.", MAX_BYTES)
        seconds = 2 * _filtering_s(scenario)
        check_time(what, seconds, f"{cure}, or raise max_run_time_s.", settings.max_run_time_s)
    except SettingError as refusal:
        return str(refusal)
    return ""


def affordable_nodes(scenario: Scenario, settings: RapsSettings) -> int:
    """The node budget, lowered where a second band would make a long recording's search too slow.

    Two bands of one satellite are nearly equal choices, and telling them apart takes many nodes.
    """
    if not scenario.on_second_band.any():
        return settings.node_budget
    spare_s = (settings.max_run_time_s - 2 * _filtering_s(scenario)) / 2
    # Two methods search.
    nodes = spare_s / (2 * len(scenario.satellite_of_row) * NODE_AND_ROW_S)
    return min(int(settings.node_budget), max(int(nodes), 1))


def check_pace(scenario: Scenario, settings: RapsSettings, done: int, nodes: int) -> None:
    """Refuse a search that, after a second's work, is heading past the limit."""
    spent_s = nodes * len(scenario.satellite_of_row) / scenario.epochs * NODE_AND_ROW_S
    # The first epochs, with their wide prior, are no guide to the rest.
    if (done >= 10 and spent_s > 1) or (done and spent_s > 10):
        seconds = _filtering_s(scenario) + spent_s * scenario.epochs / done
        _check_time(seconds, scenario, settings, "lower node_budget")


def _filtering_bytes(scenario: Scenario) -> float:
    return scenario.epochs * EPOCH_BYTES + len(scenario.satellite_of_row) * ROW_BYTES


def _filtering_s(scenario: Scenario) -> float:
    return scenario.epochs * EPOCH_S + len(scenario.satellite_of_row) * ROW_S


def _remedy(scenario: Scenario) -> str:
    if scenario.is_recording:
        return "shorten it with duration_s or thin it with interval_s"
    return "take fewer satellites or epochs"


def _check_time(seconds: float, scenario: Scenario, settings: RapsSettings, *cures: str) -> None:
    cure = ", ".join([*cures, _remedy(scenario), "or raise max_run_time_s."]).capitalize()
    check_time("This run", seconds, cure, settings.max_run_time_s)
