import pytest
from playwright.sync_api import sync_playwright

from support.browser import QUIET, SCREEN, Workbench, chromium_path
from support.live_server import live_server


@pytest.fixture(scope="session")
def chromium():
    path = chromium_path() or pytest.skip("needs Chromium on the PATH, or GNSS_WORKBENCH_CHROMIUM")
    return path


@pytest.fixture(scope="module")
def browser(chromium):
    # By module: Playwright's event loop would be in the way of other tests' own.
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="session")
def server(chromium):
    with live_server() as running:
        yield running


@pytest.fixture
def new_tab(browser, server):
    """Opens tabs of one browser; the test fails on any console error or outside request."""
    context = browser.new_context(viewport=SCREEN)
    tabs = []
    logged = len(server.log.read_text())

    def open_tab(url=server.url):
        tabs.append(Workbench(context.new_page(), url))
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        tab.page.goto("about:blank")
    context.close()
    assert [fault for tab in tabs for fault in tab.faults] == []
    assert "Traceback" not in server.log.read_text()[logged:]


@pytest.fixture
def workbench(new_tab):
    """A tab that has opened nothing yet: call `workbench.open("lab=raps")`."""
    return new_tab()
