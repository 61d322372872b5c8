"""Work that other threads ask of the main loop."""

from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue

from ..base.errors import InputError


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
        while not self._waiting.empty():
            self._do(*self._waiting.get())

    def _do(self, work: Callable[[], Future | None], done: Future) -> None:
        try:
            if answer := work():
                answer.add_done_callback(lambda _: done.set_result(answer.result()))
            else:
                done.set_result(None)
        except InputError as error:
            done.set_exception(error)
