"""Every view of the page, from the parts that its own code describes, without a daemon."""

from dataclasses import asdict
from types import SimpleNamespace

from bci_online.daemon.frames import describe_model, describe_tally
from bci_online.eeg.channels import grid_position
from bci_online.model.manifest import Scores
from bci_online.model.standing import verdict
from bci_online.starter.model import starter_model
from bci_online.tools.start.amplifiers import offers
from bci_online.tools.start.next_step import describe_result
from bci_online.web.catalogue import Catalogue
from bci_online.web.cueing import Progress
from bci_online.web.game import Game
from bci_online.web.plan import Plan, describe_plan
from bci_online.web.preferences import Preferences
from bci_online.web.scoreboard import Scoreboard, count

CAP = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"]
HANDS, FOUR = ("left", "right"), ("left", "right", "feet", "tongue")
PHRASES = [
    "<img src=x onerror=alert(1)>",
    "</li><b>&amp;",
    "שבת",
    "__proto__",
    "W" * 40,
    "=1+1",
    "🙂 \"so\" 'so'",
]
PHRASES += [f"Phrase number {number}" for number in range(len(PHRASES), 16)]


def scored(hits, misses, still_open=False):
    """Paced trials of the left hand."""
    board = Scoreboard()
    for number, p_left in enumerate([0.7] * hits + [0.3] * misses + [0.7] * still_open):
        onset, chances = 10 * number + 10, {"left": p_left, "right": 1 - p_left}
        board.begin_trial("left", onset, 4, HANDS)
        board.take({"type": "score", "time": onset + 2, "p": chances, "p_active": 0.5})
        if number < hits + misses:
            board.take({"type": "trial", "time": onset + 7, "onset": onset, "p": chances})
    return board.trials()


def _question(options, tasks, phase, text=""):
    sides = {task: options[position :: len(tasks)] for position, task in enumerate(tasks)}
    return {"options": options, "sides": sides, "number": 2, "phase": phase, "text": text}


def _speech(say, **changes):
    said = [
        (PHRASES[0], False),
        (say("I am thirsty"), True),
        (say("That was wrong"), False),
        ("please open the window", False),
    ]
    utterances = [{"time": "2030-01-31T09:30:00+00:00", "text": text, "withdrawn": wrong} for text, wrong in said]
    part = {
        "speaking": True,
        "place": "menu",
        "call": "",
        "draft": "my le",
        "text": "my le",
        "file": "/home/anna/speech.json",
    }
    return part | {"utterances": utterances} | changes


def views(language="en"):
    """Each is a name, the parts that change, and a button to press after them."""
    page = SimpleNamespace(preferences=Preferences(), catalogue=Catalogue(language))
    say = page.catalogue.say

    def model_of(tasks, **scores):
        return starter_model(CAP, 160, tasks).with_manifest(scores=Scores(trials=dict.fromkeys(tasks, 10), **scores))

    def described(model):
        return describe_model(model, verdict(model.manifest), page.catalogue, "")

    def result(**scores):
        block, manifest = count(scored(8, 2)), model_of(HANDS, **scores).manifest
        return describe_result(page, manifest, verdict(manifest), block, []) | {"tasks": HANDS, "block": asdict(block)}

    grades = ["good"] * 6 + ["fair", "bad"]
    channels = [
        {"name": name, "site": grid_position(name), "grade": grade, "note": "flat"}
        for name, grade in zip(CAP, grades, strict=True)
    ]
    plan = {
        tasks: describe_plan(Plan("train", [*tasks, "rest"]), tasks) | {"origin": "starter"} for tasks in (HANDS, FOUR)
    }
    model = {tasks: described(model_of(tasks, auc=0.9, usable=True)) for tasks in (HANDS, FOUR)}
    status = {"state": "decoding", "reason": "", "warnings": []}
    game, flight = Game(HANDS), scored(7, 1, still_open=True)
    row = {"name": "a", "began": "2030-01-31 09:30", "tasks": HANDS, "trials": 10, "hits": 8, "fits": True}
    day = {"day": "2030-01-31", "accuracy": 0.8, "false_per_minute": 2}
    history = {"days": [day], "sittings": [row], "tasks": HANDS, "folder": "anna", "damaged": [], "in_use": "b"}

    yield "welcome", {"step": "welcome", "offers": offers(), "plan": plan[HANDS], "model": model[HANDS]}, None
    yield "which hand", {}, "#prefer-hand"
    seen = {"seen": [], "note": "Where LSL looks is set by lsl_api.cfg."}
    ports = [{"device": "COM3", "description": "USB Serial Port"}]
    yield "connect", {"step": "connect", "streams": seen, "ports": ports}, None
    waiting = status | {"state": "waiting", "reason": f"No EEG stream is in sight. {seen['note']}"}
    source = {"kind": "stream", "pick": "amp", "channels": CAP}
    yield "no signal", {"step": "check", "source": source, "status": waiting}, None
    yield "cap", {"status": status, "signal": {"channels": channels}}, None
    yield "dead hand area", {"signal": {"channels": channels, "hand_areas": ["C3", "Pz"]}}, None
    yield "four tasks", {"step": "train", "plan": plan[FOUR]}, None
    yield "other tasks", {}, "#change-tasks"
    at_chance = described(model_of(HANDS, auc=0.5))
    yield "not yet", {"plan": plan[HANDS], "verdict": result(auc=0.5), "model": at_chance}, None
    yield "it works", {"verdict": result(auc=0.9, usable=True), "model": model[HANDS]}, None
    run = asdict(Progress("train", 13, 8, leading_in=False))
    cue = {"task": "left", "seconds": 600}
    yield "cue", {"run": run, "cue": cue, "tally": describe_tally(flight, None) | {"of": "train"}}, None
    yield "rebound", {"cue": {"task": None}}, None
    yield "outcome", {"tally": describe_tally(scored(7, 2), None) | {"of": "train"}}, None
    yield "lobby", {"run": None, "step": "play", "game": game.describe()}, None
    game.take_off(free=False, knows_rest=True)
    tally = describe_tally(flight, game.level) | {"of": "game"}
    run |= {"kind": "game", "total": 12}
    yield "flight", {"run": dict(run), "cue": cue | {"seconds": 601}, "tally": tally, "game": game.describe()}, None
    game.finish(scored(10, 2), whole=True)
    yield "ending", {"run": None, "game": game.describe(), "model": model[HANDS] | {"steers_freely": True}}, None
    untested = described(model_of(HANDS))
    yield "untested", {"step": "answer", "model": untested, "speech": _speech(say, speaking=False, utterances=[])}, None
    yield "speak", {"model": model[HANDS], "speech": _speech(say, speaking=False)}, None
    yield "yes or no", {"question": _question([say("Yes"), say("No")], HANDS, "reading")}, None
    asleep = _speech(say, place="asleep")
    yield "asleep", {"question": _question([say("Wake up")], HANDS, "reading"), "speech": asleep}, None
    yield "waking", {"question": _question([say("Wake up")], HANDS, "doing")}, None
    menu = ["Yes", "No", "Phrases", "Write", "Go on writing", "That was wrong", "Call for help", "Sleep"]
    menu = _question([say(option) for option in menu], HANDS, "reading")
    yield "menu", {"question": menu, "speech": _speech(say)}, None
    yield "board", {"question": _question([*PHRASES, "(None of these)"], FOUR, "doing"), "model": model[FOUR]}, None
    keys = [*"abcdefghijklmnopqrstuvwxyzàâæçéèêëîïôœùûüÿ'- ", "<delete>", "<done>", "leg", "left", "let", "leave"]
    writing = {"question": _question(keys, HANDS, "reading", "my le"), "speech": _speech(say, place="writing")}
    yield "writing", writing | {"model": model[HANDS]}, None
    yield "calling", {"speech": _speech(say, place="writing", calling=True, call="They have called.")}, None
    lost = status | {"state": "lost", "reason": "The amplifier's stream has stopped. Check its cable."}
    calling = _speech(say, call=lost["reason"])
    yield "lost", {"question": menu | {"phase": "doing"}, "status": lost, "speech": calling}, None
    yield "said", {"question": None, "status": status, "speech": _speech(say, speaking=False)}, None
    yield "phrases", {}, "#edit-phrases"
    yield "progress", {"step": "progress", "history": history}, None
