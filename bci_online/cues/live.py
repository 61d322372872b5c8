"""Markers one by one: which source to follow, its trials, and the questions that a file's reader would ask."""

import math
from typing import NamedTuple

from ..base.tasks import REST, TaskSet
from ..eeg.channels import listing
from .arrivals import LATEST_S, Marker
from .events import SAME_INSTANT_S, USUAL_TASK_S, Cue, CueOptions, Event, MarkerSource
from .previews import FEWEST_TRIALS, FULL_TASK_S, LONGEST_PREVIEW_S, MANY_TRIALS, steps_between
from .sources import WHICH_SOURCE, is_named
from .streams import is_counter, logs_keys
from .track import DOUBTFUL, ENOUGH, Track
from .trials import REPEAT_S, rest_trials

TOO_LATE = "its cue came too late, or while there was no signal"
YIELD_S = 10.0  # after a trial of the page or of a request, until markers count again
MOST_SOURCES = 200


class Trial(NamedTuple):
    """`seconds` and `rest_s` are those of the signal, which a replay may speed up."""

    time: float
    task: str  # or rest
    seconds: float | None
    source: str
    rest_s: float = math.inf
    problem: str = ""  # why it must not be learnt from


class LiveCues:
    """Follows the page or requests while they cue. Otherwise it follows the source that is named, else the
    amplifier's own, else the first to cue a task. It is given the time and reads no clock.
    """

    def __init__(self, options: CueOptions, task_s: float, speed: float = 1.0) -> None:
        self._options, self._task_s, self._speed = options, task_s, speed
        self._names, self._usual = (*options.tasks.names, REST), TaskSet.chosen(options.tasks.names)
        self._tracks: dict[tuple[str, str], Track] = {}
        self._chosen: Track | None = None
        self._begun = Cue(-math.inf, 0, 0)
        self._direct_until = self._given_until = -math.inf

    @property
    def source(self) -> MarkerSource | None:
        return self._chosen.source if self._chosen else None

    def hear(self, marker: Marker, newest: float) -> Trial | None:
        """The trial that it begins, if any. `newest` is the time of the newest sample."""
        if not (track := self._track(marker)):
            return None
        onset, task = marker.time * self._speed, self._meaning(marker, track)
        track.note(Event(onset, 0.0, marker.label))
        if marker.kind != "channel":  # which is among the samples
            track.unrecorded.append(marker)
        late = TOO_LATE if (newest - marker.time) * self._speed > LATEST_S else ""
        if task is None or not track.add(cue := Cue(onset, marker.seconds, self._names.index(task)), late):
            return None
        if task != REST or not marker.kind:
            self._choose(track, onset)
        if not marker.kind:
            self._direct_until = onset + (marker.seconds or USUAL_TASK_S) + YIELD_S
        if track is not self._chosen or _same(cue, self._begun) or not (task == REST or track.starts_a_trial()):
            return None
        self._begun = cue
        return Trial(marker.time, task, _seconds(cue, track), marker.source)

    def due(self, newest: float) -> list[Trial]:
        """The trials that have begun by this sample, and about which no later marker will tell more."""
        track, trials = self._chosen, []
        if not (track and track.waiting) or self._is_contested(track):
            return []
        for waiting in track.due(newest * self._speed):
            problem = waiting.problem or (DOUBTFUL if self._tied_with(track) else "")
            cue, task, self._given_until = waiting.cue, self._names[waiting.cue.task], waiting.cue.onset + REPEAT_S
            for piece in rest_trials(cue, self._task_s) if task == REST and track.source.kind else [cue]:
                time, seconds = piece.onset / self._speed, _seconds(piece, track)
                trials.append(Trial(time, task, seconds, track.source.name, piece.rest_s, problem))
        return trials

    def cut_short(self, now: float) -> None:
        """The trial that the page or a request began is over."""
        if self._chosen and not self._chosen.source.kind and self._chosen.unrecorded:
            marker = self._chosen.unrecorded.pop()
            self._chosen.unrecorded.append(marker._replace(seconds=min(marker.seconds, now - marker.time)))

    def to_record(self, now: float) -> list[Marker]:
        """The chosen source's markers. Until there is one, all are kept, so that they can be named later."""
        markers = []
        for track in self._tracks.values():
            while track.unrecorded and self._may_record(track, now):
                markers.append(track.unrecorded.popleft())
        return markers

    def warnings(self, now: float) -> list[str]:
        chosen, warnings = self._chosen, []
        if chosen and (tied := [str(track.source) for track in self._tied_with(chosen)]):
            return [f"Nothing is learnt for now: there are {WHICH_SOURCE}: {listing([str(chosen.source), *tied], 6)}."]
        if chosen and (question := chosen.question(now * self._speed)):
            warnings.append(f"Nothing is learnt from {chosen.source} for now: {question}")
        yielded = chosen and not chosen.source.kind  # a stream that made way for the page is no surprise
        tracks = (each for each in self._tracks.values() if each.source.kind and not (yielded and each.was_chosen))
        others = [str(track.source) for track in tracks if self._differs(track, FEWEST_TRIALS) and not track.gone]
        if others and not (chosen and self._options.markers):
            used = f"The cues come from {chosen.source}, and not" if chosen else "No cues are taken"
            warnings.append(f"{used} from {listing(others, 6)}. --markers NAME chooses another source.")
        return warnings

    def missing(self, has_page: bool = False) -> str:
        """A warning if no source cues a task, or if many markers have come and some task has had no cue."""
        chosen, tracks = self._chosen, [track for track in self._tracks.values() if track.source.kind]
        cued = {cue.task for cue in chosen.cues} if chosen else set()
        lacking = [name for task, name in enumerate(self._names[:-1]) if task not in cued]
        if chosen and not (lacking and chosen.source.kind and max(len(t.source.events) for t in tracks) > 2 * ENOUGH):
            return ""
        if has_page and not tracks:  # its cues are yet to come
            return ""
        labels = {str(track.source): sorted({repr(e.label[:30]) for e in track.source.events}) for track in tracks}
        seen = listing([f"{source} ({listing(each, 8)})" for source, each in labels.items()], 6) or "no markers at all"
        named = f" from {self._options.markers!r}" if self._options.markers else ""
        return (
            f"No {' or '.join(lacking)} cues have come{named}, to learn from. Seen so far: {seen}. Name the labels "
            "with --left LABEL --right LABEL or --task NAME=LABEL, or their source with --markers NAME."
        )

    def _track(self, marker: Marker) -> Track | None:
        if not marker.label:
            for track in self._tracks.values():
                track.gone |= track.source.kind == marker.kind and is_named(track.source, marker.source)
            return None
        if (key := (marker.source, marker.kind)) not in self._tracks:
            if len(self._tracks) >= MOST_SOURCES and marker.kind:
                return None
            source = MarkerSource(*key, [], usual=not is_counter(marker.source))
            self._tracks[key] = Track(source, self._options.tasks, self._options.cue if marker.kind else "all")
        track = self._tracks[key]
        track.gone, track.source.own = False, marker.own
        if track is self._chosen and not self._may_cue(track):  # its own amplifier has come into sight
            self._chosen = None
        return track

    def _meaning(self, marker: Marker, track: Track) -> str | None:
        """A replay sends the usual labels, whichever were given."""
        if not marker.kind:
            return marker.label if marker.label in self._names else None
        if not (track.source.usual or track.source.name == self._options.markers):
            return None
        return self._options.tasks.cued_by(marker.label) or self._usual.cued_by(marker.label)

    def _may_cue(self, track: Track) -> bool:
        if self._options.markers and track.source.kind:
            return is_named(track.source, self._options.markers)
        return track.source.own is not False

    def _are_stray_keys(self, track: Track) -> bool:
        steps = steps_between(track.cues[-MANY_TRIALS:])
        like_trials = len(track.cues) >= MANY_TRIALS and min(steps) >= FULL_TASK_S and track.established
        return logs_keys(track.source.name) and not (self._options.markers or like_trials)

    def _may_record(self, track: Track, now: float) -> bool:
        if not track.source.kind:  # its length is known at its end
            return now > track.unrecorded[0].time + min(track.unrecorded[0].seconds, YIELD_S)
        if track is not self._chosen:
            return self._chosen is None and track.source.usual and self._may_cue(track) and not track.cues
        new = not _rank(track) and now * self._speed < track.cues[0].onset + LONGEST_PREVIEW_S
        return not (new or self._is_contested(track))

    def _choose(self, track: Track, now: float) -> None:
        old = self._chosen
        if track is old or self._are_stray_keys(track) or not self._may_cue(track):
            return
        vacant = old and ((old.gone and track.source.own) or (not old.source.kind and now > self._direct_until))
        if old is None or _rank(track) > _rank(old) or not track.source.kind or (vacant and not track.is_rival):
            since = now
        elif _may_yield(old, track) and self._outdoes(track, old):
            since = self._given_until
        else:
            track.is_rival |= not (track.was_chosen or old.gone) and self._differs(track)
            return
        while old and track.waiting and track.waiting[0].cue.onset < since:
            track.waiting.popleft()
        while old and track.unrecorded and track.unrecorded[0].time * self._speed < since:
            track.unrecorded.popleft()
        self._chosen, track.was_chosen, track.is_rival = track, True, False

    def _outdoes(self, track: Track, old: Track) -> bool:
        """By cueing trial after trial while `old` is silent, or more tasks at the same moments."""
        onsets = [cue.onset for cue in track.cues if cue.onset > old.last_cued]
        if abs(track.last_cued - old.last_cued) < SAME_INSTANT_S:
            return track.n_tasks > old.n_tasks
        return len(onsets) >= FEWEST_TRIALS and onsets[-1] - onsets[0] >= FEWEST_TRIALS * FULL_TASK_S

    def _differs(self, track: Track, latest: int = 1) -> bool:
        """Whether any of its `latest` cues is none of the chosen source's."""
        chosen = self._chosen.cues if self._chosen else []
        return not all(any(_same(its, cue) for cue in reversed(chosen)) for its in track.cues[-latest:])

    def _is_contested(self, chosen: Track) -> bool:
        """Whether another source may yet turn out to be the true one."""
        rivals = (track for track in self._tracks.values() if track.last_cued > chosen.last_cued - SAME_INSTANT_S)
        return (
            bool(chosen.source.kind)
            and not chosen.established
            and any(_rank(track) == _rank(chosen) and self._may_cue(track) and self._differs(track) for track in rivals)
        )

    def _tied_with(self, chosen: Track) -> list[Track]:
        """The sources with as good a claim and other cues: they keep step with it, and hold as many tasks."""
        rivals = (track for track in self._tracks.values() if track.cues and track.n_tasks >= chosen.n_tasks > 1)
        return [
            track
            for track in rivals
            if all(abs(track.cues[end].onset - chosen.cues[end].onset) < SAME_INSTANT_S for end in (0, -1))
            and _rank(track) == _rank(chosen)
            and self._may_cue(track)
            and self._differs(track, ENOUGH)
        ]


def _rank(track: Track) -> int:
    if not track.source.kind:
        return 2
    return -1 if logs_keys(track.source.name) else int(bool(track.source.own))


def _may_yield(old: Track, new: Track) -> bool:
    """A stream that has closed may be restarting, so a stray key must not take its place at once."""
    return (old.gone and not new.is_rival) or (_rank(new) == _rank(old) and not old.established)


def _same(one: Cue, other: Cue) -> bool:
    """A program may send one cue in two ways."""
    return one.task == other.task and abs(one.onset - other.onset) < REPEAT_S


def _seconds(cue: Cue, track: Track) -> float | None:
    return cue.stated_s if track.source.kind else cue.duration or None
