"""Which of one source's markers start trials. A file and the daemon both give their markers to a `TrialFinder`.

Each marker of a task is a trial, and repeats within 0.3 s merge. Many programs send a marker twice, first as a preview.
So `--cue` is asked for if a task's marker comes again before its trial and pause could be over, or if the markers come
only in pairs. With `--cue first` or `second`, the markers of a task are paired in order, and a marker that has lost
its partner starts no trial.
"""

import difflib
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median

from ..base.tasks import REST, SHORTEST_STATED_S, TaskSet, plain_label, usual_task
from .events import NOT_REST, REPEAT_S, SAME_INSTANT_S, USUAL_TASK_S, Cue, CueOptions, Event, is_gap, is_marker

STALL_S = 1.0  # a program that repeats its cue at every frame may stall for this long
TRIAL_AND_PAUSE_S = 5.7  # a little under 6 s, since markers jitter
WHOLE_TASK_S = 3.0  # a marker that lasts this long is not a brief preview
LONGEST_TRIAL_S = 30.0  # of a trial that waits for its end marker
STEP_RATIO = 1.4  # the time between the markers of a pair may differ this much from the usual
FEWEST_RUNS = 4  # in a random order, a run of one task has an even length once in three times
RECENT = 64  # how many markers, or runs of them, the questions look back on
AMBIGUOUS = "its markers can be read in two ways"
UNPAIRED = "one of its two markers was missing"
WHICH_MARKER = (
    "Say which one starts the imagery: --cue first or --cue second. If each is a trial of its own, use --cue all."
)


@dataclass(eq=False)
class TaskMarker:
    """A marker of a task or of rest, merged with its repeats. Later markers may still change it."""

    cue: Cue
    repeats_until: float
    starts_trial: bool = True
    has_ended: bool = False  # the marker of --end came, and gave `cue.duration`
    problem: str = ""


class TrialFinder:
    """Takes one source's markers in order. While `question` is not empty, none of its trials may be used."""

    def __init__(self, options: CueOptions) -> None:
        self._options, self._names = options, (*options.tasks.names, REST)
        self.markers: list[TaskMarker] = []  # of tasks
        self.rests: list[TaskMarker] = []
        self.question = ""
        self.stopped = False  # no later marker can settle the question
        self._running: TaskMarker | None = None  # the trial that an end marker would end
        self._latest: dict[int, TaskMarker] = {}  # of each task, since the last gap
        self._runs: list[int] = []  # how many markers of one task came in a row
        self._pair_steps: list[float] = []  # between the first two markers of each run
        self._chain: list[TaskMarker] = []  # the latest markers that follow each other at about that step

    def add(self, event: Event) -> TaskMarker | None:
        """Return the marker if it starts a trial, or may be the preview of one."""
        if is_gap(event):
            self._latest.clear()
        if self._options.is_end(event.label) and (trial := self._running):
            seconds, self._running = event.onset - trial.cue.onset, None
            trial.cue, trial.has_ended = trial.cue._replace(duration=seconds), seconds <= LONGEST_TRIAL_S
        if self.stopped or (name := self._options.tasks.cued_by(event.label)) is None:
            return None
        marker = TaskMarker(Cue(event.onset, event.duration, self._names.index(name)), event.onset + REPEAT_S)
        earlier = self.rests if name == REST else self.markers
        if earlier and _merge_repeat(earlier[-1], marker.cue):
            return None
        previous = earlier[-1].cue if earlier else Cue(-math.inf, 0.0, -1)
        earlier.append(marker)
        if name == REST:
            return marker
        if abs(event.onset - previous.onset) < SAME_INSTANT_S:
            self._stop(
                f"{self._names[previous.task]} and {name} are both cued at {event.onset:.2f} s. "
                "Choose other labels with --task, or another source with --markers."
            )
            return None
        if previous.task != marker.cue.task:
            self._runs.append(0)
        self._runs[-1] += 1
        if self._options.cue in ("first", "second"):
            return self._pair(marker, event.onset - previous.onset)
        if self._options.cue is None:
            self._check_single(marker)
        self._running = self._latest[marker.cue.task] = marker
        return marker

    def finish(self) -> None:
        """Say that no more markers will come."""
        self._close_chain()

    def problem(self, trial: TaskMarker) -> str:
        """Return why the trial must not be used, as far as the markers so far tell."""
        if self.question or trial.problem:
            return AMBIGUOUS if self.question else trial.problem
        if self._options.end is None or self._names[trial.cue.task] == REST:
            return ""
        if not trial.has_ended:
            return f"its end marker, {self._options.end!r}, did not come"
        return "" if trial.cue.stated_s else f"it lasted under {SHORTEST_STATED_S:g} s"

    def is_settled(self, trial: TaskMarker, now: float) -> bool:
        """Return whether the trial's length is known, and it is too late for a second marker of its own."""
        waited = now - trial.cue.onset
        if self.question or self._names[trial.cue.task] == REST:
            return bool(self.question) or now >= trial.repeats_until
        if trial.problem and waited < STEP_RATIO * (self._usual_step() or TRIAL_AND_PAUSE_S):
            return False  # its partner may still come
        if self._options.end is not None:
            return trial.has_ended or waited > LONGEST_TRIAL_S
        may_be_preview = self._options.cue is None and trial.cue.duration < WHOLE_TASK_S
        return now >= trial.repeats_until and (waited > TRIAL_AND_PAUSE_S or not may_be_preview)

    def not_rest(self, latest: int = 0) -> list[Event]:
        """Return the spans of previews and of unused markers: of the `latest` markers, or else of all."""
        spans = []
        for marker in self.markers[-latest:]:
            onset, seconds, preview_s = marker.cue.onset, marker.cue.duration, marker.cue.preview_s
            if preview_s:
                spans.append(Event(onset - preview_s, preview_s, NOT_REST))
            if marker.problem:  # it may be a preview or a start
                spans.append(Event(onset, (self._usual_step() or 0) + max(seconds, USUAL_TASK_S), NOT_REST))
            elif marker.starts_trial and self.problem(marker):
                spans.append(Event(onset, seconds if marker.has_ended else USUAL_TASK_S, NOT_REST))
            elif not marker.starts_trial and seconds >= 1:
                spans.append(Event(onset, seconds, NOT_REST))
        return list(dict.fromkeys(spans))

    def _stop(self, question: str) -> None:
        self.question, self.stopped = question, True

    def _check_single(self, marker: TaskMarker) -> None:
        """Ask for --cue if this marker and an earlier one may belong to the same trial."""
        if earlier := self._latest.get(marker.cue.task):
            step, seconds = marker.cue.onset - earlier.cue.onset, earlier.cue.duration
            is_over = earlier.has_ended or WHOLE_TASK_S <= seconds <= step + REPEAT_S
            if step < TRIAL_AND_PAUSE_S and not is_over:
                self._stop(
                    f"the marker of {self._names[marker.cue.task]} comes twice, {step:.1f} s apart, "
                    f"as a preview and a start would. {WHICH_MARKER}"
                )
                return
        paired = self._options.end is None and self._only_pairs()
        self.question = f"the markers come in pairs, as a preview and a start would. {WHICH_MARKER}" if paired else ""

    def _only_pairs(self) -> bool:
        # The latest run may be waiting for its second marker, and an odd run now and then may have lost one.
        runs = self._runs[-RECENT : -1 if self._runs[-1] % 2 else None]
        if len(runs) < FEWEST_RUNS or sum(length % 2 for length in runs) > len(runs) / 8:
            return False
        # Previews seldom last as long as their trials.
        one, other = (median(marker.cue.duration for marker in self.markers[-RECENT:][n::2]) for n in (0, 1))
        return one < SHORTEST_STATED_S or abs(one - other) > REPEAT_S

    def _usual_step(self) -> float | None:
        return median(self._pair_steps[-RECENT:]) if self._pair_steps else None

    def _pair(self, marker: TaskMarker, step: float) -> TaskMarker | None:
        """`step` is the time since the marker before."""
        usual, run, chain = self._usual_step(), self._runs[-1], self._chain
        fits = run > 1 and (usual / STEP_RATIO < step < usual * STEP_RATIO if usual else step < TRIAL_AND_PAUSE_S)
        if run == 2 and (fits or len(self._runs) > 1):  # the first run may have begun in the middle of a trial
            self._pair_steps.append(step)
        wants_first = self._options.cue == "first"
        if fits and len(chain) % 2:
            chain[-1].problem, marker.starts_trial = "", not wants_first
            chain.append(marker)
            if wants_first:
                return None
            marker.cue, self._running = marker.cue._replace(preview_s=step), marker
            return marker
        if run > 2 and len(chain) % 2 == 0:
            start = chain[-2 if wants_first else -1].cue
            if marker.cue.onset < start.onset + max(start.duration, WHOLE_TASK_S) + REPEAT_S:
                marker.starts_trial = False  # a third marker within the trial
                return None
        if not fits:
            self._close_chain()
        marker.starts_trial, marker.problem = wants_first, UNPAIRED
        self._chain.append(marker)
        self._running = marker if wants_first else None
        return marker

    def _close_chain(self) -> None:
        """Of an odd number of evenly spaced markers, nobody can tell which one has lost its partner."""
        if len(self._chain) % 2:
            for marker in self._chain:
                marker.problem = UNPAIRED
        self._chain, recent = [], self.markers[-RECENT:]
        if not self.stopped and (unpaired := sum(marker.problem == UNPAIRED for marker in recent)):
            misfit = f"--cue {self._options.cue} needs every marker of a task twice, and here they are not. Drop --cue."
            self.question = misfit if unpaired > max(len(recent) / 3, 3) else ""


def _merge_repeat(marker: TaskMarker, cue: Cue) -> bool:
    """Lengthen `marker` if `cue` repeats it, in another spelling or with the next frame. Return whether it does."""
    first = marker.cue
    if cue.task != first.task or not first.onset - REPEAT_S < cue.onset < marker.repeats_until or marker.has_ended:
        return False
    marker.cue = first._replace(duration=max(cue.onset + cue.duration - first.onset, first.duration))
    marker.repeats_until = cue.onset + (STALL_S if cue.onset - first.onset > REPEAT_S else REPEAT_S)
    return True


def find_trials(events: Iterable[Event], options: CueOptions) -> TrialFinder:
    """Return a finder that has been given all of a file's markers."""
    finder = TrialFinder(options)
    for event in events:
        finder.add(event)
    finder.finish()
    return finder


def rest_trials(rest: Cue, task_s: float) -> list[Cue]:
    """Split a long span of rest into several trials."""
    pieces = range(max(int(rest.duration / task_s + 1e-6), 1))
    return [Cue(rest.onset + piece * task_s, min(rest.duration, task_s), rest.task) for piece in pieces]


def rest_before(onset: float, events: Iterable[Event]) -> float:
    """Return for how long before `onset` no span rules out rest."""
    ends = (span.onset + span.duration for span in events if span.label == NOT_REST and span.onset < onset - 1e-6)
    return max(onset - max(ends, default=-math.inf), 0.0)


def other_tasks(events: Iterable[Event], tasks: TaskSet) -> list[Event]:
    """Return the spans of tasks that are not in use. They are not rest."""
    unused = (e for e in events if usual_task(e.label) not in (None, REST) and tasks.cued_by(e.label) is None)
    return [Event(event.onset, max(event.duration, USUAL_TASK_S), NOT_REST) for event in unused]


def steps_between(cues: list[Cue]) -> list[float]:
    return [later.onset - cue.onset for cue, later in itertools.pairwise(cues)]


def other_cues(events: list[Event], tasks: TaskSet) -> list[Event]:
    """Return the markers that cue none of the chosen tasks, but look like a task or a misspelling of one."""
    spellings = [plain_label(task.cue or task.name) for task in tasks.tasks]
    words = [word for word in spellings if len(word) > 3 and word.isalpha()]

    def looks_like_a_task(label: str) -> bool:
        plain = plain_label(label)
        if tasks.cued_by(label):
            return False
        if usual_task(label) not in (None, REST) or any(word in plain for word in words):
            return True
        return plain.isalpha() and bool(difflib.get_close_matches(plain, words, 1, 0.75))

    labels = set(filter(looks_like_a_task, {event.label for event in events}))
    return [event for event in events if event.label in labels and is_marker(event)]
