import threading
import time

from riskvol.common.deadline import in_background
from riskvol.common.turns import _Turns


def test_threads_take_short_turns_one_after_another(monkeypatch):
    monkeypatch.setattr("riskvol.common.turns._LONGEST_TURN", 60)
    turns, events = _Turns(), []

    def work():
        with turns.take():
            events.append("in")
            time.sleep(0.01)
            events.append("out")

    with turns.take():
        workers = [in_background(work) for _ in range(4)]
    for each in workers:
        each.result(20)
    assert events == ["in", "out"] * 4


def test_a_turn_that_never_ends_holds_up_nobody():
    turns, done = _Turns(), threading.Event()
    with turns.take():
        in_background(turns.take()(done.set))
        assert done.wait(20)
