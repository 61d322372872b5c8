"""The choices that make an engine for a stream."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Self

from ..amplifiers.amplifier import StreamLayout
from ..eeg.channels import rename
from ..eeg.montages import Positions
from ..eeg.placing import place_stream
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
    montage: Positions | None = None

    @classmethod
    def starter(cls, tasks: Sequence[str], channels: Sequence[str] | None, options: Options) -> Self:
        return cls(starter_model(CHANNELS, RATE, tasks), channels, options, any_cap=True)

    def fitted_to(self, layout: StreamLayout | None) -> Self:
        if not (self.any_cap and layout):
            return self
        return replace(self, model=starter_model(self._labels(layout), layout.rate, self.model.tasks))

    def check(self, layout: StreamLayout) -> Match:
        """Raises InputError unless the stream fits."""
        labels, manifest = self._labels(layout), self.model.manifest
        if self.any_cap:
            manifest = manifest.model_copy(update={"channels": starter_channels(labels)[0], "rate": layout.rate})
        return match(manifest, labels, layout.rate, self.options.without)

    def named(self, layout: StreamLayout) -> StreamLayout:
        """The layout under the names that the engine takes its channels for."""
        labels = self._labels(layout)
        return replace(layout, labels=labels if any(labels) else self.model.manifest.recorded_channels)

    def engine(self, layout: StreamLayout | None = None) -> Engine:
        """For a stream, or for the model's own channels."""
        labels, rate = (self._labels(layout), layout.rate) if layout else (None, None)
        options = replace(self.options, without=()) if self.any_cap and not layout else self.options
        return Engine(self.model, labels, rate, options, deferred=True)

    def unit_note(self, layout: StreamLayout, scale: float) -> str:
        """What to say when the stream's values are not in the unit that it declares."""
        if self.options.unit or declared_scale(layout.unit) == scale:
            return ""
        said = f"declares {layout.unit!r}" if layout.unit else "declares no unit"
        return f"The stream {said}; by their size its values are {unit_name(scale)}."

    def as_recorded(self, layout: StreamLayout) -> str:
        """What `bci-decode` needs to make the same engine. A given unit is already applied in the file."""
        unit = "uV" if self.options.unit else None
        more = {"counts": layout.counts, "tasks": self.model.tasks}
        return json.dumps(asdict(replace(self.options, unit=unit)) | more)

    def _labels(self, layout: StreamLayout) -> list[str]:
        labels = rename(layout.labels, self.channels)
        in_order = not (self.any_cap or any(labels)) and len(labels) == len(self.model.manifest.recorded_channels)
        return place_stream(labels, self.montage, () if in_order else layout.positions)
