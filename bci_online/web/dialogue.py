"""The dialogue in which a person speaks alone. Messages go in; requests, utterances and calls come out.

It sleeps in a `choose` with one option, and each menu is a `choose` too. It knows no socket, file or browser, and its
time is that of the messages, so a `Decoder` can drive it as well as a daemon.
"""

import math
from collections import Counter
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import NamedTuple

from ..base.messages import Message, State
from ..selection.choice import CANCELLED, NO_SIGNAL
from ..selection.words import ALPHABETS
from .catalogue import Catalogue
from .phrases import translated
from .preferences import Preferences
from .transcript import Place, Transcript, Utterance
from .watch import Watch

BETWEEN_S = 2.0  # after an answer, to see it and to find the next menu
RECENT = 200  # utterances that shape the priors
CALLED = "The person has called for help."


class Request(NamedTuple):
    """A request for the decoder: `choose` or `write` with its arguments, or `cancel`."""

    action: str
    value: dict | None = None


class Call(NamedTuple):
    """The fields of a `help` message."""

    calling: bool
    reason: str


Effect = Request | Utterance | Call
Menu = dict[str, tuple[Callable[[], object], int]]  # each option's action, and how often it was used lately


class Dialogue:
    """It changes `transcript` as it goes. The carer's commands take effect with the next message."""

    def __init__(self, transcript: Transcript, preferences: Preferences, catalogue: Catalogue) -> None:
        self.transcript, self.preferences, self.catalogue = transcript, preferences, catalogue
        self.watch, self.call = Watch(), Call(False, "")
        self.question: list[str] = []  # the options of a single question that a carer has asked
        self.unanswered = ""  # why the last such question got no answer
        self._effects: list[Effect] = []
        self._open = ""  # the action of the request whose end is awaited
        self._menu: Menu | None = None  # of that request; None once its answer is no longer wanted
        self._resumes = True  # whether writing goes on from the draft
        self._now, self._ask_at = 0.0, -math.inf

    @property
    def text(self) -> str:
        """The sentence that is being written."""
        return self.transcript.draft if self._resumes else ""

    def start(self) -> None:
        self.transcript.speaking, self.transcript.place, self.watch = True, "asleep", Watch()

    def ask(self, options: list[str]) -> None:
        self.question, self.unanswered = options, ""

    def stop(self) -> None:
        self.transcript.speaking, self.transcript.calling, self.question = False, False, []
        self._abandon()

    def silence(self) -> None:
        """A carer has come."""
        self.transcript.calling = False
        self.watch.silence(self._now)

    def forget(self) -> None:
        """Delete all that was said or begun."""
        self.transcript.utterances, self.transcript.draft = [], ""
        if self._open == "write":
            self._abandon()

    def refused(self, reason: str) -> None:
        """The decoder did not take the latest request, as when another program is asking."""
        self._open, self._ask_at = "", self._now + BETWEEN_S
        self.watch.hinder(self._now, reason)
        if self.question:
            self.question, self.unanswered = [], reason

    def take(self, message: Message) -> list[Effect]:
        kind, transcript = message["type"], self.transcript
        self._now = max(self._now, message["time"]) if kind in ("status", "score") else self._now
        if kind == "status":
            self.watch.take_status(message)
        elif kind == "choice" and self._open == "choose":
            self._take_choice(message)
        elif kind == "text" and self._open == "write":
            self._take_text(message)
        due = not self._open and self._now >= self._ask_at
        if due and (self.question or (transcript.speaking and self.watch.ready)):
            self._effects.append(self._request())
        fault = self.watch.fault(self._now, self.preferences.reading_s) if transcript.speaking else ""
        reason = CALLED if transcript.calling else fault
        if reason != self.call.reason:
            self.call = Call(bool(reason), reason)
            self._effects.append(self.call)
        effects, self._effects = self._effects, []
        return effects

    def _abandon(self) -> None:
        if self._open and self._menu is not None:
            self._effects.append(Request("cancel"))
        self._menu = None

    def _request(self) -> Request:
        transcript, reading_s = self.transcript, self.preferences.reading_s
        if transcript.place == "writing" and not self.question:
            language = self.preferences.language.partition("_")[0]
            value = {"language": language if language in ALPHABETS else "en", "reading_s": reading_s}
            earlier = [each.text for each in self._recent() if each.kind == "written"]
            self._open, self._menu = "write", {}
            return Request("write", value | {"text": self.text, "sentences": earlier})
        self._open, self._menu = "choose", self._options()
        # Half of the prior follows use and half is even, so that a rare option never gets much slower.
        uses = [used + 1 for _, used in self._menu.values()]
        priors = [used / sum(uses) + 1 / len(uses) for used in uses]
        return Request("choose", {"options": list(self._menu), "priors": priors, "reading_s": reading_s})

    def _options(self) -> Menu:
        say, transcript, groups = self.catalogue.say, self.transcript, self._groups()
        used = Counter(each.text for each in self._recent())

        def phrases(*texts: str) -> Menu:
            return {text: (partial(self._utter, text), used[text]) for text in texts}

        def leading_to(place: Place, group: str = "", uses: int = 0) -> tuple[Callable[[], object], int]:
            return partial(self._go, place, group), uses

        if self.question:
            return {text: (partial(self._utter, text), 0) for text in self.question}
        if transcript.place == "asleep":
            return {say("Wake up"): leading_to("menu")}
        if transcript.place == "confirming":
            return {say("Yes, call now"): (self._call, 0), say("No, go back"): leading_to("menu")}
        if transcript.place == "group" and transcript.group in groups:
            return phrases(*groups[transcript.group]) | {f"({say('None of these')})": leading_to("menu")}
        menu = phrases(say("Yes"), say("No"))
        for name, group in groups.items():
            menu[f"{name} …"] = leading_to("group", name, sum(used[text] for text in group))
        written = sum(each.kind == "written" for each in self._recent())
        menu[say("Write")] = partial(self._write, resumes=False), written
        if transcript.draft:
            menu[say("Go on writing")] = partial(self._write, resumes=True), written
        menu[say("That was wrong")] = self._withdraw, used[say("That was wrong")]
        return menu | {say("Call for help"): leading_to("confirming"), say("Sleep"): leading_to("asleep")}

    def _groups(self) -> dict[str, list[str]]:
        groups = {self.catalogue.say("Phrases"): translated(self.preferences.phrases, self.catalogue)}
        for name, group in self.preferences.groups.items():
            groups[name] = [*groups.get(name, []), *group]
        return {name: group for name, group in groups.items() if group}

    def _recent(self) -> list[Utterance]:
        return [each for each in self.transcript.utterances[-RECENT:] if not each.withdrawn]

    def _take_choice(self, choice: Message) -> None:
        self._open, self._ask_at = "", self._now + BETWEEN_S
        if self._menu is None:
            return
        if choice["option"] in self._menu:
            self.watch.failure = ""
            self._menu[choice["option"]][0]()
        elif self.question:
            self.unanswered = choice["reason"]
        else:
            self._go_unanswered(choice["reason"])
        self.question = []

    def _take_text(self, message: Message) -> None:
        text, done = message["text"], message["done"]
        if done or message["reason"]:
            self._open, self._ask_at = "", self._now + BETWEEN_S
        if self._menu is None:
            return
        if text or self._resumes:  # a new sentence replaces the draft only with its first letter
            self.transcript.draft, self._resumes = "" if done else text, True
        if done and text.strip():
            self._utter(text.strip(), kind="written")
        elif done:
            self._go("menu")
        elif message["reason"]:
            self._go_unanswered(message["reason"])

    def _go_unanswered(self, reason: str) -> None:
        """Sleep, unless the signal or another program broke the choice off. In that case it is asked again."""
        if self.watch.state is State.DECODING and reason not in (CANCELLED, NO_SIGNAL):
            if self.transcript.place == "asleep":  # idling never ends that choice, so the person tried in vain
                self.watch.fail(self._now, reason)
            self._go("asleep")

    def _go(self, place: Place, group: str = "") -> None:
        self.transcript.place, self.transcript.group = place, group

    def _utter(self, text: str, **fields: object) -> None:
        utterance = Utterance.model_validate({"time": datetime.now().astimezone(), "text": text, **fields})
        self.transcript.utterances.append(utterance)
        self._effects.append(utterance)
        self._go("menu")

    def _write(self, resumes: bool) -> None:
        self._resumes = resumes
        self._go("writing")

    def _withdraw(self) -> None:
        """Take back the last thing said, and only that, however often it is repeated. A sentence can be mended."""
        transcript = self.transcript
        if last := next((each for each in reversed(transcript.utterances) if each.kind != "correction"), None):
            if last.kind == "written" and not last.withdrawn:
                transcript.draft = transcript.draft or last.text
            last.withdrawn = True
        self._utter(self.catalogue.say("That was wrong"), kind="correction")

    def _call(self) -> None:
        self.transcript.calling = True
        self._go("menu")
