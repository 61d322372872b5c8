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
from bci_online.calibration.learning.csp import csp_filters
from bci_online.calibration.learning.learner import Learner
from bci_online.calibration.learning.pooling import pool_trials
from bci_online.calibration.learning.validation import fit_slope, score_trials
from bci_online.calibration.pipeline import run_calibration
from bci_online.calibration.recipe import Recipe, load_recipe
from bci_online.calibration.trials import cut_trials
from bci_online.playback import decode_recording
from bci_online.recordings.reader import read_recording
from bci_online.tally import tally
from bci_online.tools.evaluate.recipes import model_scores
from benchmarks.accuracy import OPTIONS, streamed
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


def test_both_recipes_decode_a_run_they_have_not_seen(real_model, real_held_out, real_test_trials):
    assert real_model.usable
    assert real_model.arrays.filters.shape[:2] == (6, 4)
    assert streamed(real_model, real_held_out, real_test_trials)[0] > 0.9


def test_the_default_answers_cues_and_keeps_quiet_at_rest(real_models, real_held_out, real_test_trials):
    cues = [
        (onset, ("left", "right")[hand])
        for onset, hand in zip(real_test_trials.onset, real_test_trials.hands, strict=True)
    ]
    commands = of(decode_recording(real_held_out, real_models["default"]), "command")
    score = tally(cues, [(message["time"], message["label"]) for message in commands])
    assert score.correct == score.answered >= 10
    assert score.at_rest <= 3


def test_csp_equals_mnes(trials):
    epochs = trials.signal[:, :21, trials.span(0, 4)].astype(float)
    epochs -= epochs.mean(axis=2, keepdims=True)
    with mne.use_log_level("ERROR"):
        theirs = CSP(4).fit(epochs, trials.hands).filters_[:4]
    ours = csp_filters(np.array([np.cov(np.hstack(epochs[trials.hands == hand])) for hand in (0, 1)]), 4)
    np.testing.assert_allclose(np.abs(ours), np.abs(theirs), rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize("name", ["default", "paper"])
def test_a_fit_sees_nothing_of_the_other_trials(trials, name):
    few = replace(trials, signal=trials.signal[:14, :21], channels=trials.channels[:21]).take(np.arange(14))
    signal, hands = few.signal.copy(), few.hands.copy()
    signal[12:], hands[12:] = 3 * signal[12:, ::-1], 1 - hands[12:]
    fits = [Learner(t, load_recipe(name)).fit(np.arange(12)) for t in (few, replace(few, signal=signal, hands=hands))]
    np.testing.assert_equal(*(vars(fit.model.arrays) for fit in fits))


def test_training_validation_and_the_decoder_share_one_signal_path(trials, held_out, test_trials):
    fit = Learner(trials, load_recipe()).fit(np.arange(len(trials)))
    times, odds = score_trials(fit.model, test_trials, fit.columns, np.array([1]))
    task = times > 1
    ends = test_trials.at(times[task])
    np.testing.assert_allclose(
        model_scores(fit, test_trials.signal[1:2], ends - 160, ends), odds[:, task, 0], atol=1e-4
    )
    live = of(decode(fit.model, held_out.signal.T[:4000], held_out.channels), "score")
    wanted = set(np.round((test_trials.onset[1] + times[task]) * 160))
    np.testing.assert_allclose(logit(p_right([m for m in live if m["sample"] in wanted])), odds[0, task, 0], atol=1e-3)


@pytest.mark.parametrize("name", ["default", "paper"])
def test_shuffled_labels_are_at_chance(trials, name):
    hands = np.random.default_rng(1).permutation(trials.hands)
    shuffled = replace(trials, signal=trials.signal[:, :21], channels=trials.channels[:21], hands=hands)
    model = run_calibration(shuffled, load_recipe(name), name).model
    assert not model.usable
    assert "at chance" in model.caution()


@pytest.mark.parametrize("source", ["eyes", "muscle"])
def test_eyes_and_muscle_are_warned_of_and_not_fed_on(trials, source):
    random = np.random.default_rng(2)
    hands = trials.hands.copy()
    for hand in (0, 1):  # new labels that say nothing of the real ones
        hands[trials.hands == hand] = np.arange((trials.hands == hand).sum()) % 2
    signal, task = trials.signal.copy(), trials.span(0.2, 4)
    for trial, hand in zip(signal, hands, strict=True):
        gaze = 60 * np.sin(np.linspace(0, np.pi, task.stop - task.start)) ** 0.5 * (2 * hand - 1)
        if source == "eyes":
            for name, gain in {
                "F8": 1,
                "F7": -1,
                "AF8": 1,
                "AF7": -1,
                "FC6": 0.4,
                "FC5": -0.4,
                "C6": 0.2,
                "C5": -0.2,
            }.items():
                trial[trials.channels.index(name), task] += gain * np.nan_to_num(gaze)
        else:
            for name in (("T7", "C5", "FC5"), ("T8", "C6", "FC6"))[hand]:
                trial[trials.channels.index(name), task] += random.normal(0, 25, len(gaze))
    model = run_calibration(replace(trials, signal=signal, hands=hands), load_recipe(), "default").model
    assert [warning for warning in model.manifest.scores.warnings if f"({source})" in warning]
    assert not model.usable


def test_probabilities_are_calibrated():
    random = np.random.default_rng(0)
    # Two unit Gaussians at -1 and 1 have log-odds of 2x.
    assert fit_slope(random.normal(1, 1, 20_000), random.normal(-1, 1, 20_000), 20_000) == pytest.approx(2, rel=0.05)
    assert 0 < fit_slope(random.normal(-1, 1, 500), random.normal(1, 1, 500), 30) < 0.1


def test_the_rate_of_false_commands_sets_the_threshold(real_runs, real_models):
    trials = cut_trials([read_recording(run) for run in real_runs[:2]], OPTIONS, load_recipe())
    looser = run_calibration(trials, load_recipe("default", {"commands": {"false_per_minute": 8}}), "default").model
    assert looser.manifest.commands.threshold < real_models["default"].manifest.commands.threshold
    assert 3 < looser.manifest.scores.expect.false_per_minute < 11


def test_kernels_and_filters_are_reused(models, runs, simulated_run):
    earlier = models["default"]
    kernels, filters = (calibrate(runs[2], start_from=earlier, reuse=reuse, **LABELS) for reuse in (None, "filters"))
    np.testing.assert_array_equal(kernels.arrays.kernels, earlier.arrays.kernels)
    np.testing.assert_array_equal(filters.arrays.filters, earlier.arrays.filters)
    assert not np.allclose(kernels.arrays.filters, earlier.arrays.filters)
    assert filters.auc > 0.9
    slower = calibrate(simulated_run(88, 4), start_from=earlier, **LABELS)
    gains = [np.abs(np.fft.rfft(m.arrays.kernels, int(m.rate)))[:, 15:30] for m in (slower, earlier)]
    np.testing.assert_allclose(*gains, atol=0.2)


def test_a_prior_of_other_people_decodes_a_new_one_without_labels(data, real_runs, real_held_out, real_test_trials):
    recipe = load_recipe()
    people = [
        cut_trials([read_recording(data / "physionet" / f"S{n:03}R04.edf")], OPTIONS, recipe) for n in (1, 2, 13, 15)
    ]
    prior = run_calibration(pool_trials(people, recipe), recipe, "default").model
    assert prior.manifest.people == 4
    model = calibrate(replace(read_recording(real_runs[0]), events=[]), start_from=prior)
    assert (model.auc, model.usable) == (None, False)
    assert "untested" in model.caution()
    assert streamed(model, real_held_out, real_test_trials)[0] > 0.8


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
