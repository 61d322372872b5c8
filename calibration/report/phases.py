"""What each phase of a trial shows: its onset, its hold, and the beta rebound after it."""

import numpy as np

from bci_online.base.tasks import class_names
from bci_online.learning.statistics import class_means
from bci_online.model.parts import PHASES
from bci_online.numerics.geometry import to_matrix

from ..pipeline import Calibration
from . import scalp
from .page import Section

ABOUT = (
    "The onset is the first second and a half after the cue, and the hold lasts until the trial's end. In the rebound, "
    "up to 3 s later, beta power rises over the area that worked. Each has weights of its own."
)


def phase_sections(calibration: Calibration) -> list[Section]:
    """Return each phase's held-out AUC and scalp maps; nothing for a recipe without phases or bands."""
    model, aucs = calibration.model, calibration.model.manifest.scores.phase_auc
    bands = [part for view, part in zip(model.views, model.feature_slices, strict=True) if view.kind == "band"]
    if not (len(aucs) > 1 and bands and model.statistics):
        return []
    phases, (first, second, *_) = [PHASES.index(name) for name in aucs], class_names(model.manifest.tasks)
    means = class_means(model.statistics)[0][phases]
    # The diagonal of a tangent vector is each channel's log power, with what it shares with the others taken out.
    changes = np.stack(
        [to_matrix((means[:, 0] - means[:, 1])[:, part]).diagonal(axis1=1, axis2=2) for part in bands], 1
    )
    columns = [f"{name.title()}, AUC {auc:.2f}" for name, auc in aucs.items()]
    rows = [f"{low:g}-{high:g} Hz" for low, high in calibration.recipe.tangent.bands]
    figure = scalp.maps(model.channels, changes / max(np.abs(changes).max(), 1e-12), columns, rows)
    colours = f"Red is more power for {first} than for {second}, and blue is less. The AUCs are of held-out trials."
    table = [[name, f"{auc:.2f}"] for name, auc in aucs.items()]
    return [Section("Onset, hold and rebound", f"{ABOUT} {colours}", figure, ["Phase", "AUC"], table, "counts")]
