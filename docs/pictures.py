"""Take the docs' screenshots again: `PYTHONPATH=tests python docs/pictures.py`."""

from pathlib import Path

from playwright.sync_api import sync_playwright

from gnss_workbench.app.registry import LAB_NAMES
from support.browser import PATIENCE_MS, QUIET, Workbench, chromium_path
from support.live_server import live_server

FOLDER = Path(__file__).parent / "pictures"


def save(tab: Workbench, name: str) -> None:
    tab.page.mouse.move(0, 0)
    tab.page.wait_for_timeout(500)
    tab.page.screenshot(path=FOLDER / f"{name}.png")


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    with live_server() as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=QUIET)
        tab = Workbench(browser.new_page(viewport={"width": 1366, "height": 768}), server.url)
        for lab in LAB_NAMES:
            # The second time, the status line shows a warm run's time.
            save(tab.open(f"lab={lab}").open(f"lab={lab}"), lab)
        tab.open("lab=raps").tab("Study")
        tab.page.locator("#study [name=first_sweep]").select_option("outlier_scale")
        tab.settle().press("Start study")
        tab.page.locator("#study-text", has_text="are done").wait_for(timeout=PATIENCE_MS)
        save(tab.settle(), "study")


if __name__ == "__main__":
    main()
