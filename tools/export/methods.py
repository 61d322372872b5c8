"""methods.md: what was done, from the settings and counts that the sittings stored."""

from collections import Counter
from collections.abc import Iterable
from importlib.metadata import version

import pandas as pd

from bci_online import __version__
from bci_online.engine.bursts import BETA, MU, PERCENTILES

from ..start.study.design import Design
from .measures import REACTION_S, REBOUND_S, REFERENCE_S
from .sittings import Sitting, Skipped

CITATION = f"""cff-version: 1.2.0
message: If you use this software, please cite it, and the papers whose methods you used (see docs/research.md).
type: software
title: bci-online
abstract: A real-time motor-imagery decoder for EEG, with tools for studies of feedback and of beta bursts.
authors:
  - name: The bci-online contributors
version: {__version__}
license: BSD-3-Clause
"""
_LIBRARIES = ("bci-online", "mne", "mne-bids", "numpy", "scipy")
_RHYTHMS = {"mu": "mu power", "beta": "beta power", "bursts": "the rate of beta bursts"}


def describe_methods(
    sittings: list[Sitting], by_sitting: pd.DataFrame, trials: pd.DataFrame, skipped: list[Skipped]
) -> str:
    paragraphs = {
        "Participants and recording": _recording(by_sitting, trials),
        "Protocol": "\n\n".join(_protocols(sittings, by_sitting)),
        "Decoding": _DECODER,
        "Analysis": _analysis(trials),
        "Exclusions": _exclusions(by_sitting, trials, skipped),
        "Software": _software(sittings),
    }
    note = "Add what the software cannot know: the participants, the ethics approval, the amplifier and its reference."
    return "\n\n".join(["# Methods", note, *(f"**{title}.** {text}" for title, text in paragraphs.items())]) + "\n"


def _recording(by_sitting: pd.DataFrame, trials: pd.DataFrame) -> str:
    people = by_sitting.groupby("person")
    text = (
        f"{_count(people.ngroups, 'participant')} took part in {_count(len(by_sitting), 'sitting')} "
        f"({_range(people.size())} each, the last {_range(people.day.max())} days after the first), with "
        f"{_count(len(trials), 'cued trial')} of {_range(trials.seconds.round(1))} s "
        f"({', '.join(f'`{task}`: {n}' for task, n in trials.task.value_counts().items())}). EEG was recorded from "
        f"{_range(by_sitting.channels)} channels at {_range(by_sitting.rate_hz)} Hz."
    )
    return f"The EEG was simulated, and comes from no person. {text}" if by_sitting.simulated.any() else text


def _protocols(sittings: list[Sitting], by_sitting: pd.DataFrame) -> list[str]:
    """Return a paragraph for each protocol that any sitting followed."""
    followed: dict[str, set[tuple[str, int]]] = {}
    for sitting in sittings:
        text = _locked(sitting.study.protocol) if sitting.study else _UNLOCKED
        followed.setdefault(text, set()).add((sitting.person, sitting.number))
    texts = [
        f"In {_count(len(own), 'sitting')}: {text}" if len(followed) > 1 else text for text, own in followed.items()
    ]
    if groups := by_sitting.groupby("group").person.nunique().to_dict():
        texts.append(f"After unblinding: {', '.join(f'{n} in the {group} group' for group, n in groups.items())}.")
    return texts


_UNLOCKED = (
    "No protocol was locked, so the participant or operator chose the blocks. The decoder gave feedback, and learnt "
    "from each trial after scoring it."
)
_DECODER = (
    "The decoder applied linear discriminants to the last second of EEG: to its power after beta-burst kernels and "
    "common spatial patterns, and to its mu and beta covariances in the Riemannian tangent space. It began from a "
    "model of other people. A trial was a hit if the decoder found the cued task likeliest or, with feedback of a "
    "rhythm, if that rhythm's mean lay on the wanted side of its baseline."
)


def _locked(protocol: dict) -> str:
    design = Design.model_validate(protocol["study"])
    blocks = [f"{b.trials_per_hand} {'with' if b.feedback else 'without'} feedback" for b in design.blocks]
    sentences = [
        f"The protocol was locked, with {_count(design.sittings, 'sitting')} planned for each participant.",
        f"A sitting began with {design.baseline_s:g} s of rest, and had {_count(len(blocks), 'block')}.",
        f"Their trials for each task were: {', '.join(blocks)}.",
        f"Participants were asked to {design.effort} the movement for {protocol['task_s']:g} s, with pauses of "
        f"{_range(protocol['rest_s'])} s, in an order fixed by the seed {design.seed}.",
        "Feedback followed the decoder."
        if design.feedback == "decoder"
        else f"Feedback followed {_RHYTHMS[design.feedback]}, which they were to {design.direction} from baseline.",
        "The decoder learnt from each trial after scoring it"
        + (
            f", and was to be frozen from block {design.frozen_from_block} of sitting {design.frozen_from_sitting}."
            if design.frozen_from_sitting
            else "."
        ),
    ]
    if "sham" in design.groups:
        sentences.append(
            f"A secret key allotted participants to real and sham feedback, {design.groups.count('real')} to "
            f"{design.groups.count('sham')}, in permuted blocks of {design.allocation_block}. In the sham group, "
            "feedback and outputs came from simulated EEG that followed the cues, with its strength adjusted to keep "
            f"the hit rate near {design.sham_hit_rate:.0%}. Signal quality was judged on the participant's own EEG."
        )
    return " ".join(sentences)


def _analysis(trials: pd.DataFrame) -> str:
    sources = {"baseline": "the sitting's baseline of rest", "before cues": "the time before the cues"}
    counts = trials.burst_baseline.value_counts()
    baselines = [f"from {sources[name]} for {_count(n, 'trial')}" for name, n in counts.items()]
    return (
        "C3 and C4 were each referenced to the mean of the good electrodes within two steps of the 10-10 system, "
        "leaving out adjacent ones unless there was no other. The signal was band-passed (Butterworth, order 4, "
        f"forwards and backwards) to mu ({_range(MU)} Hz) and beta ({_range(BETA)} Hz), and squared. Event-related "
        f"desynchronisation (ERD) is the change of mean power from {REACTION_S:g} s after the cue to the trial's end, "
        f"in percent of the mean power in the {REFERENCE_S:g} s before the cues of that recording's clean trials. The "
        f"rebound is the same for beta, {_range(REBOUND_S)} s after the trial's end. Laterality is ipsilateral less "
        f"contralateral ERD. A burst is a stretch in which the causal beta envelope exceeds its {PERCENTILES[0]}th "
        f"percentile at rest and reaches its {PERCENTILES[1]}th"
        + (f". These thresholds came {', and '.join(baselines)}." if baselines else ".")
    )


def _exclusions(by_sitting: pd.DataFrame, trials: pd.DataFrame, skipped: list[Skipped]) -> str:
    sentences = [
        "Interrupted trials were not counted.",
        f"Of {_count(len(trials), 'trial')}, {trials.artefact.eq(True).sum()} had an artefact (a flat, missing, noisy "
        "or outsized signal around C3 or C4) and were left out of the EEG measures, but not of the hits.",
    ]
    if unmeasured := trials.artefact.isna().sum():
        sentences.append(f"Another {unmeasured} could not be measured, for want of C3, C4 or the cue's time.")
    for reason, count in Counter(each.reason for each in skipped).items():
        sentences.append(f"{_count(count, 'recorded sitting')} had to be left out because {reason}.")
    if by_sitting.finished.notna().any():
        sentences.append(
            f"{by_sitting.finished.eq(True).sum()} of {_count(by_sitting.finished.count(), 'sitting')} reached the end "
            "of the protocol, and "
            f"deviations.csv lists {_count(by_sitting.deviations.sum(), 'deviation')}."
        )
    return " ".join(sentences)


def _software(sittings: list[Sitting]) -> str:
    used = dict.fromkeys(_versions(each.study.versions.items()) for each in sittings if each.study)
    sentences = [f"Sittings ran on {versions}." for versions in used]
    if not all(sitting.study for sitting in sittings):
        sentences.append("Sittings outside a study do not store their software's versions.")
    return " ".join([*sentences, f"The export ran on {_versions((name, version(name)) for name in _LIBRARIES)}."])


def _versions(versions: Iterable[tuple[str, str]]) -> str:
    return ", ".join(f"{name} {number}" for name, number in versions)


def _count(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"


def _range(values: Iterable[float]) -> str:
    known = pd.Series(values, dtype=float)
    if not known.count():
        return "0"
    return f"{known.min():g}" if known.nunique() <= 1 else f"{known.min():g} to {known.max():g}"
