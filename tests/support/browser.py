"""The dashboard in Chromium, driven as a user would."""

import os
import re
import shutil
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect

from gnss_workbench.layouts.wording import format_number
from support import plots

# A first start compiles kernels, on a machine busy with other tests.
PATIENCE_MS = 180_000
SCREEN = {"width": 1366, "height": 768}

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
]


def chromium_path():
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("GNSS_WORKBENCH_CHROMIUM") or next(
        filter(None, map(shutil.which, names)), None
    )


def headline_values(run):
    return [format_number(line.value) for line in run.layout.headlines(run.result)]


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
        settled = "body[data-state]:not([data-state=running])"
        self.page.wait_for_selector(settled, state="attached", timeout=PATIENCE_MS)
        return self

    def shows(self, run):
        """Wait until the headline figures are this run's. A view in another's page has no state."""
        shown = self.page.locator(".headline output")
        expect(shown).to_have_text(headline_values(run), timeout=PATIENCE_MS)
        plots.wait_for_plots(self.page, 2)
        return self

    def tab(self, name):
        self.page.get_by_role("tab", name=name, exact=True).click()
        return self.settle()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        return self.settle()

    def control(self, setting):
        """Unfolds one group after another until the setting shows."""
        control = self.page.locator(f".setting-{setting}")
        folded = self.page.get_by_role("button", name="More on")
        while not control.count() and (left := folded.count()):
            folded.first.click()
            self.settle()
            expect(folded).to_have_count(left - 1)
        return control

    def type(self, setting, text):
        box = self.control(setting).locator("input[type=text]")
        box.fill(str(text))
        box.press("Enter")
        return self.settle()

    def value(self, setting):
        return self.control(setting).locator("input[type=text]").input_value()

    def first_slider(self):
        """The name of the topmost setting with a slider, and that slider."""
        control = self.page.locator(".aside .control:has(.slider)").first
        name = re.search(r"setting-(\w+)", control.get_attribute("class"))[1]
        return name, self.page.locator(f".setting-{name}").get_by_role("slider")

    def upload(self, *paths):
        listed = self.page.locator(".file")
        count = listed.count() + len(paths)
        self.page.get_by_label("Add files").set_input_files(list(paths))
        listed.nth(count - 1).wait_for()
        return self.files_read()

    def files_read(self):
        expect(self.page.locator(".file progress")).to_have_count(0, timeout=PATIENCE_MS)
        self.page.keyboard.press("Shift")
        return self.settle()

    def download(self, button, folder):
        with self.page.expect_download(timeout=PATIENCE_MS) as arriving:
            button.click()
        path = Path(folder) / arriving.value.suggested_filename
        arriving.value.save_as(path)
        return path

    def plotted(self):
        return plots.plotted(self.page)

    def ranges(self, figure):
        return plots.ranges(self.page, figure)

    def handles(self, figure):
        return plots.handles(self.page, figure)

    def text(self, selector):
        """The words of the paragraphs and headline figures within, through all shadow roots."""
        parts = self.page.locator(selector).locator("p:visible, .headline, summary, td, th")
        return "\n".join(parts.all_inner_texts())
