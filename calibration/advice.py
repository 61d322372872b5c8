"""What to do next with a calibrated model, for someone who has never seen an AUC."""

from dataclasses import dataclass

from bci_online.base.tasks import HANDS
from bci_online.model.manifest import Manifest
from bci_online.model.standing import LEAST_ANSWERED, Standing, verdict

HOPEFUL_P = 0.05  # below this, more trials may well prove what a few could not
HOPEFUL_REST_AUC = 0.7
PLENTY_OF_TRIALS = 40  # of each task


@dataclass(frozen=True)
class NextStep:
    text: str
    command: str = ""  # the text leads up to it


def next_step(manifest: Manifest, model_file: str) -> NextStep:
    """`model_file` is how the suggested command names the model."""
    scores, judged = manifest.scores, verdict(manifest)
    file = f'"{model_file}"' if " " in model_file else model_file
    play = f"bci-serve --model {file} --dashboard"
    if judged.standing is Standing.UNTESTED:
        return NextStep("Record more trials, or let the model learn from cues:", f"{play} --learn")
    if manifest.people > 1 and judged.standing is Standing.FAILED:
        return NextStep("Pool more people, or more trials of each.")
    if manifest.people > 1:
        return NextStep("Fit this prior to a new person:", f"bci-calibrate REC --from {file}")
    if judged.standing is Standing.FAILED:
        return NextStep(f"It will send no commands. {_after_failure(manifest)}")
    if scores.expect and scores.expect.answered < LEAST_ANSWERED:
        return NextStep("To steer, allow more --false-per-minute, or record more. To ask questions with it:", play)
    if scores.warnings:
        return NextStep("Read the warning, and record again if it applies. To try the model as it is:", play)
    if judged.grade != "good":
        fewer = " Fewer tasks would steer better." if len(manifest.tasks) > 2 else ""
        return NextStep(f"Record more trials and calibrate on all files together.{fewer} To try it as it is:", play)
    return NextStep("Try it live:", play)


def _after_failure(manifest: Manifest) -> str:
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
