"""The messages' JSON Schema. Later releases may add fields and topics, so unknown ones are allowed."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, TypeAdapter

from ..base.messages import State
from ..model.manifest import Expectation
from ..model.standing import Standing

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
    p_right: Probability | None = Field(
        description="Right against left, unsmoothed; null if unusable, or for other tasks."
    )
    p_active: Probability | None = Field(description="Imagery against rest; null if unusable or not modelled.")
    evidence: float = Field(description="Two tasks fire at -1 (the first) and 1. Otherwise the highest progress.")
    p: dict[str, Probability] | None = Field(None, description="Each task's among the tasks; null if unusable.")
    progress: dict[str, float] = Field({}, description="Each task's evidence, where 1 fires.")
    held: str | None = Field(None, description="The task whose command has fired and which still goes on.")
    axis: float = Field(
        ge=-1, le=1, description="Smooth, from -1 (the first task) to 1; 0 at rest and while no command could be sent."
    )


class Command(_FromSignal):
    """A decision, sent only in state decoding."""

    type: Literal["command"]
    label: str = Field(description="The task's name.")
    confidence: Probability
    usable: bool = Field(description="As in status.")


class Release(_FromSignal):
    """The held task has ended, or the state has left decoding. Every command gets exactly one."""

    type: Literal["release"]
    label: str


class Cue(_Common):
    """A trial has begun, at `time`; with or without --learn."""

    type: Literal["cue"]
    task: str = Field(description="The cued task, or rest.")
    seconds: float = Field(gt=0, description="As its source states, or else as long as the model's trials.")
    source: str = Field(description="A marker stream's or a trigger channel's name, `page` or `requests`.")


class End(_Common):
    """The cued task has ended, at `time`. Every cue gets exactly one."""

    type: Literal["end"]
    task: str
    onset: float = Field(description="The `time` of its cue.")


class Trial(_Common):
    """What became of a cued trial. It comes after the rebound, up to 3 s after the trial's end."""

    type: Literal["trial"]
    task: str = Field(description="The cued task, or rest.")
    decoded: str | None = Field(description="The likeliest task, or rest, before learning; null if not scored.")
    onset: float = Field(description="The `time` of its cue.")
    p: dict[str, Probability] | None = Field(
        description="Each task's, and with one task rest's, from the whole trial before learning; null if not scored."
    )
    learnt: bool
    reason: str = Field(description="Why it could not be scored or learnt from; empty if it could.")
    auc: Probability | None = Field(description="Over the latest trials, each scored before it was learnt from.")
    usable: bool
    expect: Expectation | None


class Round(_Common):
    """A round of a choice begins. It ends with the next round, the choice, or a state other than decoding."""

    type: Literal["round"]
    number: int = Field(ge=1)
    options: list[str] = Field(description="All of them, in the order given.")
    sides: dict[str, list[str]] = Field(description="The options dealt to each task; with one task, also to rest.")
    reading_s: float = Field(description="The time to read the sides. The task starts after it.")
    seconds: float = Field(description="The longest that the task then lasts.")


class Choice(_Common):
    """The end of a choice."""

    type: Literal["choice"]
    option: str | None = Field(description="Null if there is no answer.")
    reason: str = Field(description="Why there is no answer; empty if there is one.")
    confidence: Probability | None
    rounds: int = Field(ge=0)
    seconds: float = Field(description="Of signal since the request.")


class Baseline(BaseModel):
    """The rest that bursts and rhythms are measured against."""

    source: Literal["start", "request", "study"] = Field(description="The first half minute, or who asked for it.")
    fixed: bool = Field(description="False while it is being taken. The rest so far then stands in for it.")


class Status(_Common):
    """The state, at each change and at least once a second."""

    type: Literal["status"]
    state: State
    reason: str
    usable: bool = Field(description="Whether the model was better than chance on trials it had not learnt from.")
    standing: Standing = Field(description="Proven is the same as usable. A failed model sends no commands.")
    tasks: list[str] = Field(["left", "right"], description="The model's tasks.")
    sensitivity: float = Field(1.0, description="From the daemon only.")
    cues_from: str | None = Field(None, description="The source of cues in use, as in `cue`. From the daemon only.")
    warnings: list[str] = Field([], description="What is amiss and its cure, in sentences.")
    withheld: int = Field(0, ge=0, description="Commands dropped as stale or mistimed in this run. From the daemon.")
    baseline: Baseline | None = Field(None, description="Only with --bursts.")


class BurstOnset(_FromSignal):
    """A beta burst has begun, and still lasts; only with --bursts. Exactly one `burst` follows it."""

    type: Literal["burst_onset"]
    channel: str = Field(description="The hand area's electrode.")
    onset: float = Field(description="When the envelope rose above the threshold, on the clock of `time`.")


class Burst(_FromSignal):
    """A beta burst that has just ended; only with --bursts."""

    type: Literal["burst"]
    channel: str = Field(description="The hand area's electrode.")
    onset: float = Field(description="As in its `burst_onset`.")
    duration: float = Field(description="Seconds.")
    duration_class: Literal["short", "medium", "long"]
    frequency: float = Field(description="The mean, in Hz.")
    amplitude: float = Field(description="The envelope's peak, in multiples of the threshold.")
    fractal_dimension: float | None
    wavelet_entropy: float | None
    sample_entropy: float | None
    teager_energy: float | None


class Rhythms(_FromSignal):
    """Four times a second, with --bursts. Each field has a value for each hand area, or null if its signal is bad."""

    type: Literal["rhythms"]
    mu: dict[str, float | None] = Field(description="The last second's power at 8-13 Hz, where the baseline's is 1.")
    beta: dict[str, float | None] = Field(description="The same at 15-30 Hz.")
    burst_rate: dict[str, float | None] = Field(description="Bursts a second, over the last two seconds.")
    baseline_rate: dict[str, float | None] = Field(description="Bursts a second in the baseline.")


class Text(_Common):
    """What has been written, after each choice of a `write`."""

    type: Literal["text"]
    text: str
    reason: str = Field(description="Why the writing has ended unfinished; empty if it has not.")
    done: bool


class Help(_Common):
    """The speaking page has begun or stopped calling the carer."""

    type: Literal["help"]
    calling: bool
    reason: str


def message_schema() -> dict[str, Any]:
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "bci-online message"}
    topics = (
        Score
        | Command
        | Release
        | Cue
        | End
        | Trial
        | Round
        | Choice
        | Text
        | Status
        | Help
        | BurstOnset
        | Burst
        | Rhythms
    )
    return head | TypeAdapter(topics).json_schema()
