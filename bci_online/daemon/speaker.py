"""Joins the speaking dialogue to a daemon, the page and the person's folder."""

import threading
from collections.abc import Callable
from concurrent.futures import Future

from ..amplifiers.clock import local_clock
from ..base.errors import InputError
from ..base.files import write_atomically
from ..base.messages import Message
from ..selection.choice_request import read_choice
from ..web.dialogue import Call, Dialogue, Request
from ..web.phrases import check_phrases
from ..web.transcript import FILE, Transcript, Utterance, read_transcript
from .loop import Daemon
from .service import Service

STEP = "answer"
SHOWN = 100  # of the latest utterances
REPEAT_S = 5.0  # a call is published again and again, for a bell that subscribes late
UNSEEN_S = 5.0  # without word from a page that is in view
UNSEEN = "The page is closed or hidden, so the person cannot see their cues. Bring it back to the front."


class Speaker:
    """The main loop hands it every message, and the page's requests come on other threads.

    Without a folder, what is said is kept only in memory.
    """

    def __init__(self, daemon: Daemon, service: Service) -> None:
        self._daemon, self._service, self._page = daemon, service, service.page
        self._path = self._page.folder / FILE if self._page.folder and STEP in self._page.steps else None
        self._problem, transcript = "", Transcript()
        try:
            transcript = read_transcript(self._path) if self._path else transcript
        except InputError as error:
            self._path, self._problem = None, str(error)
        self._dialogue = Dialogue(transcript, self._page.preferences, self._page.catalogue)
        self._lock, self._saved = threading.RLock(), transcript.model_dump_json(indent=1)
        self._seen_at = self._called_at = local_clock()
        self.handlers: dict[str, Callable] = {
            "stop_speaking": lambda _: self._do(self._dialogue.stop),
            "silence": lambda _: self._do(self._dialogue.silence),
            "forget": lambda _: self._do(self._dialogue.forget),
            "seen": self._seen,
        }
        if transcript.speaking:
            self._page.go_to(STEP)
        self._show()

    @property
    def speaking(self) -> bool:
        return self._dialogue.transcript.speaking

    @property
    def busy(self) -> bool:
        return self.speaking or bool(self._dialogue.question)

    def start(self) -> None:
        if not self._daemon.announcer.usable:
            raise InputError("It has not been shown to read you. Train until the page says that it works.")
        check_phrases(self._page.preferences.phrases, self._page.preferences.groups)
        self._page.go_to(STEP)
        self._seen(None)
        self._do(self._dialogue.start)

    def ask(self, options: object) -> None:
        """Put a single question, whose answer is spoken and listed like any other utterance."""
        self._page.go_to(STEP)
        self._do(lambda: self._dialogue.ask(list(read_choice({"options": options}).options)))

    def publish(self, message: Message) -> None:
        kind, now, dialogue = message["type"], local_clock(), self._dialogue
        if kind not in ("status", "choice", "text"):
            return
        with self._lock:
            dialogue.preferences, dialogue.catalogue = self._page.preferences, self._page.catalogue
            if self.speaking and now - self._seen_at > UNSEEN_S:
                dialogue.watch.hinder(now, UNSEEN)
            effects = dialogue.take(message)
            if dialogue.call.calling and dialogue.call not in effects and now - self._called_at > REPEAT_S:
                effects.append(dialogue.call)
            for effect in effects:
                self._carry_out(effect, now)
        if effects or kind != "status":
            self._service.writer.later(self._save_and_show)

    def _carry_out(self, effect: Request | Utterance | Call, now: float) -> None:
        daemon = self._daemon
        if isinstance(effect, Request):
            self._service.writer.later(lambda: self._send(effect))  # a first `write` loads word counts for a second
        elif isinstance(effect, Call):
            self._called_at = now
            # The listeners are in the middle of another message, so this one waits its turn.
            daemon.inbox.ask(
                lambda: daemon.listeners.publish(daemon.announcer.message("help", time=now, **effect._asdict()))
            )
        else:
            self._page.server.call_later(lambda: self._page.tell(spoken=effect.text))

    def _send(self, request: Request) -> None:
        reply = self._service.control.begin(request._asdict())
        if request.action != "cancel":
            reply.add_done_callback(self._check_reply)

    def _check_reply(self, reply: Future) -> None:
        if not reply.result()["ok"]:
            self._do(lambda: self._dialogue.refused(reply.result()["error"]))

    def _seen(self, _: object) -> None:
        self._seen_at = local_clock()

    def _do(self, command: Callable[[], None]) -> None:
        with self._lock:
            command()
        self._service.writer.later(self._save_and_show)

    def _save_and_show(self) -> None:
        """This runs on the writer's thread, so that the disk never holds up the main loop."""
        self._show()
        with self._lock:
            content = self._dialogue.transcript.model_dump_json(indent=1)
        if self._path and content != self._saved:
            try:
                write_atomically(self._path, content.encode())
                for draft in self._path.parent.glob(f".{FILE}.*.tmp"):  # a killed program's copy is private too
                    draft.unlink()
                self._saved, self._problem = content, ""
            except (InputError, OSError) as error:
                self._problem = f"What was said or deleted is not saved. {error}"
            self._show()

    def _show(self) -> None:
        with self._lock:
            dialogue, transcript = self._dialogue, self._dialogue.transcript
            part = transcript.model_dump(exclude={"utterances"}) | {
                "utterances": [each.model_dump(mode="json") for each in transcript.utterances[-SHOWN:]],
                "text": dialogue.text,
                "call": dialogue.call.reason,
                "asking": bool(dialogue.question),
                "unanswered": dialogue.unanswered,
                "file": str(self._path.absolute()) if self._path else "",
                "problem": self._problem,
            }
        self._page.show(speech=part)
