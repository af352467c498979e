import asyncio
from types import SimpleNamespace

from gnss_workbench.app import registry
from gnss_workbench.app.live.live_run import WORK_PER_RESULT_S, LiveRun
from gnss_workbench.app.live.runner import Runner
from gnss_workbench.engine.lab import Pending


def test_a_run_that_no_browser_paints_ends_all_the_same_and_can_be_rerun():
    results = [Pending(), *(SimpleNamespace(progress=share, stage="") for share in (0.5, 1))]

    async def run_twice():
        news, settings = asyncio.Event(), registry.lab("raps").settings()
        slot = Runner(1, "test").slot(asyncio.get_running_loop().call_soon_threadsafe)
        lab = SimpleNamespace(name="raps", run=lambda _: iter(results))
        run = LiveRun(lab, slot, lambda _: news.set())
        for _ in range(2):
            run.start(settings)
            while run.phase == "running":
                await asyncio.wait_for(news.wait(), 30)
                news.clear()
            assert (run.phase, run.whole.result) == ("done", results[-1])

    asyncio.run(run_twice())


def test_a_result_is_drawn_for_each_stretch_of_work_and_stop_shows_the_newest():
    slot = SimpleNamespace(worked_s=0.0, cancel=lambda: None, resume=lambda: None)
    slot.start = lambda steps, advance, *_: setattr(slot, "advance", advance)
    drawn = []

    async def run_and_stop():
        run = LiveRun(registry.lab("raps"), slot, lambda _: drawn.append(run.shown.result.progress))
        run.start(registry.lab("raps").settings())
        for step in range(1, 11):
            slot.worked_s = 0.3 * step * WORK_PER_RESULT_S
            slot.advance(SimpleNamespace(progress=step / 100, stage=""))
        run.stop()
        return run.shown.result.progress

    assert asyncio.run(run_and_stop()) == 0.1
    assert drawn == [0.01, 0.05, 0.09]
