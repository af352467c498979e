"""The views under `panel serve`, in a script's own server, and in JupyterLab."""

import json
import re
import shutil
from pathlib import Path

from gnss_workbench.app import solve
from support.browser import PATIENCE_MS
from support.live_server import other_server

DOCS = Path(__file__).parents[2] / "docs"
PANEL_SERVE = ("-m", "panel", "serve", "app.py", "--address", "127.0.0.1", "--port", "{port}")
FLEET = "id,east_m,north_m,sigma1_m,sigma2_m\n" + "".join(
    f"r{n},{n},0,1,.{n}\n" for n in range(1, 7)
)


def outlier_box(tab):
    return tab.page.get_by_label("Outlier size, typed")


def kf_risk(run):
    return str(run.summary["methods"]["kf"]["mean_risk"])[:8]


def test_the_app_of_the_docs(new_tab, tmp_path):
    guide = (DOCS / "python.md").read_text("utf-8")
    app = re.search(r"<!-- file: app.py -->\n```python\n(.*?)```", guide, re.S)[1]
    assert len(app.splitlines()) <= 10
    (tmp_path / "app.py").write_text(app, "utf-8")
    with other_server(tmp_path, *PANEL_SERVE) as url:
        tab = new_tab(url)
        tab.page.goto(f"{url}app")
        before = tab.shows(solve("raps", epochs=120)).plotted()
        tab.page.get_by_role("button", name="Large outliers").click()
        run = solve("raps", epochs=120, outlier_scale=3)
        assert outlier_box(tab.shows(run)).input_value() == "3"
        tab.page.get_by_text(kf_risk(run)).wait_for()
        assert tab.plotted() != before
        tab.page.goto("about:blank")


def test_the_dashboard_under_panel_serve_takes_links_uploads_and_a_reload(new_tab, tmp_path):
    app = "from gnss_workbench.app import dashboard\ndashboard().servable()"
    (tmp_path / "app.py").write_text(app)
    (fleet := tmp_path / "fleet.csv").write_text(FLEET)
    with other_server(tmp_path, *PANEL_SERVE) as url:
        tab = new_tab(f"{url}app").open("lab=clusters&steps=40").upload(fleet)
        run = solve("clusters", steps=40, fleet=fleet)
        tab.shows(run).page.wait_for_timeout(400)
        tab.page.reload()
        tab.settle().shows(run)
        saved = tab.download(tab.page.get_by_role("button", name="Save session"), tmp_path)
        assert "steps = 40" in saved.read_text("utf-8")
        tab.page.goto("about:blank")


def test_one_view_of_a_script_shows_in_two_tabs(new_tab, tmp_path):
    script = (
        "from gnss_workbench.app import lab_view\n"
        "lab_view('raps', epochs=30).show(port={port}, address='localhost', open=False)"
    )
    with other_server(tmp_path, "-c", script) as url:
        tabs = [new_tab(url), new_tab(url)]
        for tab in tabs:
            tab.page.goto(url)
            tab.shows(solve("raps", epochs=30))
        outlier_box(tabs[0]).fill("4")
        outlier_box(tabs[0]).press("Enter")
        for tab in tabs:
            tab.shows(solve("raps", epochs=30, outlier_scale=4)).page.goto("about:blank")


def test_the_example_notebook_has_live_sliders_in_jupyterlab(new_tab, tmp_path):
    shutil.copy(DOCS / "example.ipynb", tmp_path)
    settings = {
        "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
        "notebook-extension/tracker": {"windowingMode": "none"},
    }
    for name, values in settings.items():
        path = tmp_path / "settings" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTERLAB_WORKSPACES_DIR", "IPYTHONDIR")
    own = dict.fromkeys(folders, str(tmp_path / "jupyter"))
    own["JUPYTERLAB_SETTINGS_DIR"] = str(tmp_path / "settings")
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port={port}"]
    options += ["--IdentityProvider.token=test", "--LabApp.extension_manager=readonly"]
    with other_server(tmp_path, "-m", "jupyterlab", *options, environment=own) as url:
        tab = new_tab(url)
        page = tab.page
        page.goto(f"{url}lab/tree/example.ipynb?token=test")
        page.get_by_text("| Idle").wait_for(timeout=PATIENCE_MS)
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
        page.locator(".jp-OutputArea img[src^='data:image/png']").wait_for(timeout=PATIENCE_MS)
        assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
        outlier_box(tab).scroll_into_view_if_needed()
        before = tab.shows(solve("raps", epochs=120, outlier_scale=2)).plotted()

        page.locator(".setting-outlier_scale").get_by_role("slider").press("End")
        run = solve("raps", epochs=120, outlier_scale=float(outlier_box(tab).input_value()))
        assert tab.shows(run).plotted() != before
        page.get_by_text(kf_risk(run)).wait_for()
        page.goto("about:blank")
