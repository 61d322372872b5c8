"""A small study in a real browser, from its protocol to its tables, on real EEG that follows the cues."""

import json
import os
import re

import mne
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from bci_online import InputError, control, load_model
from bci_online.engine.bursts import ring
from bci_online.recordings.reader import read_recording
from tests.support.browser import fits, press
from tests.support.processes import free_port, invoke, until
from tests.support.websocket import WebSocket

expect.set_options(timeout=90_000)
PROTOCOL = """
cued_rest = false
lead_in_s = 1.5
task_s = 3.0
rest_s = [3.2, 3.3]

[study]
name = "<b>Small</b>"
seed = 1
sittings = 2
baseline_s = 2
frozen_from_sitting = 2
groups = ["real", "sham"]
allocation_block = 2
blocks = [{trials_per_hand = 1, feedback = false}, {trials_per_hand = 1}]
"""
ZONES = ("WEST+12", "EAST-12")  # a day apart


class Lab:
    def __init__(self, start, own, page, home, runs):
        self.start, self.own, self.page, self.home = start, own, page, home
        self.bind, self.requests = (f"tcp://127.0.0.1:{free_port()}" for _ in range(2))
        (home / "study.toml").write_text(PROTOCOL)
        (home / "study.key").write_text("a key that never changes")
        start("bci-replay", *runs, "--follow", "--left", "T1", "--right", "T2", "--connect", self.bind)
        page.emulate_media(reduced_motion="reduce")

    def begin(self, name, day):
        is_new, page = not (self.home / name).exists(), self.page
        flags = ["--config", "study.toml", "--port", 0, "--bind", self.bind, "--control", self.requests]
        env = os.environ | {"TZ": ZONES[day - 1]}
        self.program = self.start("bci-start", name, *flags, "--allow-unusable", cwd=self.home, env=env)
        self.socket = self.own(WebSocket(self.program.says(r"WebSocket at (\S+)")[1]))
        page.goto(self.program.says(r"Open (\S+)")[1])
        if is_new:
            press(page, "#connect")
        expect(page.locator("#state")).to_have_text("Ready")
        press(page, "#to-train")
        expect(page.locator("#study-name")).to_have_text(f"<b>Small</b> · Sitting {day} of 2")

    def run(self, title):
        expect(self.page.locator("#study-title")).to_have_text(title)
        assert fits(self.page)
        press(self.page, "#study-start")
        expect(self.page.locator("#stage.full")).to_be_visible()

    def first_block(self):
        self.run("First, rest")
        self.run("Block 1 of 2")
        expect(self.page.locator("#run-count")).to_have_text("2 of 2")
        assert self.page.inner_text("#lead") in ("", "Stay relaxed")
        expect(self.page.locator("#marks")).to_be_hidden()
        expect(self.page.locator("#study-blocks li").first).to_contain_text("Done: 2 of 2")
        assert not self.socket.of("command")
        assert not any(score["axis"] for score in self.socket.of("score"))

    def finish(self):
        """Return the hits that the page gives for the block with feedback."""
        self.run("Block 2 of 2")
        expect(self.page.locator("#study-title")).to_have_text("That is all for today")
        assert self.program.stop() == 0
        return int(re.search(r"Hits: (\d) of 2", self.page.inner_text("#study-blocks"))[1])

    def try_to_change_the_protocol(self):
        for action, value in [("sensitivity", 2), ("cue", "left"), ("choose", ["a", "b"]), ("baseline", 5)]:
            with pytest.raises(InputError, match="locked"):
                control(action, value, endpoint=self.requests)
        hand = self.own(WebSocket(self.program.says(r"WebSocket at (\S+)/ws")[1] + "/page"))
        requests = [
            ("train", None),
            ("play", None),
            ("tasks", ["feet"]),
            ("use", "starter"),
            ("prefer", {"sound": True}),
        ]
        for action, value in requests:
            hand.send({"action": action, "value": value})
        until(lambda: sum("locked" in each["parts"].get("refusal", "") for each in hand.messages) == len(requests))
        hand.close()


def erd_by_mne(sitting, onsets):
    """Return each trial's mu ERD at C3, against the ring of its neighbours."""
    with mne.use_log_level("ERROR"):
        raw = mne.io.read_raw_fif(sitting / "recording_raw.fif", preload=True).set_annotations(None)
        mne.datasets.eegbci.standardize(raw)
        raw.set_eeg_reference([raw.ch_names[each] for each in ring(raw.ch_names, raw.ch_names.index("C3"))])
        raw.pick(["C3"]).filter(8, 13, method="iir", iir_params={"order": 4, "ftype": "butter"})
        events = np.c_[raw.time_as_index(onsets, use_rounding=True), np.zeros(len(onsets)), np.ones(len(onsets))]
        epochs = mne.Epochs(raw.apply_function(np.square), events.astype(int), tmin=-1, tmax=3, baseline=None)
        return 100 * (epochs.get_data(tmin=0.5, tmax=3).mean(axis=(1, 2)) / epochs.get_data(tmax=0).mean() - 1)


def kinds_of(messages):
    return {(message["type"], *message) for message in messages if message["type"] not in ("command", "release")}


@pytest.mark.timeout(600)
def test_two_groups_on_two_days_with_a_kill_in_a_block(start, own, page, real_runs, tmp_path):
    lab, hits, kinds = Lab(start, own, page, tmp_path, real_runs), {}, {}
    for day, name in [(1, "anna"), (1, "bert"), (2, "anna"), (2, "bert")]:
        lab.begin(name, day)
        if not hits:
            lab.try_to_change_the_protocol()
        lab.first_block()
        if (day, name) == (1, "bert"):
            lab.run("Block 2 of 2")
            until(lambda: next(tmp_path.glob("bert/*/trials.csv")).read_text().count(",study,True,") == 3)
            lab.program.close()
            lab.begin(name, day)
            expect(page.locator("#study-blocks li").last).to_contain_text("Done: 1 of 2")
        hits[name, day], kinds[name] = lab.finish(), kinds_of(lab.socket.messages)
        assert "sham" not in lab.program.output + page.content()
    assert kinds["anna"] == kinds["bert"]

    for flags in (["-o", "blind"], ["-o", "open", "--unblind", "study.key", "--identify"]):
        done = invoke("bci-export", "anna", "bert", *flags, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert pd.read_csv(tmp_path / "blind/trials.csv")[["group", "true_probability"]].isna().all(axis=None)
    trials, sittings = (pd.read_csv(tmp_path / f"open/{table}.csv") for table in ("trials", "sittings"))
    assert (
        trials.query("block == 2").eval("hit = outcome == 'hit'").groupby(["person", "sitting"]).hit.sum().to_dict()
        == hits
    )
    assert (sittings.trials.tolist(), sittings.finished.all()) == ([4] * 4, True)
    assert (trials.feedback == (trials.block == 2)).all()
    assert sittings.hits.sum() == (trials.outcome == "hit").sum()
    assert "interrupted" in " ".join(pd.read_csv(tmp_path / "open/deviations.csv").query("person == 'bert'").deviation)

    # What the real group was shown is true. What the sham group was shown is not, and the truth is kept.
    real, sham = (trials[trials.group == group] for group in ("real", "sham"))
    assert (real.person.nunique(), sham.person.nunique()) == (1, 1)
    assert (real.probability - real.true_probability).abs().median() < 0.02
    assert (sham.probability - sham.true_probability).abs().mean() > 0.05
    assert sham.true_probability.mean() > 0.6

    first, second = sorted(path.parent for path in tmp_path.glob("anna/*/study.json"))
    assert (load_model(first / "model.bci").manifest.scores.trials, list(second.rglob("*.bci"))) == (
        {"left": 2, "right": 2},
        [],
    )
    assert json.loads((second / "summary.json").read_text())["started_from"] == first.name
    assert "baseline" in [event.label for event in read_recording(second / "recording_raw.fif").events]
    clean = trials.query("person == 'anna' and sitting == 2 and not artefact")
    assert clean.mu_erd_c3.to_numpy() == pytest.approx(erd_by_mne(second, clean.onset_s.to_numpy()), abs=1)


def test_a_rhythm_is_fed_back_against_the_baseline_while_the_model_freezes(start, own, page, tmp_path):
    changes = {
        "baseline_s = 2": 'baseline_s = 10\nfeedback = "beta"',
        "_sitting = 2": "_sitting = 1\nfrozen_from_block = 2",
    }
    protocol = PROTOCOL
    for old, new in changes.items():
        protocol = protocol.replace(old, new)
    (tmp_path / "study.toml").write_text(protocol)
    flags = ["--config", "study.toml", "--port", 0, "--bind", "tcp://127.0.0.1:*", "--allow-unusable"]
    program = start("bci-start", "anna", *flags, cwd=tmp_path)
    socket = own(WebSocket(program.says(r"WebSocket at (\S+)")[1]))
    page.goto(program.says(r"Open (\S+)")[1])
    page.click("#source-simulated")
    page.click("#connect")
    expect(page.locator("#state")).to_have_text("Ready")
    page.click("#to-train")
    for title in ("First, rest", "Block 1 of 2", "Block 2 of 2"):
        expect(page.locator("#study-title")).to_have_text(title)
        page.click("#study-start")
    expect(page.locator("#run-count")).to_have_text("1 of 2")
    page.click("#stop")
    expect(page.locator("#study-start")).to_have_text("Go on")
    page.click("#study-start")
    expect(page.locator("#run-count")).to_have_text("2 of 2")
    expect(page.locator("#marks .mark:not(.open)")).to_have_count(2)
    expect(page.locator("#study-title")).to_have_text("That is all for today")
    assert program.stop() == 0

    (sitting,) = tmp_path.glob("anna/*_*")
    rows = pd.read_csv(sitting / "trials.csv").query("counted")
    assert (rows.block.tolist(), rows.learnt.tolist()) == ([1, 1, 2, 2], [True, True, False, False])
    assert ((rows.rhythm < 1) == (rows.answer == rows.task)).all()
    assert f"Hits: {(rows.rhythm[rows.block == 2] < 1).sum()} of 2" in page.inner_text("#study-blocks")
    assert pd.read_csv(sitting / "sealed/trials.csv").query("counted").rhythm.notna().sum() == 4
    assert socket.of("status")[-1]["baseline"] == {"source": "study", "fixed": True}
    assert not socket.of("command")
    deviations = json.loads((sitting / "study.json").read_text())["deviations"]
    assert (2, "The block was stopped before its end.") in [(each["block"], each["what"]) for each in deviations]
