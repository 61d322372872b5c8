"""In a real browser."""

import json
import re

import numpy as np
from playwright.sync_api import expect

from bci_online.amplifiers.markers import MarkerWatch, marker_outlet
from bci_online.recordings.cues import find_cues
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import read_recording
from tests.support.amplifier import Amplifier
from tests.support.browser import fits
from tests.support.processes import run, until

expect.set_options(timeout=90_000)


def shown_as_gone(page):
    return (
        page.text_content("#latency") == "–"
        and 0 < page.locator("#head .grade-gone").count() == page.locator("#head g").count()
    )


def recording_page(start, page, folder, protocol, *flags):
    (folder / "protocol.toml").write_text(protocol)
    recorder = start("bci-record", "-o", "session.fif", "--config", "protocol.toml", "--port", 0, *flags, cwd=folder)
    page.goto(recorder.says(r"Open (\S+)")[1])
    return recorder


def test_from_the_cap_to_the_game(start, serve, own, page, tmp_path):
    start("bci-demo", "--amplifier", "--skill", 3).says("Streaming")
    markers = []
    own(MarkerWatch(lambda time, label: markers.append((time, label))))
    recorder = recording_page(
        start, page, tmp_path, "trials_per_hand = 7\nlead_in_s = 3\ntask_s = 2.5\nrest_s = [2.5, 2.8]"
    )
    expect(page.locator("#head .grade-good")).to_have_count(22)
    assert fits(page)
    page.click("#start")
    assert recorder.wait(300) == 0
    expect(page.locator("#message")).to_contain_text("14 trials recorded")
    cues = find_cues(read_recording(tmp_path / "session.fif"), ReadOptions())
    sent = [(time, label == "right_hand") for time, label in markers if label != "rest"]
    assert [cue.task for cue in cues] == [hand for _, hand in sent]
    assert np.ptp([cue.onset - time for cue, (time, _) in zip(cues, sent, strict=True)]) < 0.005
    outcome = json.loads(run("bci-calibrate", "session.fif", "--json", "--no-report", cwd=tmp_path).stdout)
    assert outcome["trials"] == {"left": 7, "right": 7}
    assert outcome["auc"] > 0.6  # 14 short trials, which differ from run to run, give no steadier figure

    daemon = serve("--dashboard", "--port", 0, model=tmp_path / "model.bci")
    page.goto(daemon.says(r"Dashboard at (\S+)")[1])
    expect(page.locator("#state")).to_have_text("Ready")
    page.click("#play")
    expect(page.locator("#marks .hit").first).to_be_visible()
    page.click("#stop")
    expect(page.locator("#game-title")).to_have_text("Flight stopped")
    expect(page.locator("#game-text")).to_contain_text(re.compile(r"You opened [1-9]"))


def test_the_dashboard_shows_and_steers(serve, own, page, signal, held_out):
    daemon, requested = serve("--dashboard", "--port", 0), []
    url = daemon.says(r"Dashboard at (\S+)")[1]
    page.on("request", lambda request: requested.append(request.url))
    page.goto(url)
    expect(page.locator("#reason")).to_contain_text("No EEG stream")
    assert "LSL" not in page.inner_text("body")
    page.click("#details")
    amplifier = own(Amplifier(signal, held_out.channels, "<img src=x>"))
    expect(page.locator("#about")).to_contain_text("<img src=x>")
    expect(page.locator("#latency")).to_contain_text("ms")
    page.click("#pause")
    expect(page.locator("#state")).to_have_text("Paused")
    page.locator("#sensitivity").fill("1")
    until(lambda: daemon.of("status")[-1]["sensitivity"] == 2)
    page.click("#pause")
    expect(page.locator("#commands")).to_contain_text("% sure")
    amplifier.fault = lambda x, t: (np.where(np.array(held_out.channels) == "FC5", 0, x), t)
    expect(page.locator("#warnings")).to_contain_text("FC5: flat")
    page.locator("#faults li", has_text="FC5: flat").get_by_text("Go on without").click()
    expect(page.locator("#faults")).to_contain_text("FC5: left out")
    expect(page.locator("#state")).to_have_text("Ready")
    assert fits(page)

    cues = marker_outlet("someone else's cues")
    until(cues.have_consumers)
    cues.push_sample(["left_hand"])
    expect(page.locator("#tally")).to_contain_text("of 1 task got a command")
    expect(page.locator("#run-hits")).to_contain_text("of 1")

    amplifier.close()
    expect(page.locator("#state")).to_have_text("Signal lost")
    assert shown_as_gone(page)
    own(Amplifier(signal, held_out.channels))
    expect(page.locator("#head .grade-good").first).to_be_visible()
    daemon.process.kill()
    expect(page.locator("#state")).to_have_text("Offline")
    assert shown_as_gone(page)
    assert all(address.startswith(url) for address in requested)


def test_a_killed_recorder_loses_at_most_its_last_second(start, own, page, signal, held_out, tmp_path):
    amplifier = own(Amplifier(np.c_[signal, np.arange(4000)], [*held_out.channels, "Counter"]))
    pushed = []
    amplifier.fault = lambda x, t: (pushed.extend(x[:, -1]), (x, t))[1]
    recorder = recording_page(start, page, tmp_path, "lead_in_s = 1\ntask_s = 2\nrest_s = [1, 1]")
    page.click("#start")
    recorder.says("Trial 2 of")
    last = pushed[-1]
    recorder.process.kill()
    recorder.wait()
    recording = read_recording(tmp_path / "session.fif")
    assert (last - round(recording.signal[-1, -1]) + 2000) % 4000 - 2000 < 160
    assert len(find_cues(recording, ReadOptions())) >= 2
    assert "never overwritten" in run("bci-record", "-o", "session.fif", cwd=tmp_path).stderr


def test_a_trial_without_the_amplifier_is_marked_and_repeated(start, own, page, signal, held_out, tmp_path):
    amplifier = own(Amplifier(signal, held_out.channels))
    recorder = recording_page(start, page, tmp_path, "trials_per_hand = 1\nlead_in_s = 1\ntask_s = 2\nrest_s = [1, 1]")
    page.click("#start")
    expect(page.locator("#cue")).to_contain_text("hand")
    amplifier.close()
    expect(page.locator("#message")).to_contain_text("goes on when the signal is back")
    own(Amplifier(signal, held_out.channels))
    assert recorder.wait() == 0
    assert "1 left and 1 right" in recorder.output
    assert "BAD_interrupted" in {event.label for event in read_recording(tmp_path / "session.fif").events}


def test_a_railed_c3_a_reload_and_a_second_page_each_spoil_a_trial(start, own, page, signal, held_out, tmp_path):
    amplifier = own(Amplifier(signal, held_out.channels))
    protocol = "lead_in_s = 1\ntask_s = 6\nrest_s = [0.5, 0.5]"
    recorder = recording_page(start, page, tmp_path, protocol, "--task", "feet", "--trials", 1)
    second = page.context.browser.new_page()  # made early, since on a busy machine that can outlast a trial
    page.click("#start")

    def cue():
        page.wait_for_selector('#stage:is([data-task="feet"], [data-task="rest"])')

    cue()
    amplifier.fault = lambda x, t: (np.where(np.array(held_out.channels) == "C3", 187_500, x), t)
    recorder.says("marked bad: the signal was bad")
    expect(page.locator("#message")).to_contain_text("C3: flat or railed")
    amplifier.fault = None
    cue()
    page.reload()
    expect(page.locator("#message")).to_contain_text("does not count, because the page was reloaded")
    cue()
    second.goto(page.url)
    until(lambda: recorder.output.count("opened twice") >= 2, lambda: recorder.output)
    assert recorder.wait() == 0
    assert "1 feet and 1 rest trials" in recorder.output
    assert "Next: bci-calibrate session.fif --task feet" in recorder.output
    events = read_recording(tmp_path / "session.fif").events
    spoilt = [event.onset for event in events if event.label == "BAD_interrupted"]
    kept = [event.label for event in events if event.label in ("feet", "rest") and event.onset not in spoilt]
    assert len(spoilt) >= 3
    assert sorted(kept) == ["feet", "rest"]
