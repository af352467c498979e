"""A run in stages: the chosen search, the other one, one's own, and the certificate on request."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..lab import Lab, Note, Pending, Result
from ..lab.plugin import Plugin, failure_notes, failure_summaries, plugins_of
from .cost import PIECE_SECONDS, check_size, piece_steps
from .estimators.baselines import Baselines
from .estimators.certificate import certify
from .estimators.search import Search
from .method import OwnSearch
from .notes import beside_rival, remarks
from .result import ClustersResult
from .settings import SEARCHES, ClustersSettings
from .simulation import count_agents, make_scenario


def _tables(result: ClustersResult) -> dict[str, Any]:
    from .tables import tables  # Pandas is slow to import, and plots and studies never need it.

    return tables(result)


def run(settings: ClustersSettings) -> Iterator[Result]:
    """Regroup a fleet's filters while they run. Yields growing results."""
    settings = settings.replace()
    if settings.fleet:
        yield Pending(stage="Reading the fleet")
    agents = count_agents(settings)
    settings.check(agents)
    check_size(settings, agents)
    scenario, plugins = make_scenario(settings), plugins_of(settings)
    steps, piece = settings.steps, piece_steps(settings, agents)
    stops = [*range(piece, steps, piece), steps]
    built_in = 1 + settings.compare_searches
    stages = built_in + len(plugins) + settings.certificate

    search, baselines = (
        Search(settings, scenario, settings.search),
        Baselines.of(settings, scenario),
    )
    notes = tuple(Note(text, warning=True) for text in scenario.fleet.warnings)
    for stop in stops:
        result = ClustersResult(
            tabulate=_tables,
            settings=settings,
            scenario=scenario,
            trace=search.advance(stop),
            baselines=baselines.advance(stop),
            progress=stop / steps / stages,
            stage="Regrouping",
            notes=notes,
        )
        if stop == steps:
            result = replace(result, notes=(*notes, *remarks(result)))
        yield result

    if settings.compare_searches:
        other = next(name for name in SEARCHES if name != settings.search)
        rival = Search(settings, scenario, other)
        for stop in stops:
            progress, stage = (1 + stop / steps) / stages, "Running the other search"
            result = replace(result, rival=rival.advance(stop), progress=progress, stage=stage)
            if stop == steps:
                result = replace(result, notes=(*result.notes, *beside_rival(result)))
            yield result

    for done, plugin in enumerate(plugins, built_in):
        for share, latest in _with_own(result, plugin):
            yield replace(latest, progress=(done + share) / stages, stage=f"Running {plugin.label}")
        result = latest

    if settings.certificate:
        limits = settings.limits(scenario.place_m[-1])
        for known in certify(result.trace.cluster[-1], scenario.signals, limits, settings.weights):
            yield replace(
                result,
                certificate=known,
                progress=(stages - 1 + known.progress) / stages,
                stage="Proving the best grouping",
                notes=(*result.notes, Note(known.remark)) if known.remark else result.notes,
            )


def _with_own(result: ClustersResult, plugin: Plugin) -> Iterator[tuple[float, ClustersResult]]:
    """The share done, and `result` with this method's search. Nobody knows its speed beforehand."""
    due = time.perf_counter() + PIECE_SECONDS
    for trace in OwnSearch(plugin, result.settings, result.scenario).generations():
        if time.perf_counter() > due:
            own = {**result.own, plugin.key: trace}
            yield len(trace.terms) / result.steps, replace(result, own=own)
            due = time.perf_counter() + PIECE_SECONDS
    if plugin.problem:
        failures = {**result.failures, **failure_summaries([plugin])}
        yield 1.0, replace(result, failures=failures, notes=result.notes + failure_notes([plugin]))
    else:
        yield 1.0, replace(result, own={**result.own, plugin.key: trace})


LAB = Lab("clusters", ClustersSettings, run)
