import queue
import time

from gnss_workbench.app import registry
from gnss_workbench.app.live.kernels import compiled_elsewhere, kernels_ready
from gnss_workbench.app.live.live_run import LiveRun
from gnss_workbench.app.live.runner import Runner
from gnss_workbench.app.server.warm_up import WarmUp
from gnss_workbench.engine.lab import Lab


def wait_until(condition):
    end = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


def test_another_process_fills_an_empty_cache_and_is_not_started_again(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    WarmUp().start_early("consensus")
    wait_until(lambda: kernels_ready("consensus")[1] > 0)
    assert "consensus" in compiled_elsewhere
    wait_until(lambda: not compiled_elsewhere)
    assert list(tmp_path.rglob("*.nbc"))
    WarmUp().start_early("consensus")
    assert not compiled_elsewhere


def test_a_run_waits_for_that_process_and_goes_on_if_it_dies(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    warm_up, news, started = WarmUp(), queue.SimpleQueue(), []
    lab = Lab(
        "clusters", registry.lab("clusters").settings, lambda _: iter(started.append(1) or ())
    )
    warm_up.start_early("clusters")
    run = LiveRun(lab, Runner(1, "test").slot(news.put), lambda urgent: None)
    run.start(lab.settings())
    news.get(timeout=30)()
    assert run.status().text.startswith("Compiling kernels") and not started
    warm_up.stop()
    while run.phase == "running":
        news.get(timeout=30)()
    assert run.phase == "done" and started
