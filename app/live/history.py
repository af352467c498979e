"""Undo and redo."""

from collections import deque
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

State = TypeVar("State")

MOST_STEPS = 200


class History(Generic[State]):
    """The states that undo and redo lead to."""

    def __init__(self) -> None:
        self.past: deque[State] = deque(maxlen=MOST_STEPS)
        self.future: deque[State] = deque(maxlen=MOST_STEPS)
        self._gesture: Hashable = None

    def record(self, before: State, gesture: Hashable = None) -> None:
        """Changes in a row with the same `gesture`, such as one drag, are one step."""
        if gesture is None or gesture != self._gesture:
            self.past.append(before)
        self.future.clear()
        self._gesture = gesture

    def end_gesture(self) -> None:
        self._gesture = None

    def step(self, now: State, forward: bool) -> State:
        """The state to go to; `now` where there is none."""
        source, target = (self.future, self.past) if forward else (self.past, self.future)
        self._gesture = None
        if not source:
            return now
        target.append(now)
        return source.pop()

    def revise(self, change: Callable[[State], State]) -> None:
        for steps in (self.past, self.future):
            for index in range(len(steps)):
                steps[index] = change(steps[index])
