"""Speaking alone, in a real browser, with real EEG that is spliced as the rounds ask for it."""

import json

import numpy as np
import zmq
from playwright.sync_api import expect

from bci_online import Decoder, save_model, starter_model
from bci_online.base.tasks import TaskSet
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import read_recording
from tests.support.processes import free_port, until

expect.set_options(timeout=200_000)
WANTS = ["Wake up", "Phrases …", "I am tired", "That was wrong", "Write", "you", "Call for help", "Yes, call now"]
A_VOICE = """
    window.spoken = [];
    speechSynthesis.getVoices = () => [{ name: "Anna", lang: "en-GB", localService: true }];
    window.SpeechSynthesisUtterance = class { constructor(text) { this.text = text; } };
    speechSynthesis.speak = ({ text }) => window.spoken.push(text);
"""


def trained_folder(folder, runs):
    """It has learnt the very trials that are then played, so that the dialogue does not hang on a lucky answer."""
    recordings = [read_recording(run, ReadOptions(TaskSet.chosen(left="T1", right="T2"))) for run in runs]
    channels, rate = recordings[0].channels, recordings[0].rate
    decoder = Decoder(starter_model(channels, rate), channels, rate, learn=True)
    for recording in recordings:
        cues = [event for event in recording.events if event.label in ("T1", "T2")]
        lead_in, *trials = np.split(recording.signal.T, [round(cue.onset * rate) for cue in cues])
        decoder.push(lead_in)
        for cue, trial in zip(cues, trials, strict=True):
            decoder.cue("left" if cue.label == "T1" else "right")
            decoder.push(trial)
        decoder.reset()
    (sitting := folder / "2020-01-01_0900").mkdir(parents=True)
    save_model(decoder.model, sitting / "model.bci")
    summary = {"began": "2020-01-01T09:00:00Z", "tasks": ["left", "right"], "amplifier": "bci-replay", "learnt": 45}
    summary |= {"simulated": False, "channels": decoder.model.channels, "started_from": "starter"}
    (sitting / "summary.json").write_text(json.dumps(summary))
    source = {"kind": "stream", "pick": "bci-replay", "channels": channels}
    (folder / "choices.json").write_text(json.dumps({"source": source, "wishes": {"goal": "answer"}}))


def heard(bell):
    return json.loads(bell.recv_multipart()[1]) if bell.poll(0) else {}


def test_a_person_speaks_and_calls_with_no_input_and_a_restart_loses_nothing(start, own, page, real_runs, tmp_path):
    trained_folder(tmp_path / "me", real_runs)
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    command = ["bci-start", "me", "--port", free_port(), "--bind", endpoint]
    wants = [word for want in [*WANTS, "Sleep"] for word in ("--want", want)]
    following = ["--left", "T1", "--right", "T2", "--follow", "--connect", endpoint, "--speed", 2]
    person, program = start("bci-replay", *real_runs, *following, *wants), start(*command, cwd=tmp_path)
    bell = own(zmq.Context.instance().socket(zmq.SUB))
    bell.subscribe("help")
    bell.connect(endpoint)
    page.add_init_script(A_VOICE)
    page.emulate_media(reduced_motion="reduce")
    page.goto(program.says(r"Open (\S+)")[1])
    person.says("Following the daemon")
    page.click("#go-answer")
    page.click("#speak")

    asleep = page.locator("#question[data-layout=single]")
    expect(asleep).to_be_visible()
    for said in ("I am tired", "That was wrong", "you"):
        expect(page.locator("#recent li").first).to_contain_text(said)
    expect(page.locator("#call")).to_contain_text("I need help")
    expect(asleep).to_be_visible()
    assert page.evaluate("window.spoken") == ["I am tired", "That was wrong", "you"]
    first = until(lambda: heard(bell))
    assert first["calling"]

    program.process.kill()
    expect(page.locator("#question[data-phase=dark]")).to_contain_text("The program has stopped")
    assert "tired" not in program.output
    program = start(*command, cwd=tmp_path)
    expect(page.locator("#question[data-layout=single][data-phase=reading]")).to_be_visible()
    expect(page.locator("#recent s")).to_have_text("I am tired")
    until(lambda: heard(bell).get("run", first["run"]) != first["run"])
    page.click("#silence")
    until(lambda: heard(bell).get("calling") is False)

    page.click("#cancel")
    page.on("dialog", lambda dialog: dialog.accept())
    page.click("#forget")
    expect(page.locator("#utterances li")).to_have_count(0)
    assert program.stop() == 0
    kept = [file for file in (tmp_path / "me").rglob("*") if file.is_file() and file.name != "choices.json"]
    assert len(kept) > 4
    assert not [file for file in kept if b"tired" in file.read_bytes() or b"<done>" in file.read_bytes()]
