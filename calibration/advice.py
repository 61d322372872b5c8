"""Whether a calibrated model works, and what to do next, for someone who has never seen an AUC."""

from dataclasses import dataclass
from typing import Literal

from bci_online.base.tasks import HANDS, class_names
from bci_online.model.manifest import Manifest

GOOD_AUC = 0.8  # below this, even a model that beats chance errs too often to steer well
HOPEFUL_P = 0.05  # below this, more trials may well prove what a few could not
HOPEFUL_REST_AUC = 0.7
PLENTY_OF_TRIALS = 40  # of each task

Grade = Literal["good", "doubtful", "bad"]


@dataclass(frozen=True)
class Verdict:
    grade: Grade
    headline: str
    reason: str
    next_step: str
    command: str = ""  # that the next step ends in


def give_verdict(manifest: Manifest, model_file: str) -> Verdict:
    """`model_file` is how the commands that it suggests name the model."""
    scores, file = manifest.scores, f'"{model_file}"' if " " in model_file else model_file
    play = f"bci-serve --model {file} --dashboard"
    if scores.auc is None:
        reason = "There were too few labelled trials to compare the model with chance."
        return Verdict("doubtful", "Not tested yet.", reason, "Record more, or learn from cues:", f"{play} --learn")
    apart = f"{in_words(class_names(manifest.tasks))} apart"
    if manifest.people > 1:
        return _of_a_prior(manifest, apart, file)
    if not scores.usable:
        reason = f"The model could not be shown to tell {apart} better than chance, so its commands may be random."
        return Verdict("bad", "It does not work yet.", reason, _after_chance(manifest))
    reason = f"The model tells {apart} in trials that it had not learnt from"
    if scores.warnings:
        next_step = "Heed the warning, and record again if it applies. To try the model as it is:"
        return Verdict("doubtful", "It works, but with a warning.", f"{reason}.", next_step, play)
    if scores.auc < GOOD_AUC:
        fewer = " Fewer tasks would steer better." if len(manifest.tasks) > 2 else ""
        next_step = f"Record more trials and calibrate on all files together.{fewer} To try the model as it is:"
        return Verdict("doubtful", "It works, but weakly.", f"{reason}, though with many mistakes.", next_step, play)
    return Verdict("good", "It works.", f"{reason}.", "Try it live:", play)


def in_words(items: tuple[str, ...] | list[str]) -> str:
    """`a, b and c`"""
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else items[0]


def _of_a_prior(manifest: Manifest, apart: str, file: str) -> Verdict:
    subject = f"Learnt from {manifest.people} people, it"
    if not manifest.scores.usable:
        reason = f"{subject} could not be shown to tell {apart} in people whom it had not learnt from."
        return Verdict("bad", "This prior does not work yet.", reason, "Pool more people, or more trials of each.")
    reason = f"{subject} tells {apart} better than chance in people whom it had not learnt from."
    grade: Grade = "doubtful" if manifest.scores.warnings else "good"
    return Verdict(grade, "This prior works.", reason, "Fit it to a new person:", f"bci-calibrate REC --from {file}")


def _after_chance(manifest: Manifest) -> str:
    scores, tasks = manifest.scores, manifest.tasks
    if (scores.p_value or 1) < HOPEFUL_P and min(scores.trials.values(), default=0) < PLENTY_OF_TRIALS:
        return (
            "The score is hopeful, but the trials are few. Record as many again, and calibrate on all files together."
        )
    practise = (
        f"Check that the electrodes at and around {manifest.c3} and {manifest.c4} sit well. "
        "Then record more, feeling the movement rather than picturing it, and calibrate on all files together."
    )
    if len(tasks) > 1 and (scores.rest_auc or 0) >= HOPEFUL_REST_AUC:
        return f"The tasks do seem to differ from rest, so try one alone as a switch: give a single --task. {practise}"
    if len(tasks) > 2:
        return f"Try two tasks, which are easier to tell apart than {len(tasks)}. {practise}"
    if tasks == HANDS:
        return f"{practise} If that fails too, try one hand against rest, or both hands against both feet."
    return f"{practise} If that fails too, try another task."
