"""The burst detectors on real EEG.

python -m benchmarks.bursts DATA [planted] [tasks] [offline] [subscriber] [latency]
"""

import json
import math
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pylsl
from sklearn.metrics import roc_auc_score

from bci_online.amplifiers.lsl_scope import confine
from bci_online.amplifiers.outlet import eeg_outlet
from bci_online.base.messages import Message
from bci_online.base.tasks import TaskSet
from bci_online.calibration.people import Person
from bci_online.calibration.recipe import load_recipe
from bci_online.decoding.playback import decode_recording
from bci_online.eeg.channels import grid_position
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import read_recording
from bci_online.recordings.recording import Recording
from bci_online.starter.model import starter_model
from bci_online.tools.bursts.description import describe_person
from tests.support.processes import free_port

from .common import program, report, require
from .live import TURNS, delays_in_turns, running, subscriber

BURST_S, BURST_HZ, BURST_UV = 0.25, 20.0, 30.0
DELAY_AIM_S = 0.12
SHAPES = {"abrupt": lambda share: 1.0, "tapered": lambda share: np.sin(np.pi * share) ** 2}
PERIODS = {"before": (-1.0, 0.0), "task": (0.5, 4.0), "after": (4.6, 6.1)}  # seconds from the cue


def first_runs(data: Path) -> list[Path]:
    return sorted([*data.glob("physionet/S*R04.edf"), *data.glob("physionet-more/S*R04.edf")], key=lambda p: p.name)


def decoded(recording: Recording) -> list[Message]:
    """The same messages as `bci-decode --starter --bursts`."""
    return list(decode_recording(recording, starter_model(recording.channels, recording.rate), bursts=True))


def of(messages: list[Message], topic: str, channel: str) -> list[Message]:
    return [message for message in messages if message["type"] == topic and message["channel"] == channel]


def with_bursts(recording: Recording, onsets: np.ndarray, shape: str) -> Recording:
    """The bursts lie under C3, and spread to its neighbours. At one electrode alone they would be a loose contact."""
    steps = np.array([math.dist(grid_position(name) or (9, 9), (-2, 0)) for name in recording.channels])
    signal, times = recording.signal.copy(), np.arange(recording.signal.shape[1]) / recording.rate
    for onset in onsets:
        inside = np.flatnonzero((times >= onset) & (times < onset + BURST_S))
        since = times[inside] - onset
        wave = BURST_UV * SHAPES[shape](since / BURST_S) * np.sin(2 * np.pi * BURST_HZ * since)
        signal[:, inside] += np.outer(np.exp(-(steps**2) / 2), wave)
    return replace(recording, signal=signal)


def random_onsets(start: float, stop: float, step: float) -> np.ndarray:
    slots = np.arange(start, stop, step)
    return slots + np.random.default_rng(0).uniform(0, step / 2, len(slots))


def announcement_delays(messages: list[Message], onsets: np.ndarray, clock: str) -> list[float]:
    """Return the delay of each planted burst, or NaN if no new burst was announced while it lasted.

    The announced burst must span the planted one's middle, so that an earlier one of the EEG's own does not count.
    """
    announced = {message["onset"]: message[clock] for message in of(messages, "burst_onset", "C3")}
    spans = [(message["onset"], message["onset"] + message["duration"]) for message in of(messages, "burst", "C3")]
    delays = []
    for onset in onsets:
        delay = next((announced[start] - onset for start, stop in spans if start <= onset + BURST_S / 2 < stop), np.nan)
        delays.append(delay if 0 < delay < BURST_S else np.nan)
    return delays


def report_delays(label: str, delays: list[float]) -> None:
    median, late = np.nanpercentile(delays, [50, 95])
    found = f"{np.isfinite(delays).mean():.0%} of {len(delays)} found"
    report(
        label, f"median {1000 * median:.0f} ms, 95th percentile {1000 * late:.0f} ms, {found}", median <= DELAY_AIM_S
    )


def planted(data: Path) -> None:
    """In seconds of signal, for every fifth person."""
    recordings, onsets = [read_recording(path) for path in first_runs(data)[::5]], random_onsets(32, 118, 2)
    for shape in SHAPES:
        runs = (decoded(with_bursts(recording, onsets, shape)) for recording in recordings)
        report_delays(f"{shape} bursts", [d for run in runs for d in announcement_delays(run, onsets, "time")])
    rates = []
    for recording in recordings:
        messages = decoded(with_bursts(recording, random_onsets(0, 60, 0.7), "tapered"))
        rhythms = [(m["time"], m["burst_rate"]["C3"]) for m in messages if m["type"] == "rhythms"]
        times, rate = np.array(rhythms, float).T
        rates.append([np.nanmean(rate[(times > start) & (times < stop)]) for start, stop in ((32, 60), (64, 120))])
    (during, later), fell = np.nanmean(rates, axis=0), sum(after < before for before, after in rates)
    outcome = f"{during:.2f} to {later:.2f} a second; it fell for {fell} of {len(rates)}"
    report("the rate when the bursts stop", outcome, later < during)


def tasks(data: Path) -> None:
    """The rate over the hemisphere opposite the imagined hand and on the hand's own side, for every person."""
    people = []
    for path in first_runs(data):
        recording = read_recording(path)
        messages, trials = decoded(recording), []
        onsets = {area: [message["onset"] for message in of(messages, "burst_onset", area)] for area in ("C3", "C4")}
        unusable = np.array([m["time"] for m in messages if m["type"] == "rhythms" and None in m["beta"].values()])
        for event in recording.events:
            sides = {"T1": ("C4", "C3"), "T2": ("C3", "C4")}.get(event.label)
            whole = event.onset + 6.1 < recording.seconds and not (np.abs(unusable - event.onset - 3) < 4).any()
            if sides and whole:
                since = [np.array(onsets[side]) - event.onset for side in sides]
                trials.append([[((a <= s) & (s < b)).sum() / (b - a) for a, b in PERIODS.values()] for s in since])
        people += [np.mean(trials, axis=0)] if trials else []
    rates = np.array(people)
    for side, name in enumerate(("opposite the hand", "on the hand's side")):
        report(f"bursts a second {name}, {len(rates)} people", ", ".join(map(_mean, PERIODS, rates[:, side].T)))
    (before, task, after), own_side = rates[:, 0].T, rates[:, 1, 1]
    for label, change in (("fall in the task", before - task), ("rise after it, over before", after - before)):
        report(f"opposite the hand, {label}", _mean("", change), change.mean() > 0)
    report("in the task, the hand's side less the opposite", _mean("", own_side - task), (own_side - task).mean() > 0)


def offline(data: Path) -> None:
    """How well a trial's count at C4 less that at C3 tells the hands apart, with `bci-bursts`' default detector."""
    options, recipe = ReadOptions(TaskSet.chosen(None, "T1", "T2")), load_recipe("paper", {"bursts": {"channels": []}})
    aucs = []
    for path in first_runs(data):
        person = Person(path.stem, sorted(path.parent.glob(f"{path.name[:4]}R*.edf")))
        bursts = describe_person(person, options, recipe, "superlet")
        table, trials = bursts.table.query("period == 'task'"), bursts.windows.query("period == 'task'")
        lead = table.side.map({"C3": -1, "C4": 1}).groupby(table.trial).sum().reindex(trials.trial, fill_value=0)
        aucs.append(roc_auc_score(trials.cue == "right", lead))
    report(f"bci-bursts, C4 less C3, {len(aucs)} people", _mean("AUC", np.array(aucs)))


def _mean(label: str, values: np.ndarray) -> str:
    return f"{label} {values.mean():.2f} ± {values.std(ddof=1) / len(values) ** 0.5:.2f}".strip()


def at_a_subscriber(data: Path) -> None:
    """By the clock, from an LSL outlet that sends every 12.5 ms, through `bci-serve`, to a ZeroMQ subscriber."""
    onsets, endpoint = random_onsets(32, 118, 1), f"tcp://127.0.0.1:{free_port()}"
    recording = with_bursts(read_recording(data / "physionet/S007R04.edf"), onsets, "tapered")
    outlet, samples = eeg_outlet("planted", recording.channels, recording.rate), recording.signal.T.astype(np.float32)
    command = program("bci-serve"), "--starter", "--bursts", "--bind", endpoint, "--stream", "planted"
    with running(*command), subscriber(endpoint, "burst") as socket:
        require(outlet.wait_for_consumers(300), "the daemon did not start")
        origin, messages = pylsl.local_clock(), []
        for last in range(1, round(120 * recording.rate), 2):
            due = origin + last / recording.rate
            while socket.poll(max(int(1000 * (due - pylsl.local_clock())), 0)):
                messages.append(json.loads(socket.recv_multipart()[1]) | {"arrived": pylsl.local_clock()})
            time.sleep(max(due - pylsl.local_clock(), 0))
            outlet.push_chunk(samples[last - 1 : last + 1].copy(), due)
    for label, clock in (("when their last sample was sent", "time"), ("at a subscriber", "arrived")):
        report_delays(f"live tapered bursts, {label}", announcement_delays(messages, origin + onsets, clock))


def latency(_: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        outputs = "--bursts", "--websocket", "--lsl-out", "--osc", str(free_port())
        delays = delays_in_turns(Path(folder), TURNS, free_port(), *outputs)[0]
    ours, floor = np.median(delays["daemon"]), np.median(delays["relay"])
    outcome = f"{ours:.2f} ms, relay {floor:.2f} ms, {ours / floor:.2f} times"
    report("LSL push to score, with bursts and every output", outcome, ours <= 1.5 * floor)


if __name__ == "__main__":
    parts = {"planted": planted, "tasks": tasks, "offline": offline, "subscriber": at_a_subscriber, "latency": latency}
    with tempfile.TemporaryDirectory() as settings:
        confine(Path(settings))
        for part in sys.argv[2:] or parts:
            parts[part](Path(sys.argv[1]))
