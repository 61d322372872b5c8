"""Every view of the page, from the parts that its own code describes, without a daemon."""

from dataclasses import asdict

from bci_online.daemon.frames import describe_model, describe_tally
from bci_online.eeg.channels import grid_position
from bci_online.model.manifest import Scores
from bci_online.starter.model import starter_model
from bci_online.tools.start.advice import Standing, judge_progress
from bci_online.tools.start.amplifiers import offers
from bci_online.web.cueing import Progress
from bci_online.web.game import Game
from bci_online.web.plan import Plan, describe_plan
from bci_online.web.scoreboard import Scoreboard, count
from bci_online.web.wishes import Wishes

CAP = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"]
HANDS, FOUR = ("left", "right"), ("left", "right", "feet", "tongue")
PHRASES = [
    "<img src=x onerror=alert(1)>",
    "</li><b>&amp;",
    "\u202eשבת",
    "__proto__",
    "W" * 40,
    "=1+1",
    "🙂 \"so\" 'so'",
]
PHRASES += [f"Phrase number {number}" for number in range(len(PHRASES), 16)]


def scored(hits, misses, still_open=False):
    """Paced trials of the left hand."""
    board, manifest = Scoreboard(), starter_model(CAP, 160).manifest
    board.take({"type": "status", "time": 0, "state": "decoding"})
    for number, p_left in enumerate([0.7] * hits + [0.3] * misses + [0.7] * still_open):
        board.begin_trial("left", 10 * number, 4, manifest)
        for hop in range(1, 81 if number < hits + misses else 50):
            chances = {"left": p_left, "right": 1 - p_left}
            board.take({"type": "score", "time": 10 * number + hop / 20, "p": chances, "p_active": 0.5})
    return board.trials()


def _verdict(scores):
    block = count(scored(6, 4))
    standing = Standing(HANDS, Scores(trials=dict.fromkeys(HANDS, 10), **scores), block, Wishes(), (), "Soon.")
    return asdict(judge_progress(standing)) | {"tasks": HANDS, "block": asdict(block)}


def _question(options, tasks, reading):
    sides = {task: options[position :: len(tasks)] for position, task in enumerate(tasks)}
    return {"options": options, "sides": sides, "number": 2, "reading": reading}


def views():
    """Each is a name, the parts that change, and a button to press after them."""
    grades = ["good"] * 6 + ["fair", "bad"]
    channels = [
        {"name": name, "site": grid_position(name), "grade": grade, "note": "flat"}
        for name, grade in zip(CAP, grades, strict=True)
    ]
    plan = {
        tasks: describe_plan(Plan("train", [*tasks, "rest"]), tasks) | {"origin": "starter"} for tasks in (HANDS, FOUR)
    }
    model = {tasks: describe_model(starter_model(CAP, 160, tasks), "") for tasks in (HANDS, FOUR)}
    status = {"state": "decoding", "reason": "", "warnings": []}
    game, flight = Game(HANDS), scored(7, 1, still_open=True)
    row = {"name": "a", "began": "2030-01-31 09:30", "tasks": HANDS, "trials": 10, "hits": 8, "fits": True}
    day = {"day": "2030-01-31", "accuracy": 0.8, "false_per_minute": 2}
    history = {"days": [day], "sittings": [row], "tasks": HANDS, "folder": "anna", "damaged": [], "in_use": "b"}

    yield "welcome", {"step": "welcome", "offers": offers(), "plan": plan[HANDS], "model": model[HANDS]}, None
    yield "which hand", {}, "#wish-hand"
    seen = {"seen": [], "note": "Where LSL looks is set by lsl_api.cfg."}
    ports = [{"device": "COM3", "description": "USB Serial Port"}]
    yield "connect", {"step": "connect", "streams": seen, "ports": ports}, None
    waiting = status | {"state": "waiting", "reason": f"No EEG stream is in sight. {seen['note']}"}
    source = {"kind": "stream", "pick": "amp", "channels": CAP}
    yield "no signal", {"step": "check", "source": source, "status": waiting}, None
    yield "cap", {"status": status, "signal": {"channels": channels}}, None
    yield "four tasks", {"step": "train", "plan": plan[FOUR]}, None
    yield "other tasks", {}, "#change-tasks"
    yield "not yet", {"plan": plan[HANDS], "verdict": _verdict({"auc": 0.5})}, None
    yield "it works", {"verdict": _verdict({"auc": 0.9, "usable": True})}, None
    run = asdict(Progress("train", 13, 8, leading_in=False))
    cue = {"task": "left", "seconds": 600}
    yield "cue", {"run": run, "cue": cue, "tally": describe_tally(flight, None) | {"of": "train"}}, None
    yield "lobby", {"run": None, "step": "play", "game": game.describe()}, None
    game.take_off(free=False, knows_rest=True)
    tally = describe_tally(flight, game.level) | {"of": "game"}
    run |= {"kind": "game", "total": 12}
    yield "flight", {"run": dict(run), "cue": cue | {"seconds": 601}, "tally": tally, "game": game.describe()}, None
    game.finish(scored(10, 2), whole=True)
    yield "ending", {"run": None, "game": game.describe(), "model": model[HANDS] | {"steers_freely": True}}, None
    yield "answer", {"step": "answer", "promise": "A sure yes or no should take you about 12 seconds."}, None
    yield "yes or no", {"question": _question(["Yes", "No"], HANDS, reading=True)}, None
    yield "board", {"question": _question(PHRASES, FOUR, reading=False), "model": model[FOUR]}, None
    choice = {"option": PHRASES[0], "confidence": 0.97, "rounds": 5, "seconds": 31.2}
    yield "chosen", {"question": None, "choice": choice}, None
    yield "phrases", {}, "#edit-phrases"
    yield "progress", {"step": "progress", "history": history}, None
