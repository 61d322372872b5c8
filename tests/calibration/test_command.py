import json
import re
import zipfile

import pytest

from bci_online import load_model
from bci_online.calibration.report.calibration import TITLE, report_path
from bci_online.calibration.report.page import write_page
from tests.support.processes import invoke, run
from tests.support.signals import as_raw

LABELS = ("--left", "T1", "--right", "T2")


@pytest.mark.slow
def test_calibrate_then_decode(runs, bundles, tmp_path):
    done = run("bci-calibrate", *runs[:2], *LABELS, "--json", cwd=tmp_path)
    outcome = json.loads(done.stdout)
    assert (outcome["model"], outcome["trials"], outcome["usable"]) == ("model.bci", {"left": 16, "right": 14}, True)
    assert all(words in done.stderr for words in ("30 kept", "held-out trials", "false commands a minute"))
    assert re.search(r"^Verdict +It works.*^Next .*bci-serve --model model.bci", done.stderr, re.M | re.S)
    assert "Warning:" not in done.stderr
    assert (tmp_path / "model.bci").read_bytes() == bundles["default"].read_bytes()
    report = (tmp_path / "model.html").read_text("utf-8")
    assert report.count("data:image/png") == 9
    assert report.count("src=") == 9  # nothing else is fetched
    assert all(f"<td>{phase}</td>" in report for phase in ("onset", "hold", "rebound"))
    messages = [json.loads(line) for line in run("bci-decode", runs[2], cwd=tmp_path).stdout.splitlines()]
    assert {message["type"] for message in messages} == {"status", "score", "command", "release"}
    assert messages[-1]["state"] == "stopped"


def test_users_text_stays_text_and_out_of_the_bundle(held_out, tmp_path):
    raw = as_raw(held_out).pick(["C3", "Cz", "C4"]).rename_channels({"C3": "<i>$\\x$"})
    raw.info["subject_info"] = {"last_name": "Surname"}
    raw.save(path := tmp_path / "a&lt;Surname.fif", verbose="ERROR")
    done = invoke("bci-calibrate", path, "--c3", "<i>$\\x$", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    report = (tmp_path / "model.html").read_text("utf-8")
    assert "<i>" not in report
    assert "a&amp;lt;Surname" in report
    with zipfile.ZipFile(tmp_path / "model.bci") as archive:
        assert b"Surname" not in archive.read("manifest.json")


def test_the_report_replaces_only_an_earlier_report(tmp_path):
    (tmp_path / "anna.html").write_text("<title>My diary</title>")
    assert report_path(tmp_path / "anna.bci") == tmp_path / "anna-1.html"
    write_page(tmp_path / "anna-1.html", TITLE, "", [])
    assert report_path(tmp_path / "anna.bci") == tmp_path / "anna-1.html"


def test_inspect_fits_nothing(runs, tmp_path):
    done = invoke("bci-calibrate", "--inspect", runs[0], cwd=tmp_path)
    assert all(words in done.stdout for words in ("160 Hz", "64 EEG", "µV", "'T1' × 8"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.fif"], "no recording at"),
        (["empty.fif"], "is empty"),
        (["."], "is a folder"),
        (["junk.edf"], "not a recording"),
        (["junk.edf", "--recipe", "best"], "no recipe 'best'"),
        (["junk.edf", "-o", "junk.edf"], "named like a recording"),
        (["junk.edf", "-o", "nowhere/m.bci"], "Cannot write"),
        (["junk.edf", "--from", "junk.edf"], "not a model bundle"),
        ([], "Name either recordings"),
    ],
)
def test_a_mistake_is_one_message_and_harms_nothing(tmp_path, arguments, message):
    files = {"empty.fif": b"", "junk.edf": b"junk" * 999, "model.bci": b"earlier"}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    # Under pytest, MNE also prints its warnings on a file that it tries to read.
    done = (run if arguments == ["junk.edf"] else invoke)("bci-calibrate", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == files


@pytest.mark.filterwarnings("ignore")  # MOABB's own
def test_a_moabb_dataset(moabb_cache, tmp_path):
    done = invoke(
        "bci-calibrate", "--moabb", "PhysionetMI", "--subject", 7, "--run", 0, "--json", "--no-report", cwd=tmp_path
    )
    assert json.loads(done.stdout)["trials"] == {"left": 8, "right": 7}
    assert load_model(tmp_path / "model.bci").auc > 0.8


@pytest.mark.slow
def test_a_pool_becomes_a_prior(simulated_run, runs, tmp_path):
    people = [simulated_run(n, 4) for n in (1, 2)]
    assert "held-out people" in invoke("bci-calibrate", "--pool", *people, *LABELS, "-o", "p.bci", cwd=tmp_path).stdout
    assert "--from p.bci" in (tmp_path / "p.html").read_text("utf-8")
    done = invoke("bci-calibrate", simulated_run(1, 1), "--from", "p.bci", cwd=tmp_path)
    assert "re-centred" in done.stdout, done.stderr
    assert "not tested yet" in (tmp_path / "model.html").read_text("utf-8")
    assert "not tested yet" in invoke("bci-decode", runs[2], cwd=tmp_path).stderr
