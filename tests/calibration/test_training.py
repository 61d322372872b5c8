from dataclasses import replace

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mne.decoding import CSP
from scipy.special import logit

from bci_online import InputError
from bci_online.calibration import calibrate
from bci_online.calibration.cutting import cut_trials
from bci_online.calibration.pipeline import run_calibration
from bci_online.calibration.recipe import Recipe, load_recipe
from bci_online.calibration.training.features import window_ends
from bci_online.calibration.training.pooling import pool_trials
from bci_online.calibration.training.trainer import Trainer
from bci_online.calibration.training.validation import make_folds
from bci_online.decoding.playback import decode_recording
from bci_online.learning.scores import SWAPPED
from bci_online.model.parts import HOLD
from bci_online.model.standing import Standing, standing
from bci_online.numerics.csp import csp_filters
from bci_online.recordings.reader import read_recording
from bci_online.recordings.recording import GAP, Event, Recording
from bci_online.selection.tally import tally
from bci_online.tools.evaluate.recipes import model_scores
from benchmarks.cases import OPTIONS
from benchmarks.robustness import renamed, streamed
from tests.support.signals import decode, of, p_right

LABELS = {"left": "T1", "right": "T2"}


@pytest.fixture(scope="module")
def trials(runs):
    return cut_trials([read_recording(run) for run in runs[:2]], OPTIONS, load_recipe())


@pytest.fixture(scope="module")
def test_trials(held_out):
    return cut_trials([held_out], OPTIONS, load_recipe())


@pytest.fixture(scope="module")
def real_test_trials(real_held_out):
    return cut_trials([real_held_out], OPTIONS, load_recipe())


def test_both_recipes_decode_a_run_they_have_not_seen(real_model, real_held_out):
    assert real_model.usable
    assert real_model.views[0].filters.shape[:2] == (6, 4)
    assert streamed(real_model, real_held_out)[0] > 0.9


def test_the_default_answers_cues_and_keeps_quiet_at_rest(real_models, real_held_out, real_test_trials):
    cues = [
        (onset, ("left", "right")[hand])
        for onset, hand in zip(real_test_trials.onset, real_test_trials.labels, strict=True)
    ]
    commands = of(decode_recording(real_held_out, real_models["default"]), "command")
    score = tally(cues, [(message["time"], message["label"]) for message in commands])
    # This person's rest looks much like their left hand, which costs answers.
    assert score.correct == score.answered >= 6
    assert score.at_rest <= 3


def test_csp_equals_mnes(trials):
    epochs = trials.signal[:, :21, trials.span(0, 4)].astype(float)
    epochs -= epochs.mean(axis=2, keepdims=True)
    with mne.use_log_level("ERROR"):
        theirs = CSP(4).fit(epochs, trials.labels).filters_[:4]
    ours = csp_filters(np.array([np.cov(np.hstack(epochs[trials.labels == hand])) for hand in (0, 1)]), 4)
    np.testing.assert_allclose(np.abs(ours), np.abs(theirs), rtol=1e-3, atol=1e-6)


def relabelled(recording, labels):
    names = iter(labels)
    events = [e._replace(label=f"T{next(names) + 1}") if e.label in ("T1", "T2") else e for e in recording.events]
    return replace(recording, events=events, sources=[])


def central(recording):
    """Its 21 central channels, which make a fit quicker."""
    return replace(recording, signal=recording.signal[:21], channels=recording.channels[:21])


@pytest.mark.parametrize("name", ["default", "paper"])
def test_a_fit_sees_nothing_of_the_other_trials(runs, name):
    first, second = (central(read_recording(run)) for run in runs[:2])
    spoilt = relabelled(replace(second, signal=3 * second.signal[::-1]), np.arange(15) % 2)
    recipe = load_recipe(name)
    fits = [
        Trainer(cut_trials([first, other], OPTIONS, recipe), recipe).fit(np.arange(15)) for other in (second, spoilt)
    ]
    np.testing.assert_equal(*(fit.model.named_arrays() for fit in fits))


def test_folds_are_whole_runs_or_blocks_in_the_order_of_time(trials):
    assert [set(trials.run[test]) for _, test in make_folds(trials, 5)] == [{0}, {1}]
    one_run = make_folds(trials.take(trials.run == 0), 5)
    assert [test.tolist() for _, test in one_run] == np.arange(15).reshape(5, 3).tolist()
    in_blocks = replace(trials, labels=trials.run)
    for training, test in make_folds(in_blocks, 5):
        assert np.bincount(in_blocks.labels[training]).min() >= 9
        assert not set(test) & set(training)


def test_training_and_the_decoder_share_one_signal_path(trials, runs):
    """Both re-centre from a sitting's first second, so a model without centres gives the features it was trained on."""
    recipe, run = load_recipe(), read_recording(runs[0])
    fit = Trainer(trials, recipe).fit(np.arange(len(trials)))
    blank = replace(fit.model, views=tuple(view.centred_on(None) for view in fit.model.views))
    # No task is held for long, and nothing is taken for rest.
    blank = replace(blank, readout=replace(blank.readout, resting=0 * blank.readout.resting)).with_manifest(
        centred=False
    )
    live = of(decode(blank, run.signal.T[:2400], run.channels, sensitivity=0.25), "score")[120:]
    rows = np.searchsorted(window_ends(trials.runs[0], recipe.timing), [m["sample"] / 160 - 1e-6 for m in live])
    heads = np.hstack([by_run[0][rows] for by_run in fit.features]) @ blank.readout.weights.T + blank.readout.bias
    np.testing.assert_allclose(logit(p_right(live)), heads[:, 1] - heads[:, 0], atol=1e-3)


def test_the_offline_scores_of_bci_evaluate_are_the_decoders(trials, held_out, test_trials):
    fit = Trainer(trials, load_recipe()).fit(np.arange(len(trials)))
    times = np.arange(1, 4, 0.25)
    offline = model_scores(fit, test_trials.signal[1:2], test_trials.at(times - 1), test_trials.at(times))
    live = of(decode(fit.model, held_out.signal.T[:4000], held_out.channels, adapt=False), "score")
    wanted = set(np.round((test_trials.onset[1] + times) * 160))
    np.testing.assert_allclose(logit(p_right([m for m in live if m["sample"] in wanted])), offline[0], atol=1e-2)


def test_the_labels_of_a_held_out_run_do_not_move_its_own_scores(trials):
    first = trials.run == 0
    swapped = replace(trials, labels=np.where(first, 1 - trials.labels, trials.labels))
    usual, other = (run_calibration(each, load_recipe(), "default").record for each in (trials, swapped))
    own = slice(first.sum() - 2)  # a trial or two may be left out
    assert (usual.labels[own] != other.labels[own]).all()
    np.testing.assert_allclose(usual.whole[own], other.whole[own])
    np.testing.assert_allclose(usual.phase_heads[own], other.phase_heads[own])


@pytest.mark.parametrize("name", ["default", "paper"])
def test_shuffled_labels_are_at_chance(trials, name):
    shuffled = replace(trials, labels=np.random.default_rng(1).permutation(trials.labels))
    model = run_calibration(shuffled, load_recipe(name), name).model
    assert not model.usable
    assert standing(model.manifest) is Standing.FAILED


@pytest.mark.parametrize("source", ["eyes", "muscle"])
def test_eyes_and_muscle_are_warned_of_and_not_fed_on(runs, trials, source):
    random, labels = np.random.default_rng(2), trials.labels.copy()
    for hand in (0, 1):  # new labels that say nothing of the real ones
        labels[trials.labels == hand] = np.arange((trials.labels == hand).sum()) % 2
    recordings = [relabelled(read_recording(run), labels[trials.run == n]) for n, run in enumerate(runs[:2])]
    rim = {"C5", "FC5", "C6", "FC6"} if source == "muscle" else set()
    others = [name for name in load_recipe().channels.use if name not in rim]
    undisturbed = calibrate(recordings, **LABELS, config={"channels": {"use": others}})
    gaze = 60 * np.sin(np.linspace(0, 3.14, 608)) ** 0.5
    for run, onset, hand in zip(trials.run, trials.onset, labels, strict=True):
        recording = recordings[run]
        task = recording.signal[:, recording.sample_at(onset + 0.2) :][:, : len(gaze)]
        if source == "eyes":
            for right, left, gain in (("F8", "F7", 1), ("AF8", "AF7", 1), ("FC6", "FC5", 0.4), ("C6", "C5", 0.2)):
                task[recording.channels.index(right)] += gain * gaze * (2 * hand - 1)
                task[recording.channels.index(left)] -= gain * gaze * (2 * hand - 1)
        else:
            for name in (("T7", "C5", "FC5"), ("T8", "C6", "FC6"))[hand]:
                task[recording.channels.index(name)] += random.normal(0, 25, len(gaze))
    model = calibrate(recordings, **LABELS)
    assert [warning for warning in model.manifest.scores.warnings if f"({source})" in warning]
    assert model.channels == undisturbed.channels
    assert model.auc == pytest.approx(undisturbed.auc, abs=0.05)


@pytest.mark.parametrize("how", ["mirrored", "shuffled"])
def test_own_trials_prevail_where_the_population_is_reversed_or_at_chance(runs, held_out, models, how):
    model = calibrate([renamed(read_recording(run), how) for run in runs[:2]], **LABELS)
    assert streamed(model, renamed(held_out, how))[0] > 0.9
    assert SWAPPED not in models["default"].manifest.scores.warnings
    if how == "mirrored":
        assert SWAPPED in model.manifest.scores.warnings


def test_tasks_in_separate_runs_are_not_centred_away(runs, held_out, trials):
    recordings, whole = [], [read_recording(run) for run in runs[:2]]
    for hand, label in enumerate(("T1", "T2")):
        starts = [(whole[r], t) for r, t in zip(trials.run, trials.onset, strict=True)]
        pieces = [
            run.signal[:, run.sample_at(t - 2) :][:21, :960]
            for (run, t), h in zip(starts, trials.labels, strict=True)
            if h == hand
        ]
        events = [Event(6.0 * n + at, 0.0, name) for n in range(len(pieces)) for at, name in ((0, GAP), (2, label))]
        recordings.append(Recording("block", np.hstack(pieces), 160.0, held_out.channels[:21], events))
    calibration = run_calibration(cut_trials(recordings, OPTIONS, load_recipe()), load_recipe(), "default")
    assert "long blocks" in " ".join(calibration.notes)
    assert streamed(calibration.model, held_out)[0] > 0.9


def test_the_rate_of_false_commands_sets_the_threshold(real_runs, real_models):
    trials = cut_trials([read_recording(run) for run in real_runs[:2]], OPTIONS, load_recipe())
    looser = run_calibration(trials, load_recipe("default", {"commands": {"false_per_minute": 8}}), "default").model
    assert looser.manifest.commands.threshold < real_models["default"].manifest.commands.threshold
    assert 3 < looser.manifest.scores.expect.false_per_minute < 11


@pytest.mark.slow
def test_kernels_and_filters_are_reused(models, runs, simulated_run):
    earlier = models["default"]
    kernels, filters = (calibrate(runs[2], start_from=earlier, reuse=reuse, **LABELS) for reuse in (None, "filters"))
    np.testing.assert_array_equal(kernels.views[0].kernels, earlier.views[0].kernels)
    np.testing.assert_array_equal(filters.views[0].filters, earlier.views[0].filters)
    assert not np.allclose(kernels.views[0].filters, earlier.views[0].filters)
    assert filters.auc > 0.9
    slower = calibrate(simulated_run(88, 4), start_from=earlier, **LABELS)
    gains = [np.abs(np.fft.rfft(m.views[0].kernels, int(m.rate)))[:, 15:30] for m in (slower, earlier)]
    np.testing.assert_allclose(*gains, atol=0.2)


def test_a_prior_of_other_people_decodes_a_new_one_without_labels(data, real_runs, real_held_out):
    recipe = load_recipe()
    people = [
        cut_trials([read_recording(data / "physionet" / f"S{n:03}R04.edf")], OPTIONS, recipe) for n in (1, 2, 13, 15)
    ]
    prior = run_calibration(pool_trials(people, recipe), recipe, "default").model
    assert prior.manifest.people == 4
    model = calibrate(replace(read_recording(real_runs[0]), events=[]), start_from=prior)
    assert (model.auc, model.usable) == (None, False)
    assert standing(model.manifest) is Standing.UNTESTED
    assert streamed(model, real_held_out)[0] > 0.8


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[csp]\ncomponets = 2", "Did you mean csp.components"),
        ("[csp]\ncomponents = 0", "csp.components"),
        ("[lda]\nridge = 0,5", "decimal point"),
        ("[timing]\nwindow_s = 1e6", "window_s"),
        ("[tangent]\nbands = [[30, 8]]", "a band is"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, message):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_recipe("default", tmp_path / "c.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_as_windows_saves_them(tmp_path, encoding):
    (tmp_path / "c.toml").write_text("# größer\n[csp]\ncomponents = 6\n", encoding, newline="\r\n")
    assert load_recipe("paper", tmp_path / "c.toml").csp.components == 6


@settings(max_examples=200)
@given(at=st.integers(0, 90), length=st.integers(0, 8), patch=st.text('[]=.,"\n-09einfa{}', max_size=6))
def test_a_mutated_configuration_is_refused_or_valid(tmp_path, at, length, patch):
    text = 'seed = 1\n[timing]\nhop_s = 0.1\n[kernels]\nband = [7, 35]\nindex = "sum"\n[csp]\ncomponents = 4\n'
    (tmp_path / "c.toml").write_text(text[:at] + patch + text[at + length :])
    try:
        outcome = load_recipe("default", tmp_path / "c.toml")
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, Recipe) or "c.toml" in outcome or "setting" in outcome


def test_level_noise_makes_the_band_views_rely_less_on_overall_power(trials):
    def reliance(level_noise):
        recipe = load_recipe("default", {"tangent": {"level_noise": level_noise}})
        model = Trainer(trials, recipe).fit(np.arange(len(trials))).model
        weights = model.experts.weights[HOLD, 1, -1, model.feature_slices[1]]  # of mu, for any task against rest
        return abs(weights @ model.views[1].overall_level) / np.linalg.norm(weights)

    assert reliance(100.0) < 0.5 * reliance(1.0)
