"""False commands in long rests, and what staying quiet costs in answers.

python -m benchmarks.rests DATA [SET...] [--jobs N]

Each usable default model hears three minutes of rest, a sitting as recorded, and three more minutes, without cues. The
rest is spliced from that sitting's own pauses or cued rest, so it lacks the slow changes of true idling.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from bci_online import Decoder, Model
from bci_online.calibration.pipeline import Calibration
from bci_online.calibration.signals import remove_offset
from bci_online.learning.update import fit_readout
from bci_online.recordings.recording import Recording

from .cases import Case, find_cases, one_sitting
from .scoring import Cued, Steering, steering
from .sets import calibrated

SETS, RATES = ("physionet", "days", "one-hand"), (1.7, 0.2)
REST_S, PIECE_S, FADE_S = 180.0, (1.3, 4.0), 0.1  # a piece leaves out the rebound after the task before


@dataclass(frozen=True)
class Result:
    """Of one model on one sitting."""

    rate: float  # that it was calibrated for
    first: float  # commands a minute
    later: float
    between: Steering


def long_rest(signal: np.ndarray, rate: float, onsets: list[float]) -> np.ndarray:
    """The pieces after these onsets, over and over, each faded in at constant power. `signal` has time first."""
    length, fade = round((PIECE_S[1] - PIECE_S[0] - FADE_S) * rate), round(FADE_S * rate)
    ramp, rest = (
        np.linspace(0, np.pi / 2, fade)[:, None],
        np.zeros((round(REST_S * rate) + 2 * length, signal.shape[1])),
    )
    for number, at in enumerate(range(0, round(REST_S * rate), length)):
        start = round((onsets[number % len(onsets)] + PIECE_S[0]) * rate)
        piece = signal[start : start + length + fade].copy()
        piece[:fade] *= np.sin(ramp)
        piece[-fade:] *= np.cos(ramp)
        rest[at : at + len(piece)] += piece
    return rest[: round(REST_S * rate)]


def for_rate(calibration: Calibration, rate: float) -> Model:
    """As `--false-per-minute` would have made it."""
    model = calibration.model
    learning = model.manifest.learning.model_copy(update={"false_per_minute": rate})
    return fit_readout(model.with_manifest(learning=learning), calibration.record)


def around_rests(model: Model, case: Case, sitting: Recording) -> list[Result]:
    """Nothing if the sitting has no rest."""
    cued, labels = Cued.of(sitting, case.options), case.idle or ("T0",)
    onsets = [e.onset for e in sitting.events if e.label in labels and 5 < e.onset < cued.onsets[-1]]
    if not onsets:
        return []
    signal = remove_offset(sitting.signal, 1.0, sitting.rate).T
    rest, play = long_rest(signal, sitting.rate, onsets), signal[: sitting.sample_at(cued.onsets[-1] + 4)]
    decoder = Decoder(model, sitting.channels, sitting.rate)
    first, between, later = ([m for m in decoder.push(part) if m["type"] == "command"] for part in (rest, play, rest))
    answers = steering([command | {"time": command["time"] - REST_S} for command in between], cued, [])
    rate = model.manifest.learning.false_per_minute
    return [Result(rate, len(first) * 60 / REST_S, len(later) * 60 / REST_S, answers)]


def score_case(case: Case) -> list[Result]:
    calibration = calibrated(case, case.read(case.training))
    if not calibration.model.usable:
        return []
    sittings = [one_sitting(case.read(runs)) for runs in case.sittings]
    models = [for_rate(calibration, rate) for rate in RATES]
    return [result for model in models for sitting in sittings for result in around_rests(model, case, sitting)]


def show(name: str, results: list[Result]) -> None:
    for rate in dict.fromkeys(result.rate for result in results):
        own = [result for result in results if result.rate == rate]
        first, later = np.mean([(result.first, result.later) for result in own], axis=0)
        between = sum((result.between for result in own), Steering()).figures()
        print(
            f"{name}, {len(own)} sittings, for {rate:g} a minute: first {first:.2f}, later {later:.2f}, "
            f"worst {max(result.first + result.later for result in own) / 2:.2f}; between them "
            + ", ".join(f"{key} {between[key]:.2f}" for key in ("answered", "correct", "delay_s")),
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("sets", nargs="*", default=SETS)
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    for name in given.sets:
        parts = Parallel(given.jobs)(delayed(score_case)(case) for case in find_cases(given.data, name, given.jobs))
        show(name, [result for part in parts for result in part])


if __name__ == "__main__":
    main()
