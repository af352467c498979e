"""Playwright cannot drive Debian's Firefox, so Mozilla's own driver does."""

import shutil

import pytest
from marionette_driver.keys import Keys
from marionette_driver.marionette import Marionette
from marionette_driver.wait import Wait

from gnss_workbench.app import solve
from support.browser import PATIENCE_MS, headline_values
from support.plots import VIEWS

# The elements that fit a selector, through all shadow roots.
FIND = """const find = (selector, root = document) => [...root.querySelectorAll("*")].flatMap(
    (one) => one.matches(selector) ? [one] : one.shadowRoot ? find(selector, one.shadowRoot) : [])
"""
LINES = "view.model.renderers.find((layer) => layer.name === 'lines').data_source.data"


def test_a_slider_reruns_the_lab_in_firefox(server, tmp_path):
    path = shutil.which("firefox-esr") or shutil.which("firefox") or pytest.skip("needs Firefox")
    firefox = Marionette(bin=path, headless=True, port=0, gecko_log=str(tmp_path / "log"))

    def ask(expression):
        return firefox.execute_script(f"{FIND}\nreturn {expression}", sandbox=None)

    def plotted_for(**settings):
        wanted = ["done", headline_values(solve("raps", epochs=60, **settings))]
        shown = "[document.body.dataset.state, find('output').map((one) => one.textContent)]"
        Wait(firefox, timeout=PATIENCE_MS / 1000, interval=0.3).until(
            lambda _: ask(shown) == wanted
        )
        return ask(f"Object.values({VIEWS}).map((view) => JSON.stringify({LINES}))")

    try:
        firefox.start_session()
        firefox.set_window_rect(width=1366, height=860)
        firefox.navigate(f"{server.url}?lab=raps&epochs=60")
        before = plotted_for()
        slider = ask("find('[type=range][aria-label=\"Outlier size\"]')[0]")
        slider.send_keys(Keys.END)
        after = plotted_for(outlier_scale=float(slider.get_property("max")))
        assert len(after) >= 6
        assert after != before
        boxes = ask("find('figure').map((card) => card.getBoundingClientRect().toJSON())")
        assert all(box["height"] > 150 and box["bottom"] <= ask("innerHeight") for box in boxes)
    finally:
        firefox.cleanup()
