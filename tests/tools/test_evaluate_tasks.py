"""bci-evaluate on simulated recordings with planted bursts."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.signal import lfilter

from bci_online.base.tasks import TaskSet
from bci_online.calibration.people import Person
from bci_online.recordings.options import ReadOptions
from bci_online.selection.tally import add_up
from bci_online.tools.evaluate.cli import main
from bci_online.tools.evaluate.online import score_commands
from bci_online.tools.evaluate.pieces import evaluate_piece
from bci_online.tools.evaluate.plan import make_plan
from bci_online.tools.evaluate.subject import Subject
from tests.support.planted import planted_raw
from tests.tools.test_evaluate import QUICK, value

HANDS = {"left": ["C4"], "right": ["C3"]}


def subject_of(raw, methods=None, tasks=None):
    plan = make_plan([QUICK], methods, ReadOptions(TaskSet.chosen(tasks)), shuffle=False)
    return Subject(Person("p", [raw]), plan)


def rows_of(raw, methods, piece):
    return pd.DataFrame(evaluate_piece(subject_of(raw, methods), piece).rows)


def evaluate(raw, folder, *arguments):
    raw.save(folder / "run_raw.fif", verbose="ERROR")
    (folder / "quick.toml").write_text("".join(f"{name} = {setting}\n" for name, setting in QUICK.items()))
    arguments = [folder / "run_raw.fif", "-o", folder, "--config", folder / "quick.toml", "--jobs", 1, *arguments]
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def over_the_task(rows, method):
    return value(rows[rows.time_s == 4], "growing", method, "auc")


def test_the_rate_methods_decode_planted_bursts_and_know_nothing_before_the_cue():
    rows = rows_of(planted_raw(HANDS), "rate_waveform,rate_amplitude,beta_power", "rates")
    for method in ("rate_waveform", "rate_amplitude", "beta_power"):
        assert over_the_task(rows, method) > 0.9
        assert value(rows, "before_cue", method, "auc") == pytest.approx(0.5, abs=0.25)


@pytest.mark.parametrize(("method", "piece"), [("beta", "spatial"), ("tangent", "tangent")])
def test_a_trial_that_gives_the_next_away_shows_before_the_cue(method, piece):
    raw = planted_raw(HANDS, shuffled=False)
    signal = raw.get_data()
    for cue in raw.annotations:  # the rebound after a trial, in the hemisphere that it had made quiet
        start, stop = raw.time_as_index([cue["onset"] + 4.5, cue["onset"] + 6.5])
        signal[raw.ch_names.index(HANDS[cue["description"]][0]), start:stop] *= 1.5
    raw[:] = signal
    rows = rows_of(raw, method, piece)
    assert value(rows, "before_cue", method, "auc") > 0.9
    assert value(rows, "data", method, "cue_changes") == 1


@pytest.mark.slow
def test_one_task_is_told_from_its_cued_rest(tmp_path):
    raw = planted_raw({"grasp": ["C3"], "relax": []}, shuffled=False)
    # The monitor drops trials of white noise, and all of them are counted below.
    raw[:] = raw.get_data() + lfilter([2e-6], [1, -0.95], np.random.default_rng(1).standard_normal((3, raw.n_times)))
    options = ["--task", "right=grasp", "--rest", "relax", "--methods", "paper,default,beta,rate_amplitude"]
    done = evaluate(raw, tmp_path, *options)
    assert done.exit_code == 0, done.output
    results = pd.read_csv(tmp_path / "results.csv")
    for method in ("paper", "default", "beta", "rate_amplitude"):
        assert over_the_task(results, method) > 0.85, method
    assert value(results, "data", "beta", "trials") == 24
    assert np.isfinite(value(results, "online", "default", "false_per_minute"))


def test_a_single_tasks_false_commands_are_those_of_its_pauses_and_rest_trials():
    trials = subject_of(planted_raw({"feet": [], "rest": []}, 4, shuffled=False), tasks=["feet"]).trials
    task, rest = trials.onset[:2]
    score = add_up(score_commands(trials, np.arange(4), [(task - 1, "feet"), (task + 2, "feet"), (rest + 1, "feet")]))
    assert (score.trials, score.answered, score.at_rest, score.rest_s) == (
        2,
        1,
        2,
        pytest.approx(2.5 + 3 * 2.7 + 2 * 3.6),
    )


@pytest.mark.slow
def test_three_tasks_are_compared_in_pairs(tmp_path):
    raw = planted_raw({"right": ["C3"], "left": ["C4"], "tongue": ["C4"]})
    options = ["--task", "right", "--task", "left", "--task", "tongue", "--methods", "default,beta"]
    done = evaluate(raw, tmp_path, *options)
    assert done.exit_code == 0, done.output
    results = pd.read_csv(tmp_path / "results.csv")
    for method in ("default", "beta"):
        pairs = results.query("analysis == 'pairs' and method == @method").set_index("metric").value
        assert pairs[["left / right", "right / tongue"]].min() > 0.9
        assert pairs["left / tongue"] < 0.75  # they were planted alike
        assert value(results, "growing", method, "fixed_auc") == pytest.approx(pairs.mean())
    assert np.isfinite(value(results, "online", "default", "answered"))
    assert "right / tongue" in (tmp_path / "report.html").read_text("utf-8")


def test_a_task_with_too_few_trials_is_named(tmp_path):
    raw = planted_raw({"hands": [], "feet": []}, 4, shuffled=False)
    raw.annotations.delete([1, 3])
    done = evaluate(raw, tmp_path, "--task", "hands", "--task", "feet", "--methods", "beta_power")
    assert done.exit_code == 2
    assert "Only 2 feet trials are usable" in done.output
