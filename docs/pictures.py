"""Take the docs' screenshots again: `PYTHONPATH=tests python docs/pictures.py`."""

from pathlib import Path

from playwright.sync_api import sync_playwright

from gnss_workbench.app.registry import LAB_NAMES
from support.browser import PATIENCE_MS, QUIET, SCREEN, Workbench, chromium_path
from support.live_server import live_server
from support.plots import ask, handles, on_screen, until

FOLDER = Path(__file__).parent / "pictures"


def save(tab: Workbench, name: str) -> None:
    tab.page.mouse.move(0, 0)
    tab.page.wait_for_timeout(500)
    tab.page.screenshot(path=FOLDER / f"{name}.png")


def find_the_fault_in_berlin(tab: Workbench) -> None:
    """The tour's first three steps."""
    page = tab.open("lab=raps&sample=berlin").page
    page.mouse.move(*on_screen(page, "risk", 122, 10))
    for _ in range(2):
        page.mouse.wheel(0, -300)
        page.wait_for_timeout(1000)
    page.mouse.click(*on_screen(page, "risk", 122.1, 10))
    until(page, "residual_sky", "layer('points').subject.includes('G29')")
    row = ask(page, "residual_sky", "layer('points').subject.indexOf('G29')")
    page.mouse.click(*handles(page, "residual_sky")[row])
    page.get_by_role("button", name="Rerun without G29").wait_for()
    save(tab.settle(), "berlin")


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    with live_server() as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=QUIET)
        tab = Workbench(browser.new_page(viewport=SCREEN), server.url)
        for lab in LAB_NAMES:
            # The second time, the status line shows a warm run's time.
            save(tab.open(f"lab={lab}").open(f"lab={lab}"), lab)
        tab.open("lab=raps").tab("Study")
        sweep = tab.page.locator(".study .setting-first_sweep select")
        sweep.select_option(sweep.locator("option", has_text="Outlier size").first.inner_text())
        runs = tab.settle().page.locator(".study .setting-runs input[type=text]")
        runs.fill("8")
        runs.press("Enter")
        tab.settle().press("Start study")
        tab.page.locator(".study-text", has_text="are done").wait_for(timeout=5 * PATIENCE_MS)
        save(tab.settle(), "study")
        find_the_fault_in_berlin(Workbench(browser.new_page(viewport=SCREEN), server.url))


if __name__ == "__main__":
    main()
