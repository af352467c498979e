import asyncio
from types import SimpleNamespace

from gnss_workbench.app import registry
from gnss_workbench.app.live.live_run import LiveRun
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
