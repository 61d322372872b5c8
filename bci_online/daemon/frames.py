"""What the page shows of a running daemon beyond its published messages. None of it is made on the main loop."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from ..base.messages import DEFAULT_ENDPOINT
from ..engine.engine import Engine
from ..model.model import Model
from ..model.standing import Standing, Verdict
from ..views.kernels import KernelView
from ..web.catalogue import Catalogue
from ..web.game import Level, points, steers_freely
from ..web.scope import Cap, Scope, electrodes
from ..web.scoreboard import ScoredTrial, count
from ..web.verdict import describe_verdict

KEYS = {"left": "left", "right": "right", "hands": "up", "feet": "down"}
SPARE_KEYS = ("space", "up", "down", "left", "right")


def cap_of(engine: Engine) -> Cap:
    manifest = engine.model.manifest
    hands = [manifest.channels.index(name) for name in (manifest.c3, manifest.c4)]
    return Cap(engine.monitor, engine.match.columns, hands)


def describe_model(model: Model, verdict: Verdict, catalogue: Catalogue, endpoint: str) -> dict:
    return {
        "tasks": model.tasks,
        "recipe": model.manifest.recipe,
        "auc": model.auc,
        "usable": verdict.standing is Standing.PROVEN,
        "verdict": describe_verdict(verdict, catalogue),
        "steers_freely": verdict.standing is Standing.PROVEN and steers_freely(model.manifest.scores),
        "press": press_command(model.tasks, endpoint),
    }


def describe_tally(trials: Sequence[ScoredTrial], level: Level | None) -> dict:
    """The count, the lead in the latest trial, and the latest outcome, which may be an earlier trial's."""
    won, factor = points(trials, level) if level else ([], 1)
    tally = asdict(count(trials)) | {"points": sum(won), "multiplier": factor}
    if trials:
        tally["latest"] = {name: getattr(trials[-1], name) for name in ("time", "outcome", "lead", "level")}
    if judged := next((trial for trial in reversed(trials) if trial.outcome), None):
        shown = {name: getattr(judged, name) for name in ("time", "outcome", "answer", "clear")}
        tally["judged"] = shown | {"points": won[-1] if won else 0}
    return tally


def press_command(tasks: Sequence[str], endpoint: str) -> str:
    """A command line that steers with the arrow keys, or with the space bar if there is one task."""
    keys = {task: KEYS[task] for task in tasks if task in KEYS and len(tasks) > 1}
    spare = (key for key in SPARE_KEYS if key not in keys.values())
    words = [f"{task}={keys.get(task) or next(spare)}" for task in tasks]
    if endpoint != DEFAULT_ENDPOINT:
        words += ["--connect", endpoint]
    return " ".join(["bci-press", *words])


def describe_signal(engine: Engine, scope: Scope, live: bool, step: str | None) -> dict:
    """Only what the page's `step` shows is worked out."""
    cap = cap_of(engine)
    channels = electrodes(cap.monitor, live)
    if live and step == "check":
        hand_areas = [cap.monitor.channels[hand] for hand in cap.hands]
        return {"channels": channels, "hand_areas": hand_areas, **scope.cap_check(cap, channels)}
    signal = scope.microvolts(cap, cap.hands) if live and step == "play" else None
    if signal is None:
        return {"channels": channels}
    activity = _kernel_activity(engine.model, signal, scope.rate)
    return {"channels": channels, "hands": scope.traces(cap, cap.hands, signal), "activity": activity}


def _kernel_activity(model: Model, signal: np.ndarray, rate: float) -> list[float]:
    """The RMS of each row's last half second through the burst kernels."""
    kernels = next((view.kernels for view in model.views if isinstance(view, KernelView)), np.ones((1, 1)))
    times = (np.arange(signal.shape[1]) - signal.shape[1] + 1) / rate
    recent = np.arange(1 - kernels.shape[1] - int(model.rate / 2), 1) / model.rate
    windows = [
        np.lib.stride_tricks.sliding_window_view(np.interp(recent, times, row), kernels.shape[1]) for row in signal
    ]
    return [float((window @ kernels[:, ::-1].T).std()) for window in windows]
