import numpy as np
import param
import pytest

from gnss_workbench.engine import raps
from gnss_workbench.layouts.lab_layout import View
from gnss_workbench.layouts.raps import LAYOUT

pytestmark = pytest.mark.usefixtures("own_methods")
LOCKED_OUT = {"sample": "berlin", "use_gps": False}


@pytest.mark.parametrize("values", [{}, {"td_threshold": 0.3}, LOCKED_OUT, {"sample": "geonet"}])
def test_the_kf_and_td_as_plugins_give_the_built_in_numbers(data, values):
    class Everything(raps.Method):
        def weights(self, epoch):
            return np.ones(len(epoch.residuals))

    class Gate(raps.Method):
        def weights(self, epoch):
            variances = np.diag(epoch.H @ epoch.prior_covariance @ epoch.H.T) + epoch.sigmas**2
            return abs(epoch.residuals) < values.get("td_threshold", 2) * np.sqrt(variances)

    scores = raps.LAB.solve(**values).summary["methods"]
    assert scores["everything"] == pytest.approx(scores["kf"], rel=1e-9)
    assert scores["gate"] == pytest.approx(scores["td"], rel=1e-9)
    assert values != LOCKED_OUT or scores["gate"]["restarts_when_lost"] > 0


def test_select_as_a_plugin_is_full_raps():
    class Least(raps.Method):
        def weights(self, e):
            problem = e.H, e.residuals, e.counted_sigmas, e.prior_covariance, e.spec
            return raps.select(*problem, "full").used

    scores = raps.LAB.solve(epochs=60).summary["methods"]
    for key in ("horizontal_rms_m", "mean_risk", "restarts_when_lost"):
        assert scores["least"][key] == pytest.approx(scores["full_raps"][key])


@pytest.mark.parametrize("values", [{"outlier_scale": 5}, {"sample": "berlin", "duration_s": 60}])
def test_huber_takes_its_place_everywhere(data, values):
    class Huber(raps.Method):
        scale = param.Number(1.5, bounds=(0.1, 10), doc="Where the loss turns linear.")

        def weights(self, epoch):
            return (self.scale * epoch.sigmas / abs(epoch.residuals)).clip(max=1)

    result, wide = (raps.LAB.solve(**values, huber_scale=scale) for scale in (1.5, 10))
    huber, kf = (result.summary["methods"][key] for key in ("huber", "kf"))
    assert huber.keys() == kf.keys()
    assert huber["mean_ranges_used"] < wide.summary["methods"]["huber"]["mean_ranges_used"]
    assert (result.tables["track"]["method"] == "huber").sum() == result.done
    assert result.tables["ranges"]["huber_weight"].between(0, 1).all()
    assert "Huber error" in [headline.label for headline in LAYOUT.headlines(result)]
    charts = {figure.name: figure.draw(result, View()) for figure in LAYOUT.shown(result)}
    assert {"sky_huber", "used_huber", "error_bound_huber"} <= set(charts)
    for name in ("information_against_risk", "risk", "ground_track", "error_cdf"):
        assert "Huber" in [mark.label for mark in charts[name].marks]


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda e: -e.sigmas, "negative weight"),
        (lambda e: 1e300 * e.sigmas, "the most is 1000"),
        (lambda e: e.sigmas[1:], "the shape (49,)"),
        (lambda e: e.cn0_dbhz, "NaN"),
        (lambda e: e.H.fill(0), "read-only"),
    ],
)
def test_a_method_that_fails_midway_leaves_the_others_as_they_were(answer, words):
    before = raps.LAB.solve(epochs=10).summary["methods"]

    class Faulty(raps.Method):
        def weights(self, epoch):
            return answer(epoch) if epoch.time_s == 5 else np.ones(50)

    result = raps.LAB.solve(epochs=10)
    message = result.summary["methods"].pop("faulty")["error"]
    assert result.summary["methods"] == before
    assert message.startswith("Faulty failed at 5 s (test_own_methods.py, line ")
    assert words in message
    assert message in [note.text for note in result.notes if note.warning]
    assert "faulty" not in set(result.tables["track"]["method"])
    assert not [figure for figure in LAYOUT.shown(result) if "faulty" in figure.name]
