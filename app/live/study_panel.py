"""The Study section of one lab in one page."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ...engine.errors import SettingError, WorkbenchError
from ...engine.lab.settings import Settings
from ...layouts.charts import Table
from ...layouts.export.size import Size
from ...layouts.studies.figures import StudyView, study_figures
from ...layouts.studies.merits import Merit, merits
from ...layouts.views.figures import Card
from .. import registry
from ..export.exports import FORMATS, Printer, zipped
from ..export.print_process import print_apart
from ..export.snippets import Names, as_study_command
from ..sessions import Session, session_text
from ..sessions.bundles import SESSION_FILE
from ..studies.background import BackgroundStudy, Snapshot
from ..studies.plan import SEED, Plan
from ..studies.report import Printing, table_files, view_files
from ..studies.results import Results
from ..studies.shared import SharedCluster
from .study_form import MOST_RUNS, NOTHING, SWEEPS, form_class, suggested_values, sweeps_of

MOST_POINTS = 400
INVITATION = (
    "Repeat this lab's settings over many seeds, and sweep one or two of them. Means and "
    "confidence intervals fill in as runs finish. Click a point to open its run in the lab."
)

_clusters: dict[str | None, SharedCluster] = {}


def shut_down() -> None:
    while _clusters:
        _clusters.popitem()[1].shut_down()


class StudyPanel:
    """Every method returns at once. `changed` is called from other threads."""

    def __init__(self, lab_name: str, scheduler: str | None, changed: Callable[[], None]) -> None:
        self._lab = registry.lab(lab_name)
        self._methods = registry.layout(lab_name).methods
        self._cluster = _clusters.setdefault(scheduler, SharedCluster(scheduler))
        self._changed = changed
        self._settings = self._lab.settings()
        self._chosen: dict[str, Any] = {}
        self._study: BackgroundStudy | None = None
        self._merits: dict[str, Merit] = {}
        self._built: tuple[object, type[Settings]] | None = None

    def form(self, settings: Settings) -> Settings:
        """The study's own settings, of a class that changes with what there is to show."""
        self._settings = settings
        return self._form()

    def set(self, name: str, text: str) -> None:
        value = self._form().field(name).parse(text)
        values = dict(SWEEPS).get(name)
        if values and value not in (NOTHING, self._chosen.get(name)):
            field = self._settings.field(value)
            self._chosen[values] = suggested_values(field, getattr(self._settings, value))
        self._chosen[name] = value

    def start(self, settings: Settings) -> None:
        """The same study, stopped or given more runs, keeps the runs that it has."""
        plan, earlier = self._plan(settings), self._study
        results = Results(plan)
        if earlier is not None:
            earlier.stop()
            if plan.continues(earlier.plan):
                results = earlier.snapshot.results.copy(plan)
                results.forget_failures()
        self._study = BackgroundStudy(results, self._cluster, self._changed)

    def stop(self) -> None:
        if self._study is not None:
            self._study.stop()

    def close(self) -> None:
        self.stop()
        self._study = None

    def state(self, settings: Settings) -> dict[str, Any]:
        study = self._study
        lines, bad, done = [], False, 0
        if study is not None:
            results = study.snapshot.results
            lines, bad, done = (
                [study.describe(), *study.plan.warnings()],
                bool(study.problem or results.failures),
                len(results),
            )
            if self._outdated(study.plan, settings):
                lines.append("The lab's settings have changed since it started.")
        if study is None or not study.running:
            try:
                plan = self._plan(settings)
                if study is None or (plan.size, plan.sweeps) != (
                    study.plan.size,
                    study.plan.sweeps,
                ):
                    lines.append(_describe(plan))
            except WorkbenchError as error:
                lines, bad = [*lines, str(error)], True
        return {
            "text": " ".join(lines),
            "bad": bad,
            "progress": done / study.plan.size if study else 0.0,
            "running": study is not None and study.running,
            "exportable": done > 0,
        }

    def cards(self, open_run: Callable[[Settings], None]) -> list[Card]:
        """`open_run` gets the settings of a run that is clicked."""
        snapshot = self._snapshot()
        view = self._view(snapshot)
        if view is None:
            running = self._study is not None and self._study.running
            message = "Waiting for the first run…" if running else INVITATION
            return [Card("study", "Study", lambda: Table([], [], message), message)]
        version = (snapshot, view.merit, view.reference, view.method, view.log)

        def clicked(pick: Callable[..., Any], index: int | None, x: float, y: float) -> None:
            if snapshot is not None and (place := pick(index, x, y)) is not None:
                plan = snapshot.results.plan
                values = plan.settings.values() | plan.changes(*place)
                # A method of one's own may have lost a parameter since the study began.
                known = values.keys() & self._lab.settings.fields().keys()
                open_run(self._lab.settings(**{name: values[name] for name in known}))

        return [
            Card(f"study-{f.name}", f.title, f.draw, version, f.pick and partial(clicked, f.pick))
            for f in study_figures(view)
        ]

    def command(self, settings: Settings, shell: str = "posix", names: Names = None) -> str:
        """The study that the form asks for, for a shell."""
        plan = self._plan(settings)
        return as_study_command(
            plan.lab.name, settings, plan.runs, plan.sweeps, shell=shell, names=names
        )

    def export(
        self, width: float, dpi: int, printer: Printer = print_apart
    ) -> Callable[[], tuple[str, bytes]]:
        snapshot = self._snapshot()
        if snapshot is None or not snapshot.results:
            raise WorkbenchError("No run of the study has finished yet.")
        view, size, methods = self._view(snapshot), Size(width, dpi), self._methods

        def make() -> tuple[str, bytes]:
            plan = snapshot.results.plan
            files = table_files(snapshot.results, methods)
            files[SESSION_FILE] = session_text(
                Session().with_settings(plan.lab.name, plan.settings)
            )
            files |= view_files(view, Printing(FORMATS, size, printer)) if view else {}
            return f"{plan.lab.name}-study.zip", zipped(files)

        return make

    def _snapshot(self) -> Snapshot | None:
        return None if self._study is None else self._study.snapshot

    def _form(self) -> Any:
        """The choices so far. What can be shown is known only once a run has finished."""
        snapshot = self._snapshot()
        if snapshot is not None and snapshot.ensemble.columns:
            self._merits = merits(snapshot.ensemble.columns, self._methods)
        found = self._merits
        merit = found.get(self._chosen.get("merit", "")) or next(iter(found.values()), None)
        mapped = snapshot is not None and len(snapshot.ensemble.sweeps) == 2
        key = (list(found), merit, mapped, self._lab.settings.methods)
        if self._built is None or self._built[0] != key:
            self._built = key, form_class(self._lab.settings, found, merit, mapped)
        form = self._built[1]
        # A method chosen for one figure of merit may not exist for the next.
        offered = {
            name: value
            for name, value in self._chosen.items()
            if value in getattr(form.field(name), "options", [value])
        }
        return form(**offered)

    def _view(self, snapshot: Snapshot | None) -> StudyView | None:
        if snapshot is None or not snapshot.ensemble.columns:
            return None
        form, found = self._form(), merits(snapshot.ensemble.columns, self._methods)
        merit = found.get(form.merit) or next(iter(found.values()))
        return StudyView.of(snapshot.ensemble, merit, form.reference, form.method, form.log)

    def _plan(self, settings: Settings) -> Plan:
        form = self._form()
        plan = Plan(self._lab, settings, form.runs, sweeps_of(form, self._lab.settings))
        if plan.size > min(MOST_RUNS, MOST_POINTS * plan.runs):
            raise SettingError(
                f"That makes {plan.size:,} runs at {plan.size // plan.runs:,} points. The page "
                f"takes {MOST_RUNS:,} runs and {MOST_POINTS} points; 'gnss-workbench study' more."
            )
        return plan

    def _outdated(self, plan: Plan, settings: Settings) -> bool:
        """Opening one of the study's runs does not make it out of date."""
        varied = {SEED, *(sweep.name for sweep in plan.sweeps)}
        then = plan.settings.values()
        return plan.settings.methods != settings.methods or any(
            now != then[name] for name, now in settings.values().items() if name not in varied
        )


def _describe(plan: Plan) -> str:
    seeds = f"seeds {plan.seed(0)} to {plan.seed(plan.runs - 1)}"
    points = f" at {len(plan.points)} points" if plan.sweeps else ""
    return " ".join([f"Ready for {plan.size:,} runs: {seeds}{points}.", *plan.warnings()])
