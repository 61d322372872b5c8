"""The choices that make an engine for a stream."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Self

from ..amplifiers.amplifier import Layout
from ..eeg.channels import rename
from ..eeg.units import declared_scale, unit_name
from ..engine.engine import Engine, Options
from ..engine.matching import Match, match
from ..model.model import Model
from ..starter.model import starter_channels, starter_model
from ..starter.population import CHANNELS, RATE


@dataclass(frozen=True)
class Setup:
    """A model and the user's options for it. With `any_cap`, the model is the starter, to be fitted to each stream."""

    model: Model
    channels: Sequence[str] | None = None
    options: Options = field(default_factory=Options)
    any_cap: bool = False

    @classmethod
    def starter(cls, tasks: Sequence[str], channels: Sequence[str] | None, options: Options) -> Self:
        return cls(starter_model(CHANNELS, RATE, tasks), channels, options, any_cap=True)

    def fitted_to(self, layout: Layout | None) -> Self:
        if not (self.any_cap and layout):
            return self
        return replace(self, model=starter_model(rename(layout.labels, self.channels), layout.rate, self.model.tasks))

    def check(self, layout: Layout) -> Match:
        """Raises InputError unless the stream fits."""
        labels, manifest = rename(layout.labels, self.channels), self.model.manifest
        if self.any_cap:
            manifest = manifest.model_copy(update={"channels": starter_channels(labels)[0], "rate": layout.rate})
        return match(manifest, labels, layout.rate, self.options.without)

    def named(self, layout: Layout) -> Layout:
        """The layout under the names that the engine takes its channels for."""
        labels = rename(layout.labels, self.channels)
        return replace(layout, labels=labels if any(labels) else self.model.manifest.recorded_channels)

    def engine(self, layout: Layout | None = None) -> Engine:
        """For a stream, or for the model's own channels."""
        labels, rate = (rename(layout.labels, self.channels), layout.rate) if layout else (None, None)
        options = replace(self.options, without=()) if self.any_cap and not layout else self.options
        return Engine(self.model, labels, rate, options, deferred=True)

    def unit_note(self, layout: Layout, scale: float) -> str:
        """What to say when the stream's values are not in the unit that it declares."""
        if self.options.unit or declared_scale(layout.unit) == scale:
            return ""
        said = f"declares {layout.unit!r}" if layout.unit else "declares no unit"
        return f"The stream {said}; by their size its values are {unit_name(scale)}."

    def as_recorded(self, layout: Layout) -> str:
        """What `bci-decode` needs to make the same engine. A given unit is already applied in the file."""
        unit = "uV" if self.options.unit else None
        return json.dumps(
            asdict(replace(self.options, unit=unit)) | {"counts": layout.counts, "tasks": self.model.tasks}
        )
