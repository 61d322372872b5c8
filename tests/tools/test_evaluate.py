import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from bci_online.calibration.people import Person
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import read_recording
from bci_online.tools.evaluate import jobs, metrics, statistics
from bci_online.tools.evaluate.metrics import auc
from bci_online.tools.evaluate.pieces import evaluate_piece
from bci_online.tools.evaluate.plan import Row, make_plan
from bci_online.tools.evaluate.subject import Subject
from tests.calibration.test_trials import picked
from tests.support.processes import invoke, run
from tests.support.signals import as_raw

QUICK = {"repeats": 1, "folds": 3, "growing_step_s": 0.5, "sliding_step_s": 0.5, "permutations": 512}


def quiet(*progress):
    pass


def value(results, analysis, method, metric):
    return results.query("analysis == @analysis and method == @method and metric == @metric").value.mean()


def cut_down(runs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("evaluate") / "=me"
    folder.mkdir()
    for number, path in enumerate(runs[:2]):
        as_raw(picked(read_recording(path))).save(folder / f"run{number}.fif", verbose="ERROR")
    (folder.parent / "quick.toml").write_text("".join(f"{name} = {setting}\n" for name, setting in QUICK.items()))
    return folder


@pytest.fixture(scope="module")
def small_runs(runs, tmp_path_factory):
    return cut_down(runs, tmp_path_factory)


OWN = """
import numpy as np
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

def riemann():
    return make_pipeline(Covariances(), MDM())

def memory():  # it needs one length of window, and is always right about a trial that it has seen
    return make_pipeline(FunctionTransformer(lambda x: x.reshape(len(x), -1)), KNeighborsClassifier(1))

def broken():
    return LinearDiscriminantAnalysis()
"""


@pytest.fixture
def own_module(tmp_path, monkeypatch):
    """A lab's module, in the folder where the command is run."""
    (tmp_path / "my_lab.py").write_text(OWN)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield "my_lab"
    sys.modules.pop("my_lab", None)


@pytest.mark.slow
def test_a_labs_own_decoders_get_the_same_folds_and_their_predictions_are_written(small_runs, own_module):
    arguments = [small_runs, "-o", "out", "--config", small_runs.parent / "quick.toml", "--jobs", 1, "--methods"]
    done = invoke("bci-evaluate", *arguments, "tangent,my_lab:riemann,my_lab:memory")
    assert done.returncode == 0, done.stderr
    results, predictions, folds = (pd.read_csv(f"out/{name}.csv") for name in ("results", "predictions", "folds"))
    assert value(results, "growing", "my_lab:riemann", "fixed_auc") > 0.9
    assert value(results, "growing", "my_lab:memory", "fixed_auc") < 0.8
    assert sorted(folds.trial) == list(range(1, 31))
    assert set(folds.recording) == {"'=me/run0.fif", "'=me/run1.fif"}
    for method in ("tangent", "my_lab:riemann", "my_lab:memory"):
        own = predictions[predictions.method == method].reset_index(drop=True)
        pd.testing.assert_frame_equal(own[folds.columns], folds)
        aucs = [roc_auc_score(fold.task == "right", fold.score) for _, fold in own.groupby("fold")]
        assert np.mean(aucs) == pytest.approx(value(results, "growing", method, "fixed_auc"))
        assert ((own.score > 0) == (own.predicted == "right")).all()

    Path("my_lab.py").write_text(OWN + "# edited")
    assert "Resuming after 1 of 3" in invoke("bci-evaluate", *arguments, "tangent,my_lab:riemann,my_lab:memory").stderr
    for method, words in (
        ("my_lab:broken", "failed (ValueError"),
        ("my_lab:none", "Could not load"),
        ("os:getcwd", "a str"),
    ):
        done = invoke("bci-evaluate", *arguments, method)
        assert (done.returncode, words in done.stderr) == (2, True), done.stderr


def test_known_values():
    assert metrics.itr(np.array([1.0, 0.5, 0.2, 0.89]), np.array([0.5, 1, 1, 2])) == pytest.approx(
        [2, 0, 0, 0.25], abs=1e-3
    )
    scores, hands = np.random.default_rng(0).integers(5, size=(30, 1)), np.arange(30) % 3 == 0
    assert auc(scores, hands)[0] == pytest.approx(roc_auc_score(hands, scores[:, 0]))


@pytest.mark.slow
def test_every_method_on_one_person_and_resuming(real_runs, tmp_path, tmp_path_factory):
    small_runs = cut_down(real_runs, tmp_path_factory)
    arguments = [small_runs, "-o", tmp_path, "--config", small_runs.parent / "quick.toml", "--jobs", 1]
    done = run("bci-evaluate", *arguments)
    assert done.returncode == 0, done.stderr
    first, results = (tmp_path / "results.csv").read_bytes(), pd.read_csv(tmp_path / "results.csv")
    assert set(results.subject) == {"'=me"}
    assert results.method.nunique() == 15
    for method in ("paper", "default", "tangent", "mu_beta"):
        assert value(results, "growing", method, "max_auc") >= value(results, "growing", method, "fixed_auc") > 0.8
    assert value(results, "transfer", "paper", "auc_reusing_csp") > 0.7
    assert value(results, "online", "default", "false_per_minute") < value(
        results, "online", "paper", "false_per_minute"
    )
    report = (tmp_path / "report.html").read_text("utf-8")
    assert report.count("data:image/png") == 3
    # This is PhysioNet's subject 7 under another name.
    assert ("<td>default (seen)</td>" in report, "<td>default</td>" in report) == (True, False)
    assert "default (seen)" in done.stdout
    next((tmp_path / "parts").glob("*tangent*")).unlink()
    assert "Resuming after 3 of 4" in run("bci-evaluate", *arguments).stderr
    assert (tmp_path / "results.csv").read_bytes() == first


@pytest.mark.slow
def test_shuffled_labels_put_every_method_at_chance(small_runs):
    plan = make_plan([QUICK], None, ReadOptions(), shuffle=True)
    # Each name shuffles differently.
    people = [Person(f"p{n}", sorted(small_runs.iterdir())) for n in range(3)]
    pieces = ("spatial", "default", "rates", "tangent")
    rows = pd.DataFrame(
        [row for p in people for piece in pieces for row in evaluate_piece(Subject(p, plan), piece).rows]
    )
    means = rows[rows.metric == "auc"].groupby("method").value.mean()
    assert len(means) == 15
    assert means.between(0.35, 0.62).all(), means


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # Dask's own
def test_dask_gives_the_same_results(small_runs, tmp_path, own_module):
    from distributed import LocalCluster

    plan = make_plan([QUICK], f"beta_power,tangent,{own_module}:riemann", ReadOptions(), shuffle=False)
    people = [Person("a", sorted(small_runs.iterdir()))]
    local = jobs.evaluate(people, plan, tmp_path / "local", jobs.local_runner(1), quiet)
    http = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", **http) as cluster:
        remote = jobs.evaluate(people, plan, tmp_path / "dask", jobs.dask_runner(cluster.scheduler_address), quiet)
    pd.testing.assert_frame_equal(local.results, remote.results)
    pd.testing.assert_frame_equal(local.predictions, remote.predictions)
    assert local.predictions.method.nunique() == 3


def test_pooled_kernels_come_from_trials_that_are_not_scored(small_runs):
    people = [Person(name, sorted(small_runs.iterdir())) for name in "ab"]
    plan = jobs.with_pooled_kernels(people, make_plan([QUICK], "paper", ReadOptions(), False), jobs.local_runner(1))
    scored, sampled = Subject(people[0], plan).trials, Subject(people[0], plan, set_aside=True).aside
    assert (plan.kernels.shape, len(scored), len(sampled)) == ((6, 41), 27, 3)
    assert not set(zip(scored.run, scored.onset, strict=True)) & set(zip(sampled.run, sampled.onset, strict=True))


@pytest.mark.parametrize("effect", [0.0, 0.2])
def test_group_tests_find_an_effect_only_where_it_is(effect):
    random, plan = np.random.default_rng(0), make_plan([QUICK], "paper,beta", ReadOptions(), False)
    rows = [
        (
            f"s{subject}",
            kind,
            method,
            metric,
            time,
            0.5 + subject / 100 + random.normal(0, 0.04) + effect * (method == "beta") * (time >= 2),
        )
        for subject in range(12)
        for kind in statistics.WINDOWS
        for method in plan.methods
        for metric in ("auc", "itr")
        for time in np.arange(0.25, 4.1, 0.25)
    ]
    results = pd.DataFrame(rows, columns=["subject", *Row._fields])
    tests = statistics.group_tests(pd.concat([results, statistics.summaries(results, 3.0)], ignore_index=True), plan)
    assert tests[tests.test == "tfce_cluster"][["from_s", "to_s"]].to_numpy().tolist() == (
        [[2, 4]] * 2 if effect else []
    )
    fixed = tests[(tests.metric == "fixed_auc") & (tests.analysis == "growing")].iloc[0]
    assert (fixed.difference, fixed.p_value < 0.01) == (pytest.approx(effect, abs=0.04), bool(effect))


def null_scores(random, subjects, noise):
    """One draw of `fixed_auc`. `noise` is each method's spread around the subject's own level."""
    levels = random.normal(0.7, 0.1, subjects)
    rows = [
        (f"s{subject}", "growing", method, "fixed_auc", 3.0, level + random.normal(0, spread))
        for subject, level in enumerate(levels)
        for method, spread in noise.items()
    ]
    return pd.DataFrame(rows, columns=["subject", *Row._fields])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("subjects", "noise"),
    [
        (3, {"paper": 0.03, "beta": 0.03}),
        (4, {"paper": 0.03, "beta": 0.03}),
        (4, {"paper": 0.01, "mu": 0.01, "beta": 0.08}),
    ],
)
def test_few_subjects_without_a_difference_give_a_false_finding_in_one_draw_of_twenty(subjects, noise):
    random, (reference, *others) = np.random.default_rng(subjects), noise
    draws = (statistics.paired_tests(null_scores(random, subjects, noise), reference, others) for _ in range(600))
    assert np.mean([min(row[-1] for row in rows) < 0.05 for rows in draws]) == pytest.approx(0.05, abs=0.025)


def test_subjects_who_agree_exactly_are_no_proof():
    scores = null_scores(np.random.default_rng(0), 3, {"paper": 0, "beta": 0, "mu": 0})
    scores.loc[scores.method == "beta", "value"] += 0.1
    assert [row[-1] for row in statistics.paired_tests(scores, "paper", ["beta", "mu"])] == [0.5, 1]


def test_default_is_tested_only_on_people_whom_the_starter_has_not_seen(small_runs):
    plan = make_plan([QUICK], "default,beta_power", ReadOptions(), False)
    scores = null_scores(np.random.default_rng(0), 5, {"default": 0.001, "beta_power": 0.001})
    scores.loc[0, "value"] += 1
    scores.loc[len(scores)] = ["s0", "data", "default", "seen_by_starter", np.nan, 1]
    assert statistics.group_tests(scores, plan).difference.tolist() == [pytest.approx(0, abs=0.01)]

    recording = picked(read_recording(small_runs / "run0.fif"))
    for name, rate, seen in (
        ("S050R04.edf", 128, True),
        ("S051R04.edf", 160, False),
        ("a", 160, True),
        ("a", 128, False),
    ):
        assert Subject(Person("p", [replace(recording, name=name, rate=rate)]), plan).seen_by_starter == seen
