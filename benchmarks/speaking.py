"""What the speaking page does while nobody speaks: it should say at most one thing in a day, and call nobody.

python -m benchmarks.speaking DATA [--hours 24] [--jobs N]

The day is spliced from the later part of real pauses, and shared among the people of `physionet-more` whose model is
proven, since only they can speak. The true rest is that of `physionet-extra`, played once. The models go on learning.
"""

import argparse
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from bci_online import Decoder, Model
from bci_online.base.tasks import REST
from bci_online.calibration.population import find_subjects
from bci_online.starter.population import packaged_population
from bci_online.tools.person.recorded import RecordedPerson
from bci_online.web.catalogue import Catalogue
from bci_online.web.dialogue import Call, Dialogue, Request
from bci_online.web.preferences import Preferences
from bci_online.web.transcript import Transcript, Utterance

from .cases import OPTIONS, Case
from .choices import learnt_models

STEP_S = 0.5
RESTING = ("S001", "S003", "S015")


def learnt_model(case: Case) -> Model:
    return learnt_models(case)["learnt"]


def listen(decoder: Decoder, chunks: Iterable[np.ndarray]) -> Counter:
    """Count the wakings, utterances and calls, and the seconds."""
    dialogue, counts = Dialogue(Transcript(), Preferences(), Catalogue()), Counter()
    dialogue.start()
    for chunk in chunks:
        counts["seconds"] += len(chunk) / decoder.rate
        for message in decoder.push(chunk):
            slept = dialogue.transcript.place == "asleep"
            for effect in dialogue.take(message):
                if isinstance(effect, Request):
                    getattr(decoder, effect.action)(**effect.value or {})
                counts["said"] += isinstance(effect, Utterance)
                if isinstance(effect, Call) and effect.calling:
                    counts["calls"] += 1
                    print(f"  A call: {effect.reason}", flush=True)
            counts["failed"] += slept and message["type"] == "choice" and message["option"] is None
            counts["wakings"] += slept and dialogue.transcript.place != "asleep"
    return counts


def idle(model: Model, case: Case, seconds: float) -> Counter:
    person = RecordedPerson(case.read(case.sittings[0]), case.options)
    chunks = (person.generate(round(STEP_S * person.rate), REST) for _ in range(round(seconds / STEP_S)))
    return listen(Decoder(model, person.channels, person.rate, learn=True), chunks)


def rest(data: Path, person: str) -> Counter:
    runs = [data / "physionet" / f"{person}R{run:02}.edf" for run in (4, 8, 12)]
    case = Case(person, runs, [], OPTIONS, packaged_population())
    model, counts = learnt_model(case), Counter()
    # The dialogue waits for a proven model, so one that is not has nothing to show here.
    for recording in case.read(sorted(data.glob(f"physionet-extra/{person}R0[12].edf"))) if model.usable else []:
        chunks = np.array_split(recording.signal.T, round(recording.seconds / STEP_S))
        counts += listen(Decoder(model, recording.channels, recording.rate, learn=True), chunks)
    return counts


def show(name: str, parts: list[Counter]) -> None:
    total, people = sum(parts, Counter()), sum(bool(part) for part in parts)
    print(
        f"{name}: {people} people, {total['seconds'] / 60:.0f} minutes. It woke {total['wakings']} times, "
        f"gave a waking up {total['failed']} times, "
        f"said {total['said']} things and called {total['calls']} times.",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    parallel = Parallel(given.jobs)
    show("True rest", parallel(delayed(rest)(given.data, person) for person in RESTING))
    subjects = find_subjects([given.data / "physionet-more"])
    cases = [Case(name, runs[:2], [runs[2:]], OPTIONS, packaged_population()) for name, runs in subjects.items()]
    models = parallel(map(delayed(learnt_model), cases))
    proven = [(model, case) for model, case in zip(models, cases, strict=True) if model.usable]
    jobs, parts = (delayed(idle)(*each, 3600 * given.hours / len(proven)) for each in proven), []
    for part in Parallel(given.jobs, return_as="generator")(jobs):
        parts.append(part)
        show("Spliced idling" if len(parts) == len(proven) else "  so far", parts)


if __name__ == "__main__":
    main()
