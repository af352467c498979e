"""The dashboard in Chromium, driven as a user would."""

import os
import shutil
from pathlib import Path
from urllib.parse import urlsplit

# A first start compiles kernels, on a machine busy with other tests.
PATIENCE_MS = 180_000

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
]

PLOTTED = """() => Bokeh.index.roots
    .filter((view) => view.model.renderers && view.el.isConnected)
    .map((view) => [view.el.closest("figure").dataset.figure, view.model])"""


def chromium_path():
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("GNSS_WORKBENCH_CHROMIUM") or next(
        filter(None, map(shutil.which, names)), None
    )


class Workbench:
    """One tab. It notes console errors and requests that leave the machine."""

    def __init__(self, page, url):
        self.page, self.url, self.faults = page, url, []
        page.set_default_timeout(60_000)
        page.on("console", lambda line: line.type == "error" and self.faults.append(line.text))
        page.on("pageerror", lambda error: self.faults.append(f"{error} {error.stack}"))
        page.on("request", self._note_if_outside)

    def _note_if_outside(self, request):
        address = urlsplit(request.url)
        if address.scheme.startswith("http") and address.hostname not in ("localhost", "127.0.0.1"):
            self.faults.append(f"outside request: {request.url}")

    def open(self, query=""):
        self.page.goto(f"{self.url}?{query}" if query else self.url)
        return self.settle()

    def settle(self):
        """Wait until the run has ended and its last result is in the plots."""
        self.page.wait_for_selector("body:not([data-state=running])", timeout=PATIENCE_MS)
        self.page.wait_for_function(
            f"({PLOTTED})().length === document.querySelectorAll('.plot').length"
        )
        return self

    def tab(self, name):
        self.page.get_by_role("tab", name=name, exact=True).click()
        return self.settle()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        return self.settle()

    def control(self, setting):
        control = self.page.locator(f"#controls [data-setting={setting}]")
        control.evaluate("(element) => element.closest('details')?.setAttribute('open', '')")
        return control

    def type(self, setting, text):
        box = self.control(setting).locator("input[type=text]")
        box.fill(str(text))
        box.press("Enter")
        return self.settle()

    def value(self, setting):
        return self.page.locator(f"#controls [name={setting}]").input_value()

    def first_slider(self):
        """The name of the topmost setting with a slider, and that slider."""
        control = self.page.locator("#controls .number:visible").first
        return control.get_attribute("data-setting"), control.get_by_role("slider")

    def upload(self, *paths):
        listed = self.page.locator("ul.files li")
        count = listed.count() + len(paths)
        self.page.get_by_label("Add files").set_input_files(list(paths))
        listed.nth(count - 1).wait_for()
        self.page.wait_for_selector("ul.files:not(:has(progress))")
        return self.settle()

    def download(self, button, folder):
        with self.page.expect_download(timeout=PATIENCE_MS) as arriving:
            button.click()
        path = Path(folder) / arriving.value.suggested_filename
        arriving.value.save_as(path)
        return path

    def plotted(self):
        """What the plots' sources hold, as text, by figure and layer."""
        return self.page.evaluate(
            f"""Object.fromEntries(({PLOTTED})().map(([name, plot]) => [name, Object.fromEntries(
                plot.renderers.map((r) => [r.name, JSON.stringify(
                    Object.fromEntries(Object.entries(r.data_source.data).sort()),
                    (_, value) => ArrayBuffer.isView(value) ? [...value] : value)]))]))"""
        )

    def ranges(self, figure):
        return self.page.evaluate(
            f"""(name) => {{
                const {{x_range: x, y_range: y}} = Object.fromEntries(({PLOTTED})())[name]
                return [x.start, x.end, y.start, y.end]
            }}""",
            figure,
        )

    def handles(self, figure):
        """Where on the screen the figure's handles are."""
        return self.page.evaluate(
            """(name) => {
                const view = Bokeh.index.roots.find((v) => v.el?.closest(`[data-figure=${name}]`))
                const {x, y, handles} = view.model.renderers[3].data_source.data
                const {left, top} = view.el.getBoundingClientRect()
                const {x_scale, y_scale} = view.frame
                return x.map((_, i) => [left + x_scale.compute(x[i]), top + y_scale.compute(y[i])])
                    .filter((_, i) => handles[i])
            }""",
            figure,
        )

    def text(self, selector):
        return self.page.locator(selector).inner_text()
