import asyncio
import json
from types import SimpleNamespace

import pytest

from gnss_workbench.app.live.runner import Runner
from gnss_workbench.app.page import painter
from gnss_workbench.app.page.live_run import LiveRun
from gnss_workbench.engine.lab import Pending


class Screen:
    """A painter that draws at once, on a clock that the test moves."""

    def __init__(self, monkeypatch):
        self.now_s, self.revision, self.serial, self.growing = 0.0, 0, 1, True
        self.painted = []
        monkeypatch.setattr(painter, "time", SimpleNamespace(monotonic=lambda: self.now_s))
        slot = SimpleNamespace(call=lambda work, done: done(work(), None))
        self.painter = painter.Painter(slot, self.hear, lambda: (self.serial, {}), self.scene)

    def scene(self):
        parts = {"revision": self.revision}
        return painter.Scene("lab", [], lambda: parts, self.revision, self.serial, self.growing)

    def hear(self, text):
        if "revision" in (changes := json.loads(text)["changes"]):
            self.painted.append(changes["revision"])

    def result_at(self, now_s):
        self.now_s, self.revision = now_s, self.revision + 1
        self.painter.refresh()


@pytest.fixture
def screen(monkeypatch):
    """Its first frame took a tenth of a second."""
    screen = Screen(monkeypatch)
    screen.result_at(0.0)
    screen.now_s = 0.1
    screen.painter.frame_seen()
    return screen


def test_partial_results_rest_twice_as_long_as_a_frame_took(screen):
    for now_s in (0.15, 0.29, 0.31):
        screen.result_at(now_s)
    assert screen.painted == [1, 4]


@pytest.mark.parametrize(("name", "value"), [("growing", False), ("serial", 2)])
def test_a_last_result_and_the_answer_to_an_action_never_rest(screen, name, value):
    setattr(screen, name, value)
    screen.result_at(0.11)
    assert screen.painted == [1, 2]


def test_a_run_that_no_browser_paints_ends_all_the_same_and_can_be_rerun():
    results = [Pending(), *(SimpleNamespace(progress=share, stage="") for share in (0.5, 1))]

    async def run_twice():
        news, settings = asyncio.Event(), object()
        slot = Runner(1, "test").slot(asyncio.get_running_loop().call_soon_threadsafe)
        run = LiveRun(SimpleNamespace(run=lambda _: iter(results)), slot, news.set)
        for _ in range(2):
            run.start(settings)
            while run.phase == "running":
                await asyncio.wait_for(news.wait(), 30)
                news.clear()
            assert (run.phase, run.whole.result) == ("done", results[-1])

    asyncio.run(run_twice())
