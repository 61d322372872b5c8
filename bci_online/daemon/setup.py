"""The choices that make a decoder for a stream."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..amplifiers.amplifier import Layout
from ..eeg.channels import rename
from ..engine.decoder import Decoder
from ..engine.matching import Match, match
from ..model.model import Model


@dataclass(frozen=True)
class Setup:
    """A model and the user's options for it."""

    model: Model
    channels: Sequence[str] | None = None
    unit: str | None = None
    without: Sequence[str] = ()
    adapt: bool = True
    sensitivity: float = 1.0

    def check(self, layout: Layout) -> Match:
        """Raises InputError unless the stream fits."""
        return match(self.model.manifest, rename(layout.labels, self.channels), layout.rate, self.without)

    def named(self, layout: Layout) -> Layout:
        """The layout under the names that the decoder takes its channels for."""
        labels = rename(layout.labels, self.channels)
        return replace(layout, labels=labels if any(labels) else self.model.manifest.recorded_channels)

    def decoder(self, layout: Layout | None = None) -> Decoder:
        """For a stream, or for the model's own channels."""
        labels, rate = (rename(layout.labels, self.channels), layout.rate) if layout else (None, None)
        return Decoder(
            self.model,
            labels,
            rate,
            unit=self.unit,
            without=self.without,
            adapt=self.adapt,
            sensitivity=self.sensitivity,
        )

    def as_recorded(self, layout: Layout) -> str:
        """What `bci-decode` needs to make the same decoder. A given unit is already applied in the file."""
        options = {"without": list(self.without), "adapt": self.adapt, "sensitivity": self.sensitivity}
        return json.dumps(options | {"counts": layout.counts} | ({"unit": "uV"} if self.unit else {}))
