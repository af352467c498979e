"""At the corners of its settings a lab gives a finite result or a clear message."""

import itertools
import json
import math
import re
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_workbench.app import registry
from gnss_workbench.engine.errors import WorkbenchError
from gnss_workbench.engine.lab import Pending
from gnss_workbench.engine.lab.fields import Choice, Number, Request, Switch
from gnss_workbench.layouts.lab_layout import View
from gnss_workbench.layouts.views.text import headline_tiles
from support.plots import words_on_screen

# Short runs, so that most corners are followed to their end. A corner overrides these.
SHORT = {
    "clusters": {"steps": 30, "start_step": 10, "agents": 12},
    "projection": {"steps": 30, "compared_iterations": 20, "starts": 1},
    "consensus": {"duration_h": 0.3, "probability_samples": 1000},
    "raps": {"epochs": 12, "satellites": 12, "max_run_time_s": 3},
}
# Raising this asks for a long run in so many words.
SELF_IMPOSED = {"max_run_time_s"}
# A long run is judged by what it has shown after this many results.
MOST_RESULTS = 12
NOT_A_NUMBER = re.compile(r"\b(nan|inf|infinity)\b", re.IGNORECASE)


def corners(lab):
    """Each setting that acts on the simulation, with its extreme values."""
    defaults, found = registry.lab(lab).settings(), {}
    for name, field in defaults.fields().items():
        if field.about.group == "Recording" or isinstance(field, Request) or name in SELF_IMPOSED:
            continue
        if isinstance(field, Number):
            found[name] = list(field.bounds)
        elif isinstance(field, Switch):
            found[name] = [not field.default]
        elif isinstance(field, Choice):
            found[name] = [option for option in field.options if option != field.default]
    return found


def check(lab, values):
    """Returns whether the lab gave a result, as opposed to a reason."""
    engine, layout = registry.lab(lab), registry.layout(lab)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            results = engine.run(engine.settings(**{**SHORT[lab], **values}))
            drawable = (result for result in results if not isinstance(result, Pending))
            first, *later = itertools.islice(drawable, MOST_RESULTS)
        except WorkbenchError as error:
            assert len(str(error).split()) > 3
            assert not NOT_A_NUMBER.search(str(error))
            return False
        for result in (first, *later[-1:]):
            json.dumps(result.summary, allow_nan=False)
            headlines = layout.headlines(result)
            assert all(line.value is None or math.isfinite(line.value) for line in headlines)
            texts = [[note.text for note in result.notes], headline_tiles(headlines)]
            texts += [words_on_screen(f.draw(result, View())) for f in layout.shown(result)]
            assert not NOT_A_NUMBER.search(json.dumps(texts))
        assert result.progress < 1 or result.tables
    return True


@pytest.mark.parametrize("lab", registry.LAB_NAMES)
def test_each_setting_at_its_extremes(lab):
    ran = []
    for name, values in corners(lab).items():
        for value in values:
            try:
                ran.append(check(lab, {name: value}))
            except Exception as error:
                error.add_note(f"With {name} = {value}")
                raise
    assert sum(ran) > 0.8 * len(ran)


@pytest.mark.parametrize("lab", registry.LAB_NAMES)
@settings(max_examples=25)
@given(st.data())
def test_several_extremes_at_once(lab, data):
    found = corners(lab)
    names = data.draw(st.lists(st.sampled_from(list(found)), min_size=3, max_size=10, unique=True))
    check(lab, {name: data.draw(st.sampled_from(found[name]), label=name) for name in names})


@pytest.mark.parametrize("lab", registry.LAB_NAMES)
def test_everything_at_its_largest_is_refused_with_its_cost(lab):
    engine = registry.lab(lab)
    largest = {
        "clusters": {"agents": 1000, "max_states": 202, "steps": 5000, "population": 200},
        "projection": {"pairs": 30, "steps": 20000, "hypotheses": 5000, "particles": 50000},
        "consensus": {"network": "grid", "node_count": 200, "duration_h": 48, "interval_s": 1},
        "raps": {"satellites": 300, "epochs": 10000, "node_budget": 1_000_000},
    }
    with pytest.raises(WorkbenchError, match=r"\d ?(s|seconds|min|minutes|h|hours|days|[MG]B)\b"):
        list(itertools.islice(engine.run(engine.settings(**largest[lab])), MOST_RESULTS))
