import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from bci_online.calibration.people import Person
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import read_recording
from bci_online.tools.evaluate import jobs, metrics, statistics
from bci_online.tools.evaluate.metrics import auc
from bci_online.tools.evaluate.pieces import piece_rows
from bci_online.tools.evaluate.plan import Row, make_plan
from bci_online.tools.evaluate.subject import Subject
from tests.calibration.test_trials import picked
from tests.support.processes import run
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


def test_known_values():
    assert metrics.itr(np.array([1.0, 0.5, 0.2, 0.89]), np.array([0.5, 1, 1, 2])) == pytest.approx(
        [2, 0, 0, 0.25], abs=1e-3
    )
    scores, hands = np.random.default_rng(0).integers(5, size=(30, 1)), np.arange(30) % 3 == 0
    assert auc(scores, hands)[0] == pytest.approx(roc_auc_score(hands, scores[:, 0]))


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
    assert (tmp_path / "report.html").read_text("utf-8").count("data:image/png") == 3
    next((tmp_path / "parts").glob("*tangent*")).unlink()
    assert "Resuming after 4 of 5" in run("bci-evaluate", *arguments).stderr
    assert (tmp_path / "results.csv").read_bytes() == first


def test_shuffled_labels_put_every_method_at_chance(small_runs):
    plan = make_plan([QUICK], None, ReadOptions(), shuffle=True)
    # Each name shuffles differently.
    people = [Person(f"p{n}", sorted(small_runs.iterdir())) for n in range(3)]
    pieces = ("spatial", "default", "rates", "tangent")
    rows = pd.DataFrame([row for p in people for piece in pieces for row in piece_rows(Subject(p, plan), piece)])
    means = rows[rows.metric == "auc"].groupby("method").value.mean()
    assert len(means) == 15
    assert means.between(0.35, 0.62).all(), means


@pytest.mark.filterwarnings("ignore")  # Dask's own
def test_dask_gives_the_same_results(small_runs, tmp_path):
    from distributed import LocalCluster

    plan = make_plan([QUICK], "beta_power,tangent", ReadOptions(), shuffle=False)
    people = [Person("a", sorted(small_runs.iterdir()))]
    local, _ = jobs.evaluate(people, plan, tmp_path / "local", jobs.local_runner(1), quiet)
    http = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", **http) as cluster:
        remote, _ = jobs.evaluate(people, plan, tmp_path / "dask", jobs.dask_runner(cluster.scheduler_address), quiet)
    pd.testing.assert_frame_equal(local, remote)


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
