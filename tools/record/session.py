"""A recording session: the check of the cap, then the trials."""

import threading
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bci_online.amplifiers.amplifier import Amplifier, StreamLayout
from bci_online.amplifiers.clock import local_clock
from bci_online.amplifiers.link import Chunk, Link
from bci_online.amplifiers.markers import marker_outlet
from bci_online.base.errors import InputError
from bci_online.base.tasks import REST, usual_label
from bci_online.cli.common import say
from bci_online.daemon.service import Service
from bci_online.eeg.channels import find, is_auxiliary, listing, name_hand_channels, positions, rename
from bci_online.eeg.montages import Positions
from bci_online.eeg.placing import place
from bci_online.engine.monitor import Feed
from bci_online.recordings.recording import numbered_channels
from bci_online.web.cueing import INTERRUPTED, Cueing
from bci_online.web.plan import Plan, describe_plan
from bci_online.web.scope import Cap, Scope, electrodes

from .protocol import CueProtocol

UPDATE_S = 0.25
GAP_S = 0.5  # for this long after a gap, the signal counts as interrupted
JUDGING_S = 4.0  # the monitor needs this long to prove an electrode bad


@dataclass(frozen=True)
class Naming:
    """The user's names for the channels."""

    channels: Sequence[str] | None
    c3: str | None
    c4: str | None
    montage: Positions | None = None

    def apply(self, layout: StreamLayout) -> StreamLayout:
        """The file must calibrate with no options, so C3 and C4 must be known now."""
        labels = place(rename(layout.labels, self.channels), self.montage, layout.positions)
        labels = [name or number for name, number in zip(labels, numbered_channels(len(labels)), strict=True)]
        labels = name_hand_channels(labels, {"C3": self.c3, "C4": self.c4})
        if find("C3", labels) is None or find("C4", labels) is None:
            raise InputError(
                f"It has no C3 and C4, but {listing(labels)}. Name them with --c3 and --c4, --channels or --montage."
            )
        return replace(layout, labels=labels)


class Session:
    """`run` follows the amplifier, while the cues have a thread of their own."""

    def __init__(self, protocol: CueProtocol, naming: Naming, service: Service) -> None:
        self._naming, self._recorder, self._scale = naming, service.recorder, service.scale
        self._page = page = service.page
        self._failures = service.warnings
        self._plan = protocol.plan("record")
        self._markers = marker_outlet("bci-record-cues")
        self._scope, self._cueing = Scope(), Cueing(page, self)
        self._layout: StreamLayout | None = None
        self._feed: Feed | None = None
        self._cap: Cap | None = None
        self._asked = self._recording = self._bear_faults = self._ended = False
        self._outage, self._fault, self._said = "Looking for the amplifier.", "", ""
        self._gap_at, self._seconds = -GAP_S, 0.0
        self.done: Counter[str] = Counter()
        page.handlers["start"] = self._ask_to_start
        page.show(plan=describe_plan(self._plan, protocol.tasks))

    def run(self, amplifier: Amplifier, stop: threading.Event) -> None:
        Feed(["C3", "C4"], 250.0).monitor.compile_notches()  # compiles now, not while samples wait
        self._page.show(busy="")
        link, updated = Link(amplifier, self._check), 0.0
        try:
            while not (stop.is_set() or self._ended):
                for item in link.poll(0.02):
                    self._take(item)
                # No cue is given while nothing is saved.
                self._outage = " ".join(self._failures()) or (link.timekeeper.problem if link.live else link.reason)
                if self._asked and not self._recording and self._layout:
                    self._recorder.take(self._layout)
                    self._recording = True
                    self._cueing.start(self._plan, self._bear_faults)
                if local_clock() - updated > UPDATE_S:
                    updated = local_clock()
                    self._update(link.live)
        finally:
            self._cueing.stop()
            link.close()
        self._page.show(
            farewell=" ".join(self._failures()) or f"{self.done.total()} trials recorded. You can close this page."
        )

    def outage(self) -> str:
        return self._outage or ("Samples were lost." if local_clock() - self._gap_at < GAP_S else "")

    def fault(self) -> str:
        return self._fault

    def pause_began(self, time: float) -> None:
        if REST not in self._plan.cues:  # otherwise the label is kept for the trials of rest
            self._mark(time, REST, 0.0)

    def trial_began(self, task: str, time: float, seconds: float) -> None:
        self._mark(time, usual_label(task), seconds)

    def trial_ended(self, task: str, time: float, seconds: float, void: str) -> bool:
        if void:
            self._recorder.marker(time, INTERRUPTED, seconds)
            say(f"A trial is marked bad: {void}.")
        else:
            self.done[task] += 1
            say(f"Trial {self.done.total()} of {len(self._plan.cues)}")
        return not void

    def run_ended(self, plan: Plan, whole: bool) -> None:
        self._ended = True

    def _ask_to_start(self, despite_faults: object) -> None:
        self._bear_faults, self._asked = despite_faults is True, True

    def _check(self, layout: StreamLayout) -> None:
        named, before = self._naming.apply(layout), self._layout
        if self._recording and before and (named.labels, named.rate) != (before.labels, before.rate):
            raise InputError("Its channels or rate differ from this recording's. Restore them, or start a new file.")

    def _take(self, item: StreamLayout | Chunk) -> None:
        if isinstance(item, StreamLayout):
            item = self._layout = self._naming.apply(item)
            columns = [column for column, label in enumerate(item.labels) if not is_auxiliary(label)]
            names = [item.labels[column] for column in columns]
            self._feed = Feed(names, item.rate, columns=columns, scale=self._scale)
            self._cap, self._seconds = Cap(self._feed.monitor, columns, positions(["C3", "C4"], names)), 0.0
            self._page.show(stream=f"{item.name}: {len(item.labels)} channels at {item.rate:g} Hz")
        elif self._feed and self._cap:
            if item.after_gap:
                self._gap_at = local_clock()
                self._feed.reset()
            self._feed.push(item.samples)
            self._seconds += len(item.samples) / self._scope.rate
            self._fault = self._feed.monitor.reason or self._cap.hand_fault()
        self._scope.take(item)
        if self._recording:
            self._recorder.take(item)

    def _update(self, live: bool) -> None:
        news = self._outage or "Receiving EEG."
        if news != self._said:
            self._said = news
            say(news)
        cap, signal = self._cap, {}
        if cap:
            channels = electrodes(cap.monitor, live)
            checking = live and self._page.step == "check" and not self._recording
            signal = {"channels": channels, **(self._scope.cap_check(cap, channels) if checking else {})}
        state, reason = self._state(live)
        warnings = list(cap.monitor.warnings) if cap and live else []
        self._page.show(signal=signal, status={"state": state, "reason": reason, "warnings": warnings})

    def _state(self, live: bool) -> tuple[str, str]:
        if not live:
            return "lost" if self._layout else "waiting", self._outage
        if self._seconds < JUDGING_S:
            return "warming_up", "Looking at the electrodes."
        if self._outage or self._fault:
            return "bad_signal", self._outage or self._fault
        return "recording" if self._recording else "ready", "Receiving EEG."

    def _mark(self, time: float, label: str, duration: float) -> None:
        self._markers.push_sample([label], time)
        self._recorder.marker(time, label, duration)
