"""bci-start in a real browser."""

import json
import os
import re

import zmq
from playwright.sync_api import expect

from bci_online import load_model
from bci_online.deciding.tally import ANSWER_S
from bci_online.recordings.reader import read_recording
from bci_online.recordings.recording import VOID
from tests.support.amplifier import Amplifier
from tests.support.browser import fits
from tests.support.processes import invoke

expect.set_options(timeout=90_000)
TASK_S, GATES = 3.0, 4
SHORT = f"trials_per_hand = 3\nlead_in_s = 1\ntask_s = {TASK_S}\nrest_s = [1.2, 1.4]\ngates = {GATES}"


def begin(start, page, folder, **options):
    (folder / "short.toml").write_text(SHORT)
    flags = ["--config", "short.toml", "--port", 0, "--bind", "tcp://127.0.0.1:*"]
    program = start("bci-start", "me", *flags, cwd=folder, **options)
    page.emulate_media(reduced_motion="reduce")  # fewer frames leave the cores to the signal
    page.goto(program.says(r"Open (\S+)")[1])
    return program


def press(page, selector, key="Enter"):
    """By keyboard alone."""
    target = page.locator(selector)
    expect(target).to_be_visible()
    expect(target).to_be_enabled()
    for _ in range(60):
        if target.evaluate("(element) => element === document.activeElement"):
            return page.keyboard.press(key)
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab does not reach {selector}")


def commands_heard(subscriber):
    heard = []
    while subscriber.poll(0):
        heard.append(json.loads(subscriber.recv_multipart()[1]))
    return heard


def test_the_page_is_up_while_a_first_start_compiles(start, page, tmp_path):
    begin(start, page, tmp_path, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "empty")})
    expect(page.locator("#busy")).to_contain_text("Compiling")
    expect(page.locator("#source-simulated")).to_be_visible()


def test_from_an_empty_folder_to_a_scored_game_and_back_for_more(start, own, page, tmp_path):
    program = begin(start, page, tmp_path)
    subscriber = own(zmq.Context.instance().socket(zmq.SUB))
    subscriber.subscribe("command")
    subscriber.connect(program.says(r"Publishing on (\S+)")[1])
    press(page, "#source-board", "ArrowDown")
    expect(page.locator("#source-simulated")).to_be_checked()
    assert fits(page)
    press(page, "#connect")
    expect(page.locator("#cap-verdict")).to_contain_text("look good")
    expect(page.locator("#mains")).to_contain_text("Mains hum is low")
    assert fits(page)

    press(page, "#to-train")
    press(page, "#start")
    expect(page.locator("#run-count")).to_have_text("8 of 8 trials")
    expect(page.locator("#verdict")).to_have_text("Too early to tell")
    assert fits(page)

    press(page, "#go-play")
    press(page, "#sensitivity", "End")  # so that commands come, right or wrong
    press(page, "#play")
    expect(page.locator("#run-count")).to_have_text(f"2 of {GATES} gates")
    page.keyboard.press("Space")
    expect(page.locator("#message")).to_contain_text("Paused")
    tally = page.inner_text("#score-tally")
    page.reload()
    expect(page.locator("#message")).to_contain_text("Paused")
    assert sum(map(int, re.findall(r"\d+", tally)[:3])) <= sum(counted(page))
    press(page, "#hold", "Space")
    expect(page.locator("#points")).to_contain_text("Game over")
    score = int(page.inner_text("#score").removeprefix("★"))
    assert page.inner_text("#points") == f"Game over: {score} of {GATES} gates"
    assert (counted(page)[0], sum(counted(page))) == (score, GATES)
    assert fits(page)
    assert program.stop() == 0

    # The recording alone gives the commands that were published, and with its cues the game's score.
    (first,) = (tmp_path / "me").glob("*_*")
    decoded = invoke("bci-decode", first / "recording_raw.fif", "--starter").stdout.splitlines()
    commands = [message for message in map(json.loads, decoded) if message["type"] == "command"]
    heard = commands_heard(subscriber)  # some may be from before the first block
    assert labels(commands) == labels(heard[len(heard) - len(commands) :])
    assert score_from(read_recording(first / "recording_raw.fif"), commands) == score
    summary = json.loads((first / "summary.json").read_text())
    assert summary["games"] == [[score, GATES]]
    kept = {file: file.read_bytes() for file in first.iterdir()}

    program = begin(start, page, tmp_path)
    expect(page.locator("#cap-verdict")).to_contain_text("look good")
    press(page, "#to-train")
    expect(page.locator("#origin")).to_contain_text("your own model")
    press(page, "#start")
    expect(page.locator("#run-count")).to_have_text("2 of 8 trials")
    press(page, "#stop")
    press(page, "#go-progress")
    expect(page.locator("#sittings tr")).to_have_count(2)
    expect(page.locator("#sittings tr").first).to_contain_text("in use")
    assert fits(page)
    press(page, "#sittings button")
    expect(page.locator("#sittings tr").last).to_contain_text("in use")
    program.process.kill()
    expect(page.locator("#state")).to_have_text("offline")

    (second,) = set((tmp_path / "me").glob("*_*")) - {first}
    assert json.loads((second / "summary.json").read_text())["started_from"] == first.name
    assert len(load_model(second / "model.bci").record.labels) > len(load_model(first / "model.bci").record.labels)
    assert {file: file.read_bytes() for file in first.iterdir()} == kept


def labels(commands):
    return [command["label"] for command in commands]


def counted(page):
    """Right, wrong and missed."""
    return [int(number) for number in re.findall(r"\d+", page.inner_text("#score-tally"))[:3]]


def score_from(recording, commands):
    spoilt = {event.onset for event in recording.events if event.label == "BAD_interrupted"}
    voids = [event for event in recording.events if event.label.startswith(VOID)]
    results = []
    for cue in (event for event in recording.events if event.label in ("left_hand", "right_hand", "rest")):
        end = cue.onset + TASK_S + 0.1
        if cue.onset in spoilt:
            end = min([end, *(note.onset for note in voids if note.onset >= cue.onset)])
        answers = labels(command for command in commands if cue.onset + ANSWER_S[0] <= command["time"] <= end)
        if cue.onset not in spoilt or answers:
            results.append([*answers, "rest"][0] == cue.label.removesuffix("_hand"))
    return sum(results[-GATES:])


def test_unlabelled_channels_are_named_and_other_tasks_trained(start, own, page, signal, held_out, tmp_path):
    sites = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"]
    amplifier = own(Amplifier(signal[:, [held_out.channels.index(site) for site in sites]], None, "<img src=x>"))
    program = begin(start, page, tmp_path)
    expect(page.locator("#streams")).to_contain_text("<img src=x>")
    expect(page.locator("#naming-note")).to_contain_text("do not say where they sit")
    page.click("#connect")
    expect(page.locator("#refusal")).to_contain_text("over each hand area")
    page.select_option("#preset", "Over the hand areas, 8")
    page.click("#connect")
    expect(page.locator("#head .grade-good")).to_have_count(8)

    page.click("#to-train")
    page.get_by_label("Both feet").click()
    expect(page.locator("#signs")).to_contain_text("toes")
    for name, shown in [("<b>", "#refusal"), ("constructor", "#signs")]:
        page.fill("#own-name", name)
        page.keyboard.press("Enter")
        expect(page.locator(shown)).to_contain_text(name)
    assert fits(page)
    page.click("#start")
    expect(page.locator("#ring-key b")).to_have_count(4)
    page.wait_for_function(
        "() => document.getElementById('stage').dataset.task && !document.getElementById('hold').click()"
    )
    program.says("not learnt from: it was paused")
    page.click("#hold")
    expect(page.locator("#run-count")).to_have_text("1 of 14 trials")
    page.wait_for_selector('#stage:not([data-task=""])')
    amplifier.close()
    expect(page.locator("#message")).to_contain_text("goes on when the signal is back")
    page.click("#stop")
    page.click("#go-play")
    expect(page.locator("#warnings")).to_contain_text("not learnt from")
    expect(page.locator("#press")).to_contain_text("bci-press left=left right=right feet=down constructor=space")
    assert fits(page)

    page.evaluate("import('/static/store.js').then(({ ask }) => ask('use', '../elsewhere'))")
    expect(page.locator("#refusal")).to_contain_text("no model that suits")
    assert program.stop() == 0
    assert json.loads((tmp_path / "me" / "choices.json").read_text())["source"]["channels"] == sites
    assert read_recording(next(tmp_path.glob("me/*/recording_raw.fif"))).channels == sites
