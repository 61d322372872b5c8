"""What a model may send, by its standing."""

from dataclasses import replace

import numpy as np
import pytest

from bci_online import Decoder, starter_model
from bci_online.decoding.decoder import Narrator
from bci_online.engine.engine import Engine, Options
from bci_online.model.manifest import Scores
from bci_online.model.standing import FIXED_ORDER, verdict
from bci_online.recordings.reader import read_recording
from bci_online.tools.demo.simulation import CLEAR, SimulatedPerson
from tests.support.signals import decode, of

CHANNELS, RATE = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"], 128
TASKS = np.random.default_rng(0).permutation(["left", "right"] * 12).tolist()
MIRRORED = [CHANNELS.index(name.translate(str.maketrans("34", "43"))) for name in CHANNELS]
OTHER = {"left": "right", "right": "left"}


def sitting(decoder, seed, cues=TASKS, does=lambda task: task, order=slice(None)):
    person = SimulatedPerson(seed, RATE, CHANNELS, skill=CLEAR)
    messages = decoder.push(person.generate(12 * RATE, None)[:, order])
    for task in cues:
        decoder.cue(task)
        for doing in (does(task), None):
            messages += decoder.push(person.generate(4 * RATE, doing)[:, order])
    return messages


@pytest.fixture(scope="module")
def learnt():
    decoder = Decoder(starter_model(CHANNELS, RATE), learn=True)
    sitting(decoder, 1)
    assert decoder.model.usable
    return decoder.model


@pytest.mark.parametrize(
    ("recipe", "scores", "today", "standing", "headline"),
    [
        ("starter", {}, (0, 0), "untested", "It is not tested yet"),
        ("starter", {"auc": 0.8}, (8, 10), "untested", "It is not proven yet"),
        ("starter", {"auc": 0.8, "doubt": FIXED_ORDER}, (8, 10), "untested", "It is not proven yet"),
        ("starter", {"auc": 0.5}, (5, 10), "failed", "It does not work yet"),
        ("starter", {}, (0, 5), "failed", "It does not work today"),
        ("default", {"auc": 0.7}, (0, 0), "failed", "It does not work yet"),
        ("default", {"auc": 0.9, "doubt": "Nine went wrong."}, (0, 0), "failed", "It has stopped working"),
        ("default", {"auc": 0.9, "usable": True}, (1, 3), "proven", "It works"),
        ("default", {"auc": 0.9, "usable": True}, (12, 20), "proven", "It works poorly today"),
        ("default", {"auc": 0.9, "usable": True}, (30, 60), "failed", "It does not work today"),
        ("default", {"auc": 0.7, "usable": True}, (70, 100), "proven", "It works, but weakly"),
    ],
)
def test_the_verdict_counts_the_models_scores_and_todays_trials(recipe, scores, today, standing, headline):
    manifest = starter_model(CHANNELS, RATE).with_manifest(recipe=recipe, scores=Scores(**scores)).manifest
    judged = verdict(manifest, *today)
    assert (judged.standing, judged.headline) == (standing, headline)


def test_a_failed_model_scores_but_sends_nothing_unless_that_is_allowed(models, held_out):
    failed = models["default"].with_manifest(scores=Scores(auc=0.55))
    silent, allowed = (decode(failed, held_out.signal.T, held_out.channels, allow_unusable=a) for a in (False, True))
    assert {command["usable"] for command in of(allowed, "command")} == {False}
    assert not of(silent, "command")
    assert {score["axis"] for score in of(silent, "score")} == {0}
    assert [score["p"] for score in of(silent, "score")] == [score["p"] for score in of(allowed, "score")]
    assert all("No commands are sent" in m["reason"] for m in of(silent, "status") if m["state"] == "decoding")


def test_a_failed_model_makes_no_choice(learnt):
    decoder = Decoder(learnt.with_manifest(scores=Scores(auc=0.5)))
    decoder.choose(["yes", "no"])
    (choice,) = of(sitting(decoder, 2, []), "choice")
    assert (choice["option"], "does not work" in choice["reason"]) == (None, True)


@pytest.mark.parametrize("wait_until_proven", [False, True])
def test_an_untested_model_commands_only_where_it_was_named(held_out, wait_until_proven):
    model, options = starter_model(held_out.channels, held_out.rate), Options(wait_until_proven=wait_until_proven)
    hops = Engine(model, held_out.channels, held_out.rate, options).push(held_out.signal.T[:8000])
    assert bool(of(Narrator(model, options).messages(hops, held_out.rate), "command")) != wait_until_proven


@pytest.mark.parametrize("learn", [False, True])
def test_commands_stop_when_todays_cued_trials_go_wrong(learnt, learn):
    messages = sitting(Decoder(learnt, learn=learn), 2, TASKS[:9], OTHER.get)
    withdrawn = next(n for n, message in enumerate(messages) if message["type"] == "trial" and not message["usable"])
    assert of(messages[:withdrawn], "command")
    assert not of(messages[withdrawn:], "command")
    assert len(of(messages, "command")) == len(of(messages, "release"))
    assert of(messages, "status")[-1]["standing"] == "failed"


def test_a_model_stored_without_a_baseline_gains_one_from_a_good_sitting_only(learnt):
    good, bad = (Decoder(replace(learnt, baseline=None), learn=True) for _ in range(2))
    sitting(good, 2, TASKS[:14])
    sitting(bad, 2, TASKS[:8], order=MIRRORED)
    assert good.model.baseline
    assert not bad.model.baseline


def test_a_learnt_model_notices_a_mirrored_cap(real_runs):
    *training, later = map(read_recording, real_runs)
    columns = [[name.strip(".").upper() for name in later.channels].index(name.upper()) for name in CHANNELS]
    decoder = Decoder(starter_model(CHANNELS, later.rate), learn=True)
    for run in training:
        done = 0
        for cue in (event for event in run.events if event.label in ("T1", "T2")):
            decoder.push(run.signal[columns, done : (done := run.sample_at(cue.onset))].T)
            decoder.cue({"T1": "left", "T2": "right"}[cue.label])
        decoder.push(run.signal[columns, done:].T)
        decoder.reset()
    straight, mirrored = (
        decode(decoder.model, later.signal[columns].T[:, o], CHANNELS) for o in (slice(None), MIRRORED)
    )
    assert len(of(straight, "command")) >= 5
    assert len(of(mirrored, "command")) <= 1
    assert "bad_signal" in {status["state"] for status in of(mirrored, "status")}


def test_the_axis_follows_the_task_and_is_still_at_rest(learnt):
    scores = of(sitting(Decoder(learnt), 3, TASKS[:10]), "score")
    times, axis = np.array([(score["time"], score["axis"]) for score in scores]).T
    in_task = [axis[(times > cue + 2) & (times < cue + 4)].mean() for cue in 12 + 8 * np.arange(10)]
    assert np.sum(np.sign(in_task) == [1 if task == "right" else -1 for task in TASKS[:10]]) >= 8
    assert np.abs(axis[(times > 5) & (times < 12)]).mean() < np.abs(in_task).mean() / 3
