import itertools
import queue
import threading
from types import SimpleNamespace

import pytest

from gnss_workbench.app.live.runner import Runner
from gnss_workbench.engine.errors import SettingError


class Loop:
    """Stands for the server's loop: posted calls run when the test lets them."""

    def __init__(self):
        self.calls = queue.SimpleQueue()
        self.post = self.calls.put

    def run_until(self, condition):
        while not condition():
            self.calls.get(timeout=30)()


@pytest.fixture
def loop():
    return Loop()


def test_values_arrive_in_order_and_then_the_end(loop):
    heard = []
    Runner(3, "test").slot(loop.post).start(lambda: iter(range(50)), heard.append, heard.append)
    loop.run_until(lambda: None in heard)
    assert heard == [*range(50), None]


def test_a_slow_old_job_is_closed_and_never_heard(loop):
    entered, release, closed = threading.Event(), threading.Event(), threading.Event()

    def slow():
        try:
            entered.set()
            release.wait()
            yield "old"
            yield "older"
        finally:
            closed.set()

    heard, started = [], []
    slot = Runner(2, "test").slot(loop.post)
    slot.start(slow, heard.append, heard.append)
    assert entered.wait(30)
    for number in range(100):
        slot.start(lambda n=number: started.append(n) or iter([n]), heard.append, heard.append)
    release.set()
    loop.run_until(lambda: None in heard)
    assert heard == [99, None]
    assert started == [99]
    assert closed.wait(30)


def test_news_already_posted_is_dropped_by_a_cancel(loop):
    heard = []
    slot = Runner(1, "test").slot(loop.post)
    slot.start(lambda: iter([1]), heard.append, heard.append)
    posted = loop.calls.get(timeout=30)
    slot.cancel()
    posted()
    assert heard == []


def test_an_endless_job_starves_nobody(loop):
    runner, heard = Runner(1, "test"), []
    endless = runner.slot(lambda call: None)
    endless.start(itertools.count, print, print)
    runner.slot(loop.post).start(lambda: iter("abc"), heard.append, heard.append)
    loop.run_until(lambda: None in heard)
    endless.cancel()
    assert heard == ["a", "b", "c", None]


@pytest.mark.parametrize(
    ("error", "told"),
    [(SettingError("Too few agents."), "Too few agents."), (KeyError("/secret"), "KeyError")],
)
def test_a_failure_is_told_in_words_and_the_worker_lives_on(loop, error, told):
    def fail():
        raise error

    slot, heard = Runner(1, "test").slot(loop.post), []
    slot.call(fail, lambda *news: heard.append(news))
    loop.run_until(lambda: heard)
    slot.call(lambda: 7, lambda *news: heard.append(news))
    loop.run_until(lambda: len(heard) == 2)
    assert told in heard[0][1]
    assert "/secret" not in heard[0][1]
    assert heard[1] == (7, None)


def test_a_paused_job_takes_no_step_and_no_thread_until_it_is_resumed(loop):
    made, heard, others = [], [], []
    runner = Runner(1, "test")
    slot = runner.slot(loop.post)
    steps = (made.append(number) or number for number in range(5))
    slot.start(lambda: steps, heard.append, heard.append, pause_after=lambda number: number >= 1)
    runner.slot(loop.post).start(lambda: iter(range(20)), others.append, others.append)
    loop.run_until(lambda: None in others)
    assert made == heard == [0, 1]
    slot.resume()
    loop.run_until(lambda: None in heard)
    assert heard == [*range(5), None]


def test_a_new_job_does_not_inherit_the_pause(loop):
    heard = []
    slot = Runner(2, "test").slot(loop.post)
    slot.start(itertools.count, heard.append, heard.append, pause_after=lambda _: True)
    loop.run_until(lambda: heard)
    slot.start(lambda: iter("ab"), heard.append, heard.append)
    loop.run_until(lambda: None in heard)
    assert heard == [0, "a", "b", None]


def test_a_young_job_passes_an_old_one(loop, monkeypatch):
    now_s, order = [0.0], []
    clock = SimpleNamespace(monotonic=lambda: now_s[0], perf_counter=lambda: now_s[0])
    monkeypatch.setattr("gnss_workbench.app.live.runner.time", clock)
    runner, heard = Runner(1, "test"), []

    def steps(name, step_s, count):
        for _ in range(count):
            now_s[0] += step_s
            order.append(name)
            yield name

    def old():
        runner.slot(loop.post).start(lambda: steps("young", 0.03, 40), print, heard.append)
        yield from steps("old", 0.5, 2)

    runner.slot(loop.post).start(old, print, heard.append)
    loop.run_until(lambda: len(heard) == 2)
    # The young job takes several turns in a row, but the old one is not kept until it ends.
    assert order[:4] == ["old", "young", "young", "young"]
    assert order[-1] == "young"
