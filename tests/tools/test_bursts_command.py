import mne
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.signal import sosfiltfilt
from sklearn.metrics import roc_auc_score

from bci_online.base.tasks import TaskSet
from bci_online.calibration.people import Person
from bci_online.calibration.recipe import load_recipe
from bci_online.calibration.signals import band_sos
from bci_online.engine.nonlinear import FEATURES
from bci_online.recordings.options import ReadOptions
from bci_online.tools.bursts.analysis import compare_classifiers, relief
from bci_online.tools.bursts.cli import main
from bci_online.tools.bursts.description import describe_person
from bci_online.tools.bursts.detectors import cluster, envelope_bursts
from bci_online.tools.bursts.rates import SCORE_BINS, change_by_waveform, time_edges
from tests.support.planted import planted_raw


def bursts(folder, *arguments):
    done = CliRunner().invoke(main, [*map(str, arguments), "-o", str(folder)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return pd.read_csv(folder / "bursts.csv"), (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("detector", ["superlet", "envelope"])
def test_table_report_and_annotations(runs, tmp_path, detector):
    (tmp_path / "c.toml").write_text("[bursts]\nchannels = []")
    table, report = bursts(
        tmp_path, *runs, "--left", "T1", "--right", "T2", "--detector", detector, "--config", tmp_path / "c.toml"
    )
    assert set(table.condition) == {"left", "right", "rest"}
    assert table.frequency_hz.between(12, 31).all()
    assert table[list(FEATURES)].notna().mean().min() > 0.99
    if detector == "envelope":
        assert table.duration_s[table.duration_class == "short"].max() < 0.1
        assert "duration × condition" in report
    else:
        assert table.duration_class.isna().all()
        assert "duration" not in report
    amplitude = table[table.channel == "C4"].groupby("condition").amplitude_uv.mean()
    assert amplitude["left"] < amplitude["right"]
    assert all(words in report for words in ("by waveform", "ANOVAs", "Relief", "Random forest", "folds by run"))

    waveforms, components = np.load(tmp_path / "waveforms.npy"), pd.read_csv(tmp_path / "components.csv")
    scaled = (waveforms - components.centre_uv.to_numpy()) / components.spread_uv.to_numpy()
    np.testing.assert_allclose(scaled @ components.filter(like="pc"), table.filter(like="pc"), atol=1e-3)
    assert pd.read_csv(tmp_path / "kernels.csv").shape == (len(components), 7)

    observed, after = pd.read_csv(tmp_path / "observed.csv"), pd.read_csv(tmp_path / "bursts_after.csv")
    rates = pd.read_csv(tmp_path / "rates.csv").query("side == 'C4'").set_index("condition")
    counts = pd.concat([table, after]).query("channel == 'C4'").groupby("condition").size()
    np.testing.assert_allclose(rates.rate, counts / observed.groupby("condition").seconds.sum(), rtol=0.02)
    assert rates.high["left"] < rates.low["after left"], "the simulated person's bursts rebound"
    annotations = mne.read_annotations(min((tmp_path / "annotations").iterdir()))
    np.testing.assert_allclose(
        np.sort(annotations.onset + annotations.duration / 2), table.time_s[table.run == 1], atol=1e-3
    )


def test_four_tasks_and_the_rates_that_were_planted_for_them(tmp_path):
    halved = {"left": ["C4"], "right": ["C3"], "feet": ["Cz"], "count": []}
    planted_raw(halved, 5).save(tmp_path / "run_raw.fif", verbose="ERROR")
    table, report = bursts(tmp_path, tmp_path / "run_raw.fif", *(f"--task={name}" for name in halved))
    assert set(table.condition) == {*halved, "rest"}
    counts = pd.crosstab(table.condition, table.channel).loc[list(halved)]
    has_fallen = counts < 0.7 * counts.loc["count"]
    assert {task: list(counts.columns[fallen]) for task, fallen in has_fallen.iterrows()} == halved
    assert "trials share" in report


@pytest.mark.parametrize("detector", ["superlet", "envelope"])
def test_one_task_and_rest_that_runs_up_to_its_cue_count_no_burst_twice(detector):
    raw = planted_raw({"rest": []}, 8)
    raw.set_annotations(mne.Annotations(2.5 + 4 * np.arange(12), 4, ["rest", "feet"] * 6))
    options = ReadOptions(TaskSet.chosen(["feet"]))
    found = describe_person(Person("p", [raw]), options, load_recipe("paper"), detector)
    assert found.windows.query("period == 'task'").cue.tolist() == ["rest", "feet"] * 6
    assert set(found.table.condition[found.table.trial < 12]) == {"rest", "feet"}
    assert (found.table.time_from_cue_s[found.table.trial > 1] >= 0).all()


def test_over_physionet_the_bursts_of_c4_less_those_of_c3_tell_the_hands_apart(data):
    """Five people who decode well. The docs have the figure for fifty."""
    recipe, options = load_recipe("paper", {"bursts": {"channels": []}}), ReadOptions(TaskSet.chosen(None, "T1", "T2"))
    aucs = []
    for subject in (1, 2, 7, 13, 15):
        person = Person("p", [data / "physionet" / f"S{subject:03}R04.edf"])
        table = describe_person(person, options, recipe, "superlet").table.query("period == 'task'")
        counts = pd.crosstab([table.trial, table.condition], table.channel).reset_index()
        aucs.append(roc_auc_score(counts.condition == "right", counts.C4 - counts.C3))
    assert np.mean(aucs) > 0.6


def test_a_quieter_day_has_the_same_bursts_and_a_quieter_condition_has_fewer():
    def bursts_by_run(first, second):
        second = second.copy().apply_function(lambda signal: 0.8 * signal)
        options, recipe = ReadOptions(TaskSet.chosen()), load_recipe("paper", {"bursts": {"channels": []}})
        return describe_person(Person("p", [first, second]), options, recipe, "superlet").table.groupby("run").size()

    raw = planted_raw({"left": [], "right": []}, 3)
    counts = bursts_by_run(raw, raw)
    assert counts[2] == pytest.approx(counts[1], rel=0.01)
    one_hand = [
        raw.copy().set_annotations(mne.Annotations(raw.annotations.onset, 4, hand)) for hand in ("left", "right")
    ]
    counts = bursts_by_run(*one_hand)
    assert counts[2] < 0.8 * counts[1]


def test_each_person_has_a_page_and_a_trial_that_is_left_out_is_named(tmp_path):
    raw = planted_raw({"left": ["C4"], "right": ["C3"]}, 4)
    spoilt = raw.annotations[2]
    for name in ("anna", "bert"):
        (tmp_path / name).mkdir()
        raw.save(tmp_path / name / "day_raw.fif", verbose="ERROR")
        raw.annotations.append(spoilt["onset"] + 1, 1, "BAD_cough")
    _, report = bursts(tmp_path / "out", tmp_path / "anna", tmp_path / "bert", "--detector", "envelope")
    left_out = pd.read_csv(tmp_path / "out/left_out.csv")[["subject", "cue", "onset_s"]]
    assert left_out.to_numpy().tolist() == [["bert", spoilt["description"], pytest.approx(spoilt["onset"])]]
    assert "bert: Trials dropped: 1 marked bad" in report
    assert "intervals over people" in report
    assert "intervals over trials" in (tmp_path / "out/people/2-bert.html").read_text("utf-8")


def test_the_change_by_waveform_shows_the_one_bin_whose_rate_halves():
    windows = pd.DataFrame({"cue": "left", "period": ["baseline", "task"], "start_s": [-1, 0], "stop_s": [0, 4]})
    windows["seconds"] = windows.stop_s - windows.start_s
    times = np.arange(-0.995, 4, 0.01)
    each_bin = [(n, t) for n in range(SCORE_BINS) for i, t in enumerate(times) if n != 5 or t < 0 or i % 2]
    table = pd.DataFrame(each_bin, columns=["bin", "time_from_cue_s"]).assign(cue="left")
    table["period"] = np.where(table.time_from_cue_s < 0, "baseline", "task")
    change = change_by_waveform(table, windows, time_edges(windows), "bin", "left")
    assert change[:, 60] == pytest.approx([0, 0, 0, 0, 0, -50, 0], abs=1)
    assert change[:, 0] == pytest.approx(np.zeros(SCORE_BINS), abs=1)


def test_a_cluster_is_a_channel_and_its_neighbours():
    assert cluster(["C3", "C1", "Cz", "FC3", "FC1", "X"], "C3") == [0, 1, 3]
    assert cluster(["Channel 1", "Channel 2"], "Channel 2") == [1]


def test_a_recording_without_cues(simulated_run, tmp_path):
    table, _ = bursts(tmp_path, simulated_run(1, 1), "--detector", "envelope")
    assert set(table.condition) == {"uncued"}
    assert not table.duplicated(["channel", "time_s"]).any()


def test_the_envelope_detector_finds_planted_bursts():
    time = np.arange(20_000) / 1000
    signal = np.random.default_rng(0).standard_normal(len(time)) + 5 * np.sin(42 * np.pi * time) * (time % 2 > 1.7)
    spans, _ = envelope_bursts(sosfiltfilt(band_sos((13, 30), 1000), signal), np.ones(len(time), bool))
    long = spans[spans[:, 1] - spans[:, 0] > 280].mean(axis=1) / 1000
    assert long[:9] == pytest.approx(np.arange(1.85, 18, 2), abs=0.08)


def test_relief_and_the_classifiers_find_the_telling_feature():
    labels = np.resize(["short", "long"], 120)
    features = np.random.default_rng(0).standard_normal((120, 4))
    features[:, 2] += 4 * (labels == "long")
    assert relief(features, labels).argmax() == 2
    cells = pd.DataFrame(features, columns=FEATURES).assign(duration_class=labels, unit=np.arange(120) // 12)
    assert min(compare_classifiers(cells, "duration_class").values()) > 0.85
    unit_only = cells.assign(duration_class=cells.unit % 2, teager_energy=cells.unit * 10.0)
    assert compare_classifiers(unit_only, "duration_class")["Decision tree"] < 0.6  # it would be 1 if a unit were split
