"""What the person means to do at each moment."""

import logging
import math
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

from bci_online.amplifiers.clock import local_clock
from bci_online.base.messages import Message
from bci_online.base.tasks import HANDS, REST
from bci_online.selection.writing import DELETE, DONE

TASK_S = 4.0  # of a cue that names no length
SAME_CUE_S = 0.3
LATEST_MARKER_S = 10.0  # one that is further from the present has another clock's time
SHORTEST_TRIAL_S = 1.0  # word of a trial's end that comes sooner is about the one before
log = logging.getLogger(__name__)


class Order(NamedTuple):
    """`task` is to be done from `start` until `end`. It was asked for at `time`."""

    task: str
    start: float = -math.inf
    end: float = -math.inf
    time: float = -math.inf


def next_to_write(sentence: str, text: str, options: Sequence[str]) -> str:
    """Return the option that takes `text` towards `sentence`."""
    if text.rstrip() == sentence:
        return DONE
    if not sentence.startswith(text):
        return DELETE
    word = sentence[text.rfind(" ") + 1 :].split(" ")[0]
    return word if len(word) > 1 and word in options else sentence[len(text)]


class Intent:
    """Follows the latest cue or round, unless a task is being held. It is an Output, and any thread may call it.

    In a round the person goes for the option `want`, by default the first; if it is not offered they rest. While
    writing, `want` is the sentence. Once they have what they want, they go for each of `then` in turn. `speed` is how
    much faster than the clock their time passes. `on_order` is told each task that is asked for, and when.
    """

    def __init__(
        self,
        tasks: Sequence[str] = HANDS,
        want: str | None = None,
        speed: float = 1.0,
        clock: Callable[[], float] = local_clock,
    ) -> None:
        self.tasks, self.want, self.speed = list(tasks), want, speed
        self.then: list[str] = []
        self._writing, self._text = False, ""  # what they have written
        self.on_order: Callable[[float, str], None] = lambda time, task: None
        self._clock = clock
        self._asked = self._held = Order(REST)
        self._ahead = 0.0  # our clock less the daemon's
        self._lock = threading.Lock()

    def task(self) -> str:
        """Return the task to do now, or REST."""
        now = self._clock()
        return next((order.task for order in (self._held, self._asked) if order.start <= now < order.end), REST)

    def hold(self, task: str, seconds: float = math.inf) -> None:
        """Do `task` whatever is cued, until `let_go` or for `seconds`."""
        self._held = Order(task, end=self._clock() + seconds / self.speed)

    def let_go(self, task: str | None = None) -> None:
        """Stop holding a task. If `task` is named, another one stays held."""
        if task in (None, self._held.task):
            self._held = Order(REST)

    def marker(self, time: float, task: str) -> None:
        """Take a cue from a marker stream. The daemon may have passed the same one on, and it knows the length."""
        if abs(self._clock() - time) > LATEST_MARKER_S:
            time = self._clock()
        if task != self._asked.task or abs(time - self._asked.time) > SAME_CUE_S:
            self._ask(task, time, 0, TASK_S)

    def publish(self, message: Message) -> None:
        kind, time, asked = message["type"], message["time"] + self._ahead, self._asked
        if kind == "status":
            self.tasks = message.get("tasks", self.tasks)
            ahead = self._clock() - message["time"]
            self._ahead = ahead if abs(ahead) > SAME_CUE_S else 0.0
        elif kind == "cue":
            self._ask(message["task"], time, 0, message["seconds"])
        elif kind == "round":
            wanted = message["options"][0] if self.want is None else self.want
            self._writing = DELETE in message["options"]
            if self._writing:
                wanted = next_to_write(wanted, self._text, message["options"])
            task = next((task for task, dealt in message["sides"].items() if wanted in dealt), REST)
            if wanted not in message["options"] and message["number"] == 1:
                log.warning("%r is not among the options, so the person rests.", wanted)
            self._ask(task, time, message["reading_s"], message["seconds"])
        elif kind == "choice":
            self._ask(REST, time, 0, 0)
            if self.then and message["option"] == self.want and not self._writing:
                self.want = self.then.pop(0)
        elif kind == "text":
            self._text = "" if message["done"] else message["text"]
            if self.then and message["done"]:
                self.want = self.then.pop(0)
        elif kind == "trial" and message["task"] == asked.task and asked.start + SHORTEST_TRIAL_S < time < asked.end:
            self._ask(REST, time, 0, 0)  # it was ended early

    def _ask(self, task: str, time: float, after_s: float, seconds: float) -> None:
        time = min(time, self._clock())
        start = time + after_s / self.speed
        with self._lock:
            before = self._asked
            if time < before.time - SAME_CUE_S:  # it was overtaken on its way
                return
            self._asked = Order(task, start, start + seconds / self.speed, time)
        if task != before.task or time - before.time > SAME_CUE_S:
            self.on_order(start, task)
