"""bci-start in a real browser."""

import csv
import json
import os

import zmq
from playwright.sync_api import expect

from bci_online import load_model
from bci_online.recordings.reader import read_recording
from bci_online.tools.demo.simulation import SimulatedPerson
from tests.support.amplifier import Amplifier
from tests.support.browser import fits, press
from tests.support.processes import free_port, invoke
from tests.support.signals import as_raw

expect.set_options(timeout=90_000)
TASK_S, GATES = 3.0, 3
SHORT = f"trials_per_hand = 2\nlead_in_s = 1\ntask_s = {TASK_S}\nrest_s = [3.2, 3.3]\ngates = {GATES}"


def begin(start, page, folder, config=SHORT, bind="tcp://127.0.0.1:*", flags=(), **options):
    (folder / "short.toml").write_text(config)
    flags = ["--config", "short.toml", "--port", 0, "--bind", bind, *flags]
    program = start("bci-start", "me", *flags, cwd=folder, **options)
    page.emulate_media(reduced_motion="reduce")  # fewer frames leave the cores to the signal
    page.goto(program.says(r"Open (\S+)")[1])
    return program


def welcome(page, *answers):
    for answer in answers:
        press(page, f"#prefer-{answer}")


def commands_heard(subscriber):
    heard = []
    while subscriber.poll(0):
        heard.append(json.loads(subscriber.recv_multipart()[1]))
    return heard


def test_the_page_is_up_while_a_first_start_compiles(start, page, tmp_path):
    begin(start, page, tmp_path, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "empty")})
    expect(page.locator("#busy")).to_contain_text("Getting ready")
    welcome(page, "play", "imagine")
    expect(page.locator("#source-simulated")).to_be_visible()


def test_from_an_empty_folder_to_a_scored_game_and_back_for_more(start, own, page, tmp_path):
    program = begin(start, page, tmp_path, flags=["--allow-unusable"])
    subscriber = own(zmq.Context.instance().socket(zmq.SUB))
    subscriber.subscribe("command")
    subscriber.connect(program.says(r"Publishing on (\S+)")[1])
    welcome(page, "play", "imagine")
    expect(page.locator("#board option").first).to_be_attached()
    press(page, "#source-board", "ArrowDown")
    expect(page.locator("#source-simulated")).to_be_checked()
    assert fits(page)
    press(page, "#connect")
    expect(page.locator("#cap-verdict")).to_contain_text("look good")
    assert fits(page)

    press(page, "#to-train")
    press(page, "#start")
    expect(page.locator("#lead")).to_contain_text("Leading")
    expect(page.locator("#train-result")).to_be_visible()
    expect(page.locator("#headline")).to_have_text("It is not tested yet")
    hits = page.locator("#verdict-marks .hit").count()
    expect(page.locator("#verdict")).to_have_text(f"Hits: {hits} of 4")
    expect(page.locator("#verdict")).to_be_focused()

    press(page, "#go-play")
    press(page, "#details")
    press(page, "#sensitivity", "End")  # so that commands come, right or wrong
    press(page, "#play")
    expect(page.locator("#run-count")).to_have_text(f"1 of {GATES}")
    page.keyboard.press("Space")
    expect(page.locator("#message")).to_contain_text("Paused")
    page.reload()
    expect(page.locator("#message")).to_contain_text("Paused")
    expect(page.locator("#marks .mark:not(.open)").first).to_be_visible()
    press(page, "#hold", "Space")
    expect(page.locator("#game-marks .mark")).to_have_count(GATES)
    opened, points = page.locator("#game-marks .hit").count(), int(page.inner_text("#points").split()[0])
    expect(page.locator("#game-text")).to_contain_text(f"You opened {opened} of {GATES} gates")
    assert fits(page)
    assert program.stop() == 0

    # The recording alone gives the commands that were published. What was shown is what was kept.
    (first,) = (tmp_path / "me").glob("*_*")
    decoded = invoke("bci-decode", first / "recording_raw.fif", "--starter").stdout.splitlines()
    commands = [message for message in map(json.loads, decoded) if message["type"] == "command"]
    heard = commands_heard(subscriber)  # some may be from before the first block
    assert labels(commands) == labels(heard[len(heard) - len(commands) :])
    summary = json.loads((first / "summary.json").read_text())
    assert (summary["games"], summary["flights"][0]["points"]) == ([[opened, GATES]], points)
    assert sum(summary["hits"][hand]["decoded"] for hand in ("left", "right")) == hits + opened
    rows = csv.DictReader((first / "trials.csv").read_text(encoding="utf-8-sig").splitlines())
    assert sum(row["answer"] == row["decoded"] == row["task"] != "rest" for row in rows) == hits + opened
    kept = {file: file.read_bytes() for file in first.iterdir()}

    program = begin(start, page, tmp_path)
    expect(page.locator("#cap-verdict")).to_contain_text("look good")
    if page.get_attribute("#details", "aria-checked") == "false":  # another port is another site to the browser
        press(page, "#details")
    press(page, "#go-play")
    expect(page.locator("#sensitivity-value")).to_have_text("4.00")
    expect(page.locator("#best")).to_have_text(f"Best score: {points}" if points else "")
    press(page, "#go-train")
    expect(page.locator("#plan")).to_contain_text("what it has learnt about you")
    press(page, "#start")
    expect(page.locator("#run-count")).to_have_text("2 of 5")
    press(page, "#stop")
    press(page, "#go-progress")
    expect(page.locator("#sittings tr")).to_have_count(2)
    expect(page.locator("#sittings tr").first).to_contain_text("in use")
    assert fits(page)
    press(page, "#sittings button")
    expect(page.locator("#sittings tr").last).to_contain_text("in use")
    program.process.kill()
    expect(page.locator("#state")).to_have_text("Offline")

    (second,) = set((tmp_path / "me").glob("*_*")) - {first}
    assert json.loads((second / "summary.json").read_text())["started_from"] == first.name
    assert len(load_model(second / "model.bci").record.labels) > len(load_model(first / "model.bci").record.labels)
    assert {file: file.read_bytes() for file in first.iterdir()} == kept


def labels(commands):
    return [command["label"] for command in commands]


def test_a_followed_recording_trains_and_then_answers(start, page, tmp_path):
    """The page shuffles its cues, so the person is clear enough, and rests long enough, for any order."""
    endpoint, recording = f"tcp://127.0.0.1:{free_port()}", tmp_path / "person_raw.fif"
    clear = SimulatedPerson(1, 160, ["FC3", "FC4", "C3", "C4", "CP3", "CP4", "Cz", "Pz"], skill=6).session(24, rest_s=6)
    as_raw(clear, labels={"left_hand": "left", "right_hand": "right"}).save(recording, verbose=False)
    person = start("bci-replay", recording, "--follow", "--connect", endpoint, "--want", "No")
    block = "trials_per_hand = 6\ncued_rest = false\nlead_in_s = 2\ntask_s = 3.5\nrest_s = [3.4, 3.6]"
    program = begin(start, page, tmp_path, block, endpoint)
    welcome(page, "answer", "imagine")
    press(page, "#connect")
    expect(page.locator("#state")).to_have_text("Ready")
    person.says("Following the daemon")
    press(page, "#go-answer")
    press(page, "#yes-or-no")
    expect(page.locator("#no-answer")).to_be_visible()

    press(page, "#go-train")
    press(page, "#start")
    expect(page.locator("#run-count")).to_have_text("6 of 12")
    expect(page.locator("#verdict")).to_contain_text("of 12")
    assert page.locator("#verdict-marks .hit").count() >= 9
    press(page, "#go-answer")
    press(page, "#yes-or-no")
    expect(page.locator("#options li")).to_have_count(2)
    expect(page.locator("#utterances li").first).to_contain_text("No")
    assert program.stop() == 0


def test_unlabelled_channels_are_named_and_other_tasks_trained(start, own, page, signal, held_out, tmp_path):
    sites = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"]
    amplifier = own(Amplifier(signal[:, [held_out.channels.index(site) for site in sites]], None, "<img src=x>"))
    program = begin(start, page, tmp_path)
    welcome(page, "hand", "left", "attempt")
    expect(page.locator("#streams")).to_contain_text("<img src=x>")
    expect(page.locator("#naming-note")).to_contain_text("do not say where they sit")
    page.click("#connect")
    expect(page.locator("#refusal")).to_contain_text("over each hand area")
    page.select_option("#preset", "Over the hand areas, 8")
    page.click("#connect")
    expect(page.locator("#head .grade-good")).to_have_count(8)

    page.click("#to-train")
    expect(page.locator("#signs b")).to_have_text(["Left hand", "Rest"])
    page.click("#change-tasks")
    page.get_by_text("Left and right").click()
    expect(page.locator("#signs")).to_contain_text("Right hand")
    page.get_by_label("Both feet").click()
    expect(page.locator("#signs")).to_contain_text("toes")
    for name, shown in [("<b>", "#refusal"), ("constructor", "#signs")]:
        page.fill("#own-name", name)
        page.keyboard.press("Enter")
        expect(page.locator(shown)).to_contain_text(name)
    assert fits(page)
    page.click("#tasks-done")
    page.click("#start")
    page.wait_for_function(
        "() => document.getElementById('stage').dataset.task && !document.getElementById('hold').click()"
    )
    program.says("not learnt from: it was paused")
    expect(page.locator("#warnings")).to_contain_text("not learnt from")
    page.click("#hold")
    expect(page.locator("#run-count")).to_have_text("1 of 9")
    page.wait_for_selector('#stage:not([data-task=""])')
    amplifier.close()
    expect(page.locator("#message")).to_contain_text("goes on when the signal is back")
    page.click("#stop")
    page.click("#go-play")
    expect(page.locator("#press")).to_contain_text("bci-press left=left right=right feet=down constructor=space")
    assert fits(page)

    page.evaluate("import('/static/store.js').then(({ ask }) => ask('use', '../elsewhere'))")
    expect(page.locator("#refusal")).to_contain_text("no model that suits")
    assert program.stop() == 0
    choices = json.loads((tmp_path / "me" / "choices.json").read_text())
    assert (choices["source"]["channels"], choices["wishes"]["hand"]) == (sites, "left")
    assert read_recording(next(tmp_path.glob("me/*/recording_raw.fif"))).channels == sites
