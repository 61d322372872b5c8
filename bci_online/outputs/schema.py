"""The messages' JSON Schema. Later releases may add fields and topics, so unknown ones are allowed."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, TypeAdapter

from ..messages import State

Probability = Annotated[float, Field(ge=0, le=1)]


class _Common(BaseModel):
    v: Literal[1]
    run: str = Field(description="An id of this daemon start.")
    seq: int = Field(ge=0, description="Counts up by one per topic.")
    time: float = Field(description="Seconds on the LSL clock; in bci-decode, from the start of the file.")


class _FromSignal(_Common):
    sample: int = Field(ge=1, description="Input samples taken in, up to and including the newest one used.")


class Score(_FromSignal):
    """One window's probabilities, every hop."""

    type: Literal["score"]
    p_right: Probability | None = Field(description="Right against left, unsmoothed; null if the window is unusable.")
    p_active: Probability | None = Field(description="Imagery against rest; null if unusable or not modelled.")
    evidence: float = Field(description="A command fires at -1 (left) or 1 (right).")


class Command(_FromSignal):
    """A decision, sent only in state decoding."""

    type: Literal["command"]
    label: Literal["left", "right"]
    confidence: Probability


class Status(_Common):
    """The state, at each change and at least once a second."""

    type: Literal["status"]
    state: State
    reason: str
    usable: bool = Field(description="Whether the model was better than chance at calibration.")
    sensitivity: float = Field(1.0, description="From the daemon only.")
    warnings: list[str] = Field([], description="What is amiss and its cure, in sentences. The daemon always sends it.")
    withheld: int = Field(0, ge=0, description="Commands dropped as stale or mistimed in this run. From the daemon.")


class Burst(_FromSignal):
    """A beta burst that has just ended; only with --bursts."""

    type: Literal["burst"]
    channel: str = Field(description="The channel at the centre of the averaged cluster.")
    duration: float = Field(description="Seconds.")
    duration_class: Literal["short", "medium", "long"]
    amplitude: float = Field(description="The envelope's peak against its trend.")
    fractal_dimension: float | None
    wavelet_entropy: float | None
    sample_entropy: float | None
    teager_energy: float | None


def message_schema() -> dict[str, Any]:
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "bci-online message"}
    return head | TypeAdapter(Score | Command | Status | Burst).json_schema()
