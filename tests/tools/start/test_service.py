"""bci-start as the service behind other people's games."""

import json
import select
import socket
import sys
from pathlib import Path

import pylsl
import pytest
from pythonosc.osc_message import OscMessage

from bci_online import InputError, control, load_model, subscribe
from bci_online.recordings.reader import read_recording
from tests.support.processes import PATIENCE_S, free_port, invoke, until
from tests.support.signals import of
from tests.support.websocket import WebSocket

FREE = "tcp://127.0.0.1:*"
CUES = ["left", "right", "right", "left"]
GAME = """async ([url, cues]) => {
  const socket = new WebSocket(url);
  const next = (wanted) => new Promise((resolve) => socket.addEventListener("message", (event) => {
    const message = JSON.parse(event.data);
    if (wanted(message)) resolve(message);
  }));
  const results = [];
  for (const [id, task] of cues.entries()) {
    await next((message) => message.state === "decoding");
    const heard = Promise.all(["cue", "trial"].map((type) => next((message) => message.type === type)));
    socket.send(JSON.stringify({ action: "cue", value: task, id }));
    results.push([await next((message) => message.type === "reply" && message.id === id), ...(await heard)]);
  }
  return results;
}"""
KNOCK = """async (url) => {
  await new Promise((resolve) => (new WebSocket(url).onerror = resolve));
  return (await fetch(url.replace("ws:", "http:"))).text();
}"""


def begin(start, folder, source, *flags):
    """With the amplifier that was chosen last time."""
    folder.mkdir()
    (folder / "choices.json").write_text(json.dumps({"source": source}))
    program = start("bci-start", folder, "--no-browser", "--port", 0, "--bind", FREE, "--control", FREE, *flags)
    said = [program.says(rf"{words} (\S+)")[1] for words in ("Publishing on", "requests on", "WebSocket at")]
    return program, *said


def test_a_game_from_another_origin_teaches_the_person(start, page, runs, held_out, tmp_path):
    game, stranger, me = free_port(), free_port(), tmp_path / "me"
    for port in (game, stranger):
        web = ["-u", "-m", "http.server", port, "--bind", "127.0.0.1"]
        start(Path(sys.executable).name, *web, cwd=tmp_path).says("Serving")
    source = {"kind": "stream", "pick": "bci-replay", "channels": list(held_out.channels)}
    program, endpoint, _, url = begin(start, me, source, "--allow-origin", f"http://127.0.0.1:{game}")
    person = start("bci-replay", runs[2], "--follow", "--left", "T1", "--right", "T2", "--connect", endpoint)

    page.goto(f"http://127.0.0.1:{stranger}/")
    assert "--allow-origin" in page.evaluate(KNOCK, url)
    person.says("Following the daemon")
    page.goto(f"http://127.0.0.1:{game}/")
    replies, cues, trials = zip(*page.evaluate(GAME, [url, CUES]), strict=True)

    assert all(reply["ok"] for reply in replies)
    assert [(cue["task"], cue["source"]) for cue in cues] == [(task, "requests") for task in CUES]
    assert [(trial["task"], trial["reason"]) for trial in trials] == [(task, "") for task in CUES]
    assert (person.output.count("Playing left"), person.output.count("Playing right")) == (2, 2)
    assert program.stop() == 0
    (sitting,) = (path.parent for path in me.glob("*/summary.json"))
    hits, learnt = json.loads((sitting / "summary.json").read_text())["hits"], load_model(sitting / "model.bci")
    for task in ("left", "right"):
        assert hits[task]["trials"] == learnt.manifest.scores.trials[task] == 2
    sent = list(map(json.loads, (sitting / "recording_raw.jsonl").read_text().splitlines()))
    assert any(max(score["progress"].values()) > 0.9 for score in of(sent, "score"))
    assert not of(sent, "command")  # since four trials prove no model
    labels = [event.label for event in read_recording(sitting / "recording_raw.fif").events]
    assert [label for label in labels if label.endswith("_hand")] == [f"{task}_hand" for task in CUES]


def test_a_second_players_outputs_outlive_a_change_of_sitting(start, own, bundles, tmp_path):
    osc = own(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    osc.bind(("127.0.0.1", 0))
    osc.settimeout(PATIENCE_S)
    assert invoke("bci-keys", tmp_path / "keys").returncode == 0
    keys, source = tmp_path / "keys" / "client", {"kind": "simulated", "channels": ["C3", "C4"]}
    flags = ["--osc", osc.getsockname()[1], "--lsl-out", "--keys", keys.parent, "--player", 2]
    program, endpoint, requests, url = begin(start, tmp_path / "me", source, *flags)
    game, messages = own(WebSocket(url)), own(subscribe(endpoint, keys=keys, timeout=PATIENCE_S))
    first = next(message for message in messages if message["type"] == "score")["run"]
    scores = pylsl.StreamInlet(pylsl.resolve_byprop("name", "bci-scores-2", timeout=PATIENCE_S)[0], recover=False)
    scores.open_stream(PATIENCE_S)
    assert pylsl.resolve_byprop("name", "bci-commands-2", timeout=PATIENCE_S)
    with pytest.raises(InputError, match="on its page"):
        control("model", bundles["default"], endpoint=requests, keys=keys)

    game.send({"action": "decide", "value": {"seconds": 60, "confidence": 1}})
    game.ask({"action": "pause"})
    own(WebSocket(url.replace("/ws", "/page"))).send({"action": "use", "value": "starter"})
    score = next(message for message in messages if message["type"] == "score" and message["run"] != first)

    assert until(lambda: game.of("reply")[1:])[0]["label"] is None  # nobody is left waiting
    assert game.ask({"action": "status"})["run"] == score["run"]
    assert control("status", endpoint=requests, keys=keys)["state"] == "paused"
    while scores.pull_sample(PATIENCE_S)[1] < score["time"]:
        pass
    while select.select([osc], [], [], 0)[0]:
        osc.recv(9999)  # of the first sitting, perhaps
    while OscMessage(osc.recv(9999)).params[0] != "paused":
        pass
    assert program.stop() == 0
