"""Views in a plain script, with no browser."""

import queue

import panel as pn
import param
import pytest
from bokeh.document import Document
from bokeh.models import Plot

from gnss_workbench.app import dashboard, lab_view, registry, solve
from gnss_workbench.engine import raps
from gnss_workbench.engine.errors import WorkbenchError
from gnss_workbench.engine.lab.fields import Choice, Number, Switch
from gnss_workbench.layouts.views.custom import Slider
from support.dask_processes import wait_until


def finished(view, **values):
    wait_until(lambda: view.run and values.items() <= view.run.settings.values().items())
    return view.run


def sliders(view):
    return {one.label: one.value for one in pn.panel(view).select(Slider)}


def test_a_setting_moves_its_slider_and_only_the_newest_run_is_published():
    view = lab_view("raps", epochs=30, outlier_scale=3)
    assert sliders(view)["Outlier size"] == 3
    assert finished(view).summary == solve("raps", epochs=30, outlier_scale=3).summary
    heard = queue.SimpleQueue()
    view.param.watch(lambda event: heard.put(event.new.settings.seed), "run")
    view.settings.param.update(seed=1, epochs=3000)
    view.settings.param.update(seed=2, epochs=30, outlier_scale=5)
    expected = solve("raps", epochs=30, outlier_scale=5, seed=2)
    assert finished(view, seed=2).summary == expected.summary
    assert (heard.get(timeout=10), heard.empty()) == (2, True)
    wait_until(lambda: sliders(view)["Outlier size"] == 5)


def test_a_bad_value_is_refused_and_changes_nothing():
    view = lab_view("raps", epochs=30)
    with pytest.raises(WorkbenchError, match="outlier_scale must be a number from"):
        view.settings.outlier_scale = float("nan")
    with pytest.raises(WorkbenchError, match="Did you mean 'epochs'"):
        lab_view("raps", epocs=30)
    assert finished(view).settings.changed() == {"epochs": 30}


def test_each_page_that_shows_a_view_gets_plots_of_its_own():
    view = lab_view("raps", epochs=30)
    pages = [pn.panel(view).server_doc(Document()) for _ in range(2)]
    wait_until(lambda: all(list(page.select({"type": Plot})) for page in pages))
    first, second = (set(page.select({"type": Plot})) for page in pages)
    assert not first & second
    assert pn.panel(dashboard()).select(Slider)


@pytest.mark.parametrize("lab", registry.LAB_NAMES)
def test_panels_stock_widgets_bind_to_every_setting(lab):
    settings = registry.lab(lab).settings()
    form = pn.Param(settings)
    for name, field in settings.fields().items():
        if isinstance(field, Number):
            widget = form.widget(name)
            assert (widget.start, widget.end, widget.step) == (*field.bounds, field.step)
            widget.value = widget.end
            assert getattr(settings, name) == field.bounds[1]
        elif isinstance(field, Choice | Switch):
            kind = pn.widgets.Select if isinstance(field, Choice) else pn.widgets.Checkbox
            assert isinstance(form.widget(name), kind)


def test_a_method_defined_later_joins_an_open_view_and_its_slider_comes_first(own_methods):
    view = lab_view("raps", epochs=30, outlier_scale=3)
    assert "Reach" not in sliders(view)

    class Clipped(raps.Method):
        reach = param.Number(1.5, bounds=(0.1, 10))

        def weights(self, epoch):
            return (self.reach * epoch.sigmas / abs(epoch.residuals)).clip(max=1)

    wait_until(lambda: view.run and "clipped" in view.run.summary["methods"])
    wait_until(lambda: next(iter(sliders(view))) == "Reach")
    view.settings.clipped_reach = 4
    run = finished(view, clipped_reach=4)
    assert run.summary == solve("raps", epochs=30, outlier_scale=3, clipped_reach=4).summary
