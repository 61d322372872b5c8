"""What is left after a kill, a cut, a full disk and a folder that is moved away. On simulated EEG, and not on Windows.

python -m benchmarks.kills [--kills N] [--small-disk FOLDER]

The file writer, the recorder and the learning worker are the daemon's own. They run in forks of this process, so that
a kill costs no imports. FOLDER must be on a disk of its own, such as a tmpfs of 30 MB; it is filled to the brim.
"""

import argparse
import contextlib
import json
import logging
import mmap
import os
import shutil
import signal
import tempfile
import time
import traceback
from collections.abc import Callable
from pathlib import Path

import mne
import numpy as np

from bci_online import InputError, load_model, save_model, starter_model
from bci_online.amplifiers.amplifier import StreamLayout
from bci_online.amplifiers.link import Chunk
from bci_online.engine.engine import Engine, Options
from bci_online.learning.trial_features import TrialFeatures
from bci_online.learning.update import learn
from bci_online.model.model import Model
from bci_online.recordings.reader import read_recording
from bci_online.storage import fif
from bci_online.storage.lineage import Lineage
from bci_online.storage.recorder import Recorder
from bci_online.storage.worker import LearningWorker
from bci_online.storage.writer import FileWriter
from bci_online.tools.demo.simulation import CHANNELS, SimulatedPerson

from .common import report

RATE, CHUNK = 1000.0, 20  # samples a second, and at a time
CUE_EVERY, TRIAL_S = 500, 0.7  # samples; and from one trial's outcome to the next trial
LIFE_S = (1.2, 2.4)
AT_ONCE = 3
SAMPLES, TRIALS = 0, 1  # in a writer's counts
SIGNAL = SimulatedPerson(rate=RATE).generate(int(30 * RATE), None).astype(np.float32)


class Writer:
    """Records and learns in real time, as a daemon does, and counts what it has taken in."""

    def __init__(self, folder: Path, trial: TrialFeatures, counts: np.ndarray, busy: bool = False) -> None:
        self.files, self._trial, self.counts, self._busy = FileWriter(), trial, counts, busy
        self._recorder = Recorder(self.files, folder / "eeg.fif")
        model = load_model(folder / "model.bci")
        self._worker = LearningWorker(self.files, model, Lineage.of(folder / "model.bci", model))
        self._recorder.take(StreamLayout("amp", list(CHANNELS), RATE, "microvolts"))
        self._next_trial = 0.0

    def run(self, seconds: float) -> None:
        for _ in range(int(seconds * RATE / CHUNK)):
            time.sleep(CHUNK / RATE)
            first = int(self.counts[SAMPLES])
            if not first % CUE_EVERY:
                self._recorder.marker(first / RATE, "left")
            self._recorder.publish({"type": "score", "sample": first + CHUNK})
            self._recorder.take(Chunk(SIGNAL[first : first + CHUNK], np.arange(first, first + CHUNK) / RATE, False))
            self.counts[SAMPLES] += CHUNK
            if self._busy:  # so that more kills fall inside a write
                self.files.hurry()
            if self._worker.next_outcome():
                self.counts[TRIALS] += 1
                self._next_trial = time.monotonic() + TRIAL_S
            if not self._worker.busy and time.monotonic() > self._next_trial:
                self._worker.submit(self._trial)

    def close(self) -> None:
        self._worker.close()
        self.files.close()


def whole_samples(path: Path) -> int:
    """Of a recording, which must open here and in MNE, and hold what was sent with all its cues."""
    recording, raw = read_recording(path), mne.io.read_raw_fif(path, verbose="ERROR")
    count = recording.signal.shape[1]
    for found in (recording.signal, raw.get_data() * 1e6):
        np.testing.assert_allclose(found, SIGNAL[:count].T, rtol=1e-9)
    assert [round(event.onset * RATE) for event in recording.events] == list(range(0, count, CUE_EVERY)), path
    return count


def trials_in(model: Model) -> int:
    return sum(model.manifest.scores.trials.values())


def lacking(folder: Path, counts: np.ndarray) -> tuple[float, float, int]:
    """Seconds of EEG and of messages, and trials."""
    samples = whole_samples(folder / "eeg.fif") if (folder / "eeg.fif").exists() else 0
    lines = (folder / "eeg.jsonl").read_text().split("\n")[:-1] if (folder / "eeg.jsonl").exists() else []
    assert [json.loads(line)["sample"] for line in lines] == [CHUNK * (n + 1) for n in range(len(lines))]
    trials = max(trials_in(load_model(path)) for path in folder.glob("*.bci"))
    return (counts[SAMPLES] - samples) / RATE, (counts[SAMPLES] - CHUNK * len(lines)) / RATE, counts[TRIALS] - trials


def new_folder(inside: Path, model: Model) -> Path:
    folder = Path(tempfile.mkdtemp(dir=inside))
    save_model(model, folder / "model.bci")
    return folder


def fork_writer(folder: Path, trial: TrialFeatures, busy: bool) -> tuple[int, np.ndarray]:
    counts = np.frombuffer(mmap.mmap(-1, 16), np.int64)
    if not (pid := os.fork()):
        try:
            Writer(folder, trial, counts, busy).run(25)
        except BaseException:
            traceback.print_exc()
        os._exit(1)
    return pid, counts


def kills(number: int, scratch: Path, model: Model, trial: TrialFeatures) -> None:
    random, losses, in_a_save = np.random.default_rng(0), [], 0
    for first in range(0, number, AT_ONCE):
        folders = [new_folder(scratch, model) for _ in range(min(AT_ONCE, number - first))]
        writers = [fork_writer(folder, trial, busy=bool((first + n) % 2)) for n, folder in enumerate(folders)]
        for (pid, counts), life in zip(writers, np.sort(random.uniform(*LIFE_S, len(writers))), strict=True):
            while counts[SAMPLES] < life * RATE:
                assert os.waitpid(pid, os.WNOHANG) == (0, 0), "a writer ended by itself"
                time.sleep(random.uniform(0, 0.05))
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
        for folder, (_, counts) in zip(folders, writers, strict=True):
            losses.append(lacking(folder, counts))
            in_a_save += any(folder.glob(".*.tmp"))
            with contextlib.closing(FileWriter()) as writer:  # as at the next start
                writer.tidy(folder)
            assert not any(folder.glob(".*")), list(folder.iterdir())
            if (folder / "eeg.fif").exists():
                raw = mne.io.read_raw_fif(folder / "eeg.fif", verbose="ERROR")
                assert len(raw.annotations) == len(range(0, raw.n_times, CUE_EVERY))
            shutil.rmtree(folder)
    eeg_s, messages_s, trials = np.max(losses, axis=0)
    report(f"{number} kills", f"every file opens; {in_a_save} fell inside the saving of a model")
    report("  EEG lacking, at most", f"{eeg_s:.2f} s (median {np.median(losses, axis=0)[0]:.2f})", eeg_s <= 1)
    report("  messages lacking, at most", f"{messages_s:.2f} s", messages_s <= 1)
    report("  trials lacking, at most", f"{trials:.0f}", trials <= 1)


def cuts(number: int, scratch: Path, model: Model, trial: TrialFeatures) -> None:
    folder, random = new_folder(scratch, model), np.random.default_rng(0)
    with contextlib.closing(Writer(folder, trial, np.zeros(2, int))) as writer:
        writer.run(4)
    content, learnt = (folder / "eeg.fif").read_bytes(), (folder / "model.learnt-1.bci").read_bytes()
    header, sample_bytes = len(fif.header(list(CHANNELS), RATE)), 8 * len(CHANNELS)
    lineage, losses, too_short = Lineage.of(folder / "model.bci", model), [], 0
    for size in random.integers(1, len(content), number):
        (folder / "cut.fif").write_bytes(content[:size])
        try:
            samples = whole_samples(folder / "cut.fif")
        except InputError:
            samples, too_short = 0, too_short + 1
        losses.append((min((size - header) / sample_bytes, writer.counts[SAMPLES]) - samples) / RATE)
        (folder / "model.learnt-2.bci").write_bytes(learnt[: random.integers(len(learnt))])
        resumed = lineage.furthest(model)
        assert trials_in(resumed or model) >= writer.counts[TRIALS] > 0
    report(f"{number} cuts", f"{too_short} ended before the first batch; a cut model gives way to the one before")
    report("  EEG lacking of what the bytes held, at most", f"{max(losses):.2f} s", max(losses) <= 1)


def outage(
    name: str, folder: Path, trial: TrialFeatures, begin: Callable[[], object], end: Callable[[], object]
) -> None:
    with contextlib.closing(Writer(folder, trial, np.zeros(2, int))) as writer:
        writer.run(1.5)
        writer.files.flush()
        begin()
        writer.run(4)
        warnings = writer.files.warnings
        end()
        writer.run(2)
        writer.files.flush()
        assert (len(warnings), writer.files.warnings) == (2, []), (warnings, writer.files.warnings)
    lacked = lacking(folder, writer.counts)
    report(f"{name} for 4 s", f"lacks {max(*lacked, 0):g} s or trials; said: {warnings[0]}", max(lacked) <= 0)


def fill(ballast: Path) -> None:
    with ballast.open("wb", buffering=0) as file, contextlib.suppress(OSError):
        while file.write(bytes(4096)):
            pass


def first_trial(model: Model) -> TrialFeatures:
    person, engine = (
        SimulatedPerson(channels=model.channels),
        Engine(model, None, None, Options(learn=True), deferred=True),
    )
    engine.push(person.generate(2500, None))
    engine.begin_trial("left")
    engine.push(person.generate(1300, "left"))
    engine.flush_trials()
    trial = engine.next_trial()
    assert trial is not None
    assert not learn(model, trial).problem
    return trial


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=300)
    parser.add_argument("--small-disk", type=Path)
    given = parser.parse_args()
    if given.small_disk and shutil.disk_usage(given.small_disk).total > 2**28:
        parser.error("--small-disk is filled up, so it must hold 256 MB at most.")
    logging.disable(logging.WARNING)
    model = starter_model(["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"], 250.0)
    trial = first_trial(model)
    fif.warm_up()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        cuts(given.kills, scratch, model, trial)
        folder, away = new_folder(scratch, model), scratch / "away"
        outage("A folder moved away", folder, trial, lambda: folder.rename(away), lambda: away.rename(folder))
        if given.small_disk:
            with tempfile.TemporaryDirectory(dir=given.small_disk) as small:
                ballast = Path(small, "ballast")
                outage("A full disk", new_folder(Path(small), model), trial, lambda: fill(ballast), ballast.unlink)
        else:
            report("A full disk", "not tried: give --small-disk")
        kills(given.kills, scratch, model, trial)


if __name__ == "__main__":
    main()
