"""bci-export, on the released versions' folders and on simulated sittings."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest

from bci_online.tools.export.methods import CITATION
from bci_online.tools.start.folder import Folder
from bci_online.tools.start.history import describe_history
from tests.support.processes import invoke
from tests.support.sittings import enrol, rewrite, write_sitting

ROOT = Path(__file__).parents[3]


def export(*arguments, status=0):
    done = invoke("bci-export", *arguments)
    assert done.returncode == status, done.stderr
    return done.stderr


def everything_in(folder):
    """The names of all files, and all their text."""
    files = [file for file in folder.rglob("*") if file.is_file()]
    texts = [re.sub(r"base64,[^>]+", "", file.read_text("utf-8")) for file in files if file.suffix != ".eeg"]
    return "\n".join([*(file.relative_to(folder).as_posix() for file in files), *texts])


def with_secrets(raw):
    raw.annotations.append([0.1, 1.0], 0.2, ["BAD Secret coughed", "Secret said ouch"])
    raw.info["description"] = "Secret. Sample n here, counted from 0, is `sample` n + 101 in messages."
    clock = mne.io.RawArray(1.9e9 + raw.times[None], mne.create_info(["timestamp"], 128.0, "misc"), verbose="ERROR")
    raw.add_channels([clock], force_update_info=True)
    return raw.rename_channels({"Pz": "Secret 1"}).set_meas_date(1936776600)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Two released folders, and one that is full of names, dates and words."""
    root = tmp_path_factory.mktemp("lab")
    for name, release in (("anna", "release2"), ("bert", "release3")):
        shutil.copytree(ROOT / "tests" / "fixtures" / release / "sittings", root / "people" / name)
    sitting = write_sitting(root / "people" / "Secret", trials=12, change=with_secrets)
    write_sitting(root / "people" / "Secret", day=3)
    messages = [
        {"type": "command", "sample": 101 + 5 * 128, "label": "left"},
        {"type": "text", "text": "Secret words"},
        {"type": "command", "sample": 101 + 99 * 128, "label": "right"},  # an answer, after the last trial
    ]
    log = "".join(json.dumps(message, separators=(",", ":")) + "\n" for message in messages)
    (sitting / "recording_raw.jsonl").write_text(log + '{"type":"command","sam')
    export(root / "people", "-o", root / "out")
    return root


@pytest.mark.slow
def test_the_hits_are_the_pages(lab):
    sittings, trials = pd.read_csv(lab / "out/sittings.csv"), pd.read_csv(lab / "out/trials.csv")
    for person, name in (("sub-01", "anna"), ("sub-02", "bert"), ("sub-03", "Secret")):
        page = pd.DataFrame(describe_history(Folder(lab / "people" / name), ["left", "right"])["sittings"][::-1])
        columns = ["trials", "hits", "accuracy"]
        assert sittings[sittings.person == person][columns].to_numpy() == pytest.approx(page[columns].to_numpy())
    paced = trials[trials.task != "rest"].groupby(["person", "sitting"]).outcome
    assert paced.size().tolist() == sittings.trials.tolist()
    assert paced.agg(lambda outcomes: (outcomes == "hit").sum()).tolist()[2:] == sittings.hits.tolist()[2:]
    assert trials[trials.person == "sub-01"].outcome.isna().all()  # that release stored only the counts
    assert trials[trials.person == "sub-02"].probability.tolist()[-2:] == pytest.approx([0.7565, 1 - 0.5726])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("measure", "band", "span"),
    [("mu_erd", (8, 13), (0.5, 4)), ("beta_erd", (15, 30), (0.5, 4)), ("rebound", (15, 30), (4.5, 6))],
)
def test_erd_is_what_mne_computes_from_the_bids_files(lab, measure, band, span):
    trials = pd.read_csv(lab / "out/trials.csv").query("person == 'sub-03' and sitting == 1")
    with mne.use_log_level("ERROR"):
        raw = mne_bids.read_raw_bids(mne_bids.BIDSPath("03", "01", "imagery", run=1, root=lab / "out/bids"))
        raw.load_data().set_eeg_reference(["Cz"]).pick(["C3", "C4"])  # Cz is their only neighbour that is not adjacent
        raw.filter(*band, method="iir", iir_params={"order": 4, "ftype": "butter"}).apply_function(np.square)
        epochs = mne.Epochs(raw, event_id=["left_hand", "right_hand"], tmin=-1, tmax=6, baseline=None, preload=True)
        reference = epochs.average().crop(-1, 0, include_tmax=False).data.mean(axis=1)
        power = epochs.get_data(tmin=span[0], tmax=span[1]).mean(axis=2)
        whole = epochs.average()
        percent = 100 * mne.baseline.rescale(whole.data, whole.times, (-1, -1 / 128), "percent")
    # The export also removes the offset, with a high-pass that tilts each band very slightly.
    columns = [f"{measure}_c3", f"{measure}_c4"]
    assert trials[columns].to_numpy() == pytest.approx(100 * (power / reference - 1), abs=0.2, rel=0.002)
    sitting = pd.read_csv(lab / "out/sittings.csv").query("person == 'sub-03' and sitting == 1")
    inside = (whole.times >= span[0]) & (whole.times < span[1])
    assert sitting[columns].to_numpy()[0] == pytest.approx(percent[:, inside].mean(axis=1), abs=0.2)


@pytest.mark.slow
def test_the_measures_point_the_usual_way_and_every_column_is_explained(lab):
    trials = pd.read_csv(lab / "out/trials.csv").query("person == 'sub-03'")
    assert trials.mu_erd.mean() < -30
    assert trials.mu_laterality.mean() > 10
    assert trials.rebound.mean() > trials.beta_erd.mean() + 20
    assert trials.burst_rate.mean() < (trials.burst_rate_c3 + trials.burst_rate_c4).mean() / 2
    for table, rows in pd.read_csv(lab / "out/dictionary.csv").groupby("table"):
        assert rows.column.tolist() == list(pd.read_csv(lab / "out" / table))


@pytest.mark.slow
def test_no_name_date_or_word_leaves(lab):
    text = everything_in(lab / "out")
    assert [
        word for word in ("Secret", "anna", "bert", "2031-", "2026-12", "timestamp", str(lab)) if word in text
    ] == []
    sittings = pd.read_csv(lab / "out/sittings.csv").query("person == 'sub-03'")
    assert (sittings.day.tolist(), sittings.date.tolist()) == ([0, 3], ["1900-01-01", "1900-01-04"])
    events = pd.read_csv(next((lab / "out/bids").glob("sub-03/ses-01/eeg/*events.tsv")), sep="\t")
    assert events.trial_type.value_counts().to_dict() == {"left_hand": 6, "right_hand": 6, "command/left": 1}
    assert events.onset[events.trial_type == "command/left"].item() == 5


@pytest.mark.slow
def test_the_bids_validator_finds_no_error(lab, tmp_path):
    import bids_validator_deno
    from deno import find_deno_bin

    # The validator's own launcher lets it use the network. Deno refuses that unless it is asked for.
    script = Path(bids_validator_deno.__file__).with_name("bids-validator.js")
    command = [find_deno_bin(), "run", "--no-prompt", "--allow-read", "--allow-env", "--allow-sys", "--allow-run=git"]
    environment = os.environ | {"DENO_NO_UPDATE_CHECK": "1", "DENO_DIR": str(tmp_path)}
    done = subprocess.run([*command, script, lab / "out/bids", "--json"], capture_output=True, env=environment)
    assert done.stdout, done.stderr
    result = json.loads(done.stdout)
    assert [issue for issue in result["issues"]["issues"] if issue["severity"] == "error"] == []
    assert (done.returncode, len(result["summary"]["subjects"])) == (0, 3)


def with_a_spike(raw):
    raw[2, 13 * 128 : 13 * 128 + 10] = 0.05
    return raw


@pytest.mark.slow
def test_damage_is_skipped_by_name_and_a_name_stays_text(tmp_path):
    folder = tmp_path / "=1+1 & co"
    paths = [write_sitting(folder, day, trials=4, change=with_a_spike) for day in range(5)]
    (paths[0] / "summary.json").write_text("{")
    (paths[1] / "recording_raw.fif").write_bytes(b"nothing")
    (paths[2] / "trials.csv").write_text("task,onset_s\nleft,soon\n")
    rewrite(paths[4] / "summary.json", simulated=True)
    said = export(folder, "-o", tmp_path / "out", "--identify")
    assert [f"Skipped {path}" in said for path in paths] == [True, True, True, False, True]
    trials = pd.read_csv(tmp_path / "out/trials.csv")
    assert trials[["person", "sitting", "date"]].drop_duplicates().to_numpy().tolist() == [
        ["'=1+1 & co", 4, "2031-05-20"]
    ]
    assert trials.artefact.tolist() == trials.mu_erd.isna().tolist() == [False, True, False, False]
    assert [path.name for path in (tmp_path / "out/bids/sub-01").iterdir()] == ["ses-04"]
    assert "<h2>=1+1 &amp; co</h2>" in (tmp_path / "out/report.html").read_text("utf-8")
    assert "3 recorded sittings had to be left out because" in (tmp_path / "out/methods.md").read_text("utf-8")


@pytest.mark.slow
def test_a_study_stays_blinded_until_its_key_is_given(tmp_path):
    key, study = tmp_path / "study.key", tmp_path / "study"
    for participant in (4, 3, 2, 1):
        enrol(
            write_sitting(study / f"p{participant}", 0, 4, participant), key, participant, 1, finished=participant > 1
        )
    killed = [{"time": "2031-05-17T09:40:00Z", "block": 2, "what": "It was interrupted."}]
    enrol(write_sitting(study / "p1", 0.01, 4), key, 1, 1, part=2, deviations=killed)

    rewrite(next(study.glob("p1/*0930/summary.json")), hits={"left": {"decoded": 3, "trials": 3}})

    sealed = {path: path.read_bytes() for path in study.glob("*/*/sealed/*")}
    for path in sealed:
        path.write_bytes(b"\xff")  # which would be damage, if it were read
    export(study, "-o", tmp_path / "blind")
    sittings, trials = pd.read_csv(tmp_path / "blind/sittings.csv"), pd.read_csv(tmp_path / "blind/trials.csv")
    assert sittings[["trials", "finished", "deviations"]].to_numpy().tolist() == [[8, True, 1]] + [[4, True, 0]] * 3
    assert trials[["group", "true_outcome", "true_probability"]].isna().all(axis=None)
    assert trials.run.tolist()[:8] == [1] * 4 + [101] * 4
    assert "2031-" not in everything_in(tmp_path / "blind")
    assert "frozen from block 1 of sitting 2" in (tmp_path / "blind/methods.md").read_text("utf-8")

    for path, content in sealed.items():
        path.write_bytes(content)
    export(study, "-o", tmp_path / "open", "--unblind", key)
    opened = pd.read_csv(tmp_path / "open/trials.csv")
    assert opened.groupby("group").person.nunique().to_dict() == {"real": 2, "sham": 2}
    assert (set(opened.true_outcome), set(opened.true_probability)) == ({"miss"}, {0.123456})
    assert opened.outcome.equals(trials.outcome)

    key.write_text("another")
    assert "is not the key" in export(study, "-o", tmp_path / "wrong", "--unblind", key, status=2)


@pytest.mark.slow
def test_a_recording_that_went_on_in_a_second_file_keeps_each_trial_with_its_eeg(tmp_path):
    first = write_sitting(tmp_path / "anna", trials=4)
    second = write_sitting(tmp_path / "other", 1, trials=4, change=with_a_spike)
    later = mne.io.read_raw(second / "recording_raw.fif", verbose="ERROR").crop(1)
    later.save(first / "recording_later_raw.fif", verbose="ERROR")
    (first / "recording_later_raw.fif").rename(first / "recording_raw-1.fif")
    table = pd.read_csv(second / "trials.csv").eval("onset_s = onset_s - 1")
    table.loc[3, "counted"] = False
    table.to_csv(first / "trials.csv", mode="a", header=False, index=False)
    export(tmp_path / "anna", "-o", tmp_path / "out")
    trials = pd.read_csv(tmp_path / "out/trials.csv")
    assert (trials.run.tolist(), np.flatnonzero(trials.artefact).tolist()) == ([1] * 4 + [2] * 3, [5])
    assert len(list(tmp_path.glob("out/bids/sub-01/ses-01/eeg/*.vhdr"))) == 2


@pytest.mark.slow
@pytest.mark.parametrize("lacking", ["trials", "hand areas", "signal"])
def test_a_sitting_with_nothing_to_measure_is_still_exported(tmp_path, lacking):
    changes = {
        "trials": lambda raw: raw.set_annotations(None),
        "hand areas": lambda raw: raw.drop_channels("C3"),
        "signal": lambda raw: raw.apply_function(lambda row: np.where(np.arange(len(row)) % 300, row, np.nan)),
    }
    path = write_sitting(tmp_path / "anna", trials=4, change=changes[lacking])
    enrol(path, tmp_path / "key", 1, 1)
    if lacking == "trials":
        (path / "trials.csv").unlink()
    export(tmp_path / "anna", "-o", tmp_path / "out")
    sittings = pd.read_csv(tmp_path / "out/sittings.csv")
    assert (len(sittings), sittings.mu_erd.isna().all(), sittings.clean_trials.tolist()) == (1, True, [0])
    assert "nan" not in re.findall(r"\w+", (tmp_path / "out/methods.md").read_text("utf-8"))


def test_mistakes_are_named_and_nothing_is_overwritten(tmp_path):
    sitting = write_sitting(tmp_path / "anna", trials=2)
    (tmp_path / "empty").mkdir()
    assert "is not empty" in export(tmp_path / "anna", "-o", tmp_path / "anna", status=2)
    for folder, words in ((sitting, "single sitting"), ("empty", "holds no sittings"), ("nobody", "is not a folder")):
        assert words in export(tmp_path / folder, "-o", tmp_path / "out", status=2)
    assert "nothing to unblind" in export(tmp_path / "anna", "-o", tmp_path / "out", "--unblind", "key", status=2)
    assert not (tmp_path / "out").exists()


def test_the_citation_is_the_repositorys():
    assert (ROOT / "CITATION.cff").read_text("utf-8") == CITATION
