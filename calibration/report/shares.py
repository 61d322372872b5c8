"""How much each view, and the weights that the model started from, count in its scores."""

import numpy as np

from bci_online.learning.blend import earn_blend
from bci_online.learning.held_out import Windows
from bci_online.model.parts import ACTIVE, HOLD

from ..pipeline import Calibration
from .page import Section


def share_sections(calibration: Calibration) -> list[Section]:
    """Empty without held-out trials, or if one part does it all."""
    model, record = calibration.model, calibration.record
    if not (record and model.experts):
        return []
    windows, shares = Windows(record), earn_blend(model.manifest, model.experts, record).shares[HOLD]
    parts, swings = record.by_expert * shares, {}
    if len(model.tasks) > 1:
        by_task = parts[windows.any_task][..., :ACTIVE]
        swings["In telling the tasks apart"] = (by_task - by_task.mean(axis=2, keepdims=True)).std(axis=0).mean(axis=1)
    if model.manifest.knows_rest:
        swings["In telling a task from rest"] = parts[windows.any_task | windows.rest][..., ACTIVE].std(axis=0)
    columns = {title: swing / swing.sum() for title, swing in swings.items() if swing.sum() > 0}
    rows = [
        [name, *(f"{value:.0%}" for value in values)]
        for name, *values in zip(_names(calibration), *columns.values(), strict=False)
        if np.any(values)
    ]
    text = (
        "The score is a sum of these parts. A view is one way to measure the signal, with weights learnt from these "
        "trials. Each part's share is how far it moves the score on held-out trials."
    )
    return [Section("What the model relies on", text, None, ["", *columns], rows, "counts")] if len(rows) > 1 else []


def _names(calibration: Calibration) -> list[str]:
    """In the order of the experts."""
    bands = iter(calibration.recipe.tangent.bands)
    views = [
        "The view of {:g}-{:g} Hz".format(*next(bands)) if view.kind == "band" else f"The view through {view.kind}"
        for view in calibration.model.views
    ]
    if calibration.model.manifest.settings.get("reuse") == "prior":
        return [*views, "The prior's weights"]
    return [*views, "The population's weights" if calibration.recipe.prior.population else "What anatomy suggests"]
