"""Work that other threads ask of the main loop."""

from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from time import perf_counter

from ..base.errors import InputError

TURN_S = 0.005  # after this long, the rest waits until the next hop is out


class Inbox:
    def __init__(self) -> None:
        self._waiting: SimpleQueue[tuple[Callable[[], Future | None], Future]] = SimpleQueue()

    def ask(self, work: Callable[[], Future | None]) -> Future:
        """The future fails if `work` raises InputError. If `work` returns a future, it gives that one's result."""
        done: Future = Future()
        self._waiting.put((work, done))
        return done

    def serve(self) -> None:
        """On the main loop."""
        began = perf_counter()
        while not self._waiting.empty() and perf_counter() - began < TURN_S:
            self._do(*self._waiting.get())

    def _do(self, work: Callable[[], Future | None], done: Future) -> None:
        try:
            if answer := work():
                answer.add_done_callback(lambda _: done.set_result(answer.result()))
            else:
                done.set_result(None)
        except InputError as error:
            done.set_exception(error)
