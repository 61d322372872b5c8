"""Opens a bundle of format 2 or 3 as today's model, which decodes alike.

Format 3 only adds fields to the manifest of format 2, and their defaults are what format 2 meant. Neither has phases,
so what they hold becomes the hold's. The onset and the rebound start empty, and are learnt from the next trials.
"""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from .format1 import recentred
from .manifest import FORMAT_VERSION, Manifest
from .model import Model
from .parts import CUED, HOLD_ONLY, Readout

CAUTIOUS_SHARE = 0.71  # of its threshold, at which a model that begins to follow idling answers as often as before


def without_idling(adaptation: Any) -> Any:
    """Drop the setting `adaptation.idling`. Every model that can follow idling now does."""
    return (
        {name: value for name, value in adaptation.items() if name != "idling"}
        if isinstance(adaptation, dict)
        else adaptation
    )


def current_manifest(stored: dict[str, Any]) -> Manifest:
    """Return today's manifest from the fields of format 2 or 3."""
    adaptation = stored.get("adaptation")
    manifest = Manifest.model_validate(
        stored | {"format_version": FORMAT_VERSION, "adaptation": without_idling(adaptation)}
    )
    if not manifest.follows_idling or stored["adaptation"].get("idling"):
        return manifest
    commands = manifest.commands.model_copy(update={"threshold": CAUTIOUS_SHARE * manifest.commands.threshold})
    return manifest.model_copy(update={"commands": commands})


def migrate(manifest: Manifest, present: Collection[str], read: Callable[[str], np.ndarray]) -> Model:
    arrays: dict[str, np.ndarray] = {}
    for part in {"readout", "start"} & set(present):
        weights, bias, resting, coupling = (read(f"{part}.{n}") for n in ("weights", "bias", "resting", "coupling"))
        readout = Readout.of_hold(weights, bias, resting, float(coupling))
        arrays |= {f"{part}.{name}": values for name, values in readout.named().items()}
    for name in ("statistics.trials", "statistics.windows", "statistics.sums", "experts.weights", "experts.bias"):
        if name.partition(".")[0] in present:
            arrays[name] = np.multiply.outer(HOLD_ONLY, read(name))
    if "record" in present:
        arrays |= _phases_of_record(read)
    model = Model.from_arrays(manifest, present, lambda name: arrays[name] if name in arrays else read(name))
    return recentred(model) if "drift" in present else model  # only a model that began as format 1 has this part


def _phases_of_record(read: Callable[[str], np.ndarray]) -> dict[str, np.ndarray]:
    lengths = read("record.lengths").astype(int)
    starts, cued = np.cumsum(lengths) - lengths, read("record.roles") == CUED
    counts = np.add.reduceat(cued, starts, dtype=int).clip(1)
    by_expert, heads = (
        (np.add.reduceat(read(name).T * cued, starts, axis=-1) / counts).T
        for name in ("record.by_expert", "record.heads")
    )
    return {
        "record.by_phase": np.einsum("i,j,teh->tijeh", HOLD_ONLY, HOLD_ONLY, by_expert),
        "record.seen": np.tile(HOLD_ONLY, (len(lengths), 1)),
        "record.phase_heads": np.einsum("p,th->tph", HOLD_ONLY, heads),
        "record.whole": heads,
    }
