"""The public decoder: the engine, speaking in messages."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..base.messages import Message, State
from ..eeg.montages import Montage
from ..eeg.placing import place
from ..engine.engine import Engine, Hop, Options
from ..model.model import Model
from ..selection.choice_request import CONFIDENCE, read_choice, read_write
from .announcer import Announcer


class Narrator:
    """Makes the messages of an engine that runs without a daemon: times are seconds of signal."""

    def __init__(self, model: Model, options: Options) -> None:
        self.announcer = Announcer("offline", model, options)
        self._status_every = max(int(1 / model.manifest.timing.hop_s + 1e-9), 1)
        self._waiting: list[Message] = []
        self._time = 0.0
        self.restart()

    def cancel(self) -> None:
        self._waiting += self.announcer.cancel(self._time)

    def restart(self) -> None:
        """The next hop is the first after a gap."""
        self._hops = 0
        self._told: tuple | None = None

    def messages(self, hops: list[Hop], rate: float, origin: int = 0, may_command: bool = True) -> list[Message]:
        """`origin` is how many samples came before the engine's first."""
        messages, self._waiting = self._waiting, []
        for hop in hops:
            sample = origin + hop.sample
            self._time = time = (sample - 1) / rate
            self._hops += 1
            news = hop.state, hop.reason, hop.warnings, self.announcer.verdict.standing
            if self._told != news or not self._hops % self._status_every:
                self._told = news
                messages += self.announcer.status(hop.state, hop.reason, time, list(hop.warnings))
            messages += self.announcer.hop(hop, sample, time, may_command)
            if hop.signal is not None:
                messages += self.announcer.burst_messages(hop, sample, time)
            for outcome in hop.outcomes:
                messages.append(self.announcer.trial(outcome, time))
        return messages


class Decoder:
    """Turns EEG into the daemon's messages. How the samples are chunked changes nothing.

    Parameters
    ----------
    model : Model
    channels : sequence of str, optional
        The names of the columns that will be pushed. By default the model's channels.
    rate : float, optional
        Their sampling rate in Hz. By default the model's.
    unit : str or float, optional
        "V", "mV", "uV", "nV" or the microvolts per count. By default the amplitude decides.
    without : sequence of str
        Dead electrodes, which are estimated from the others.
    adapt : bool
        Whether to keep re-centring on the signal.
    sensitivity : float
        From 0.25 to 4. It divides the command threshold: above 1 gives more commands, and more false ones.
    learn : bool
        Whether to learn from each trial that `cue` announces, once it is over.
    repeat : bool
        Whether to keep sending commands while a task is held.
    trust_channels : bool
        Whether to decode even if the channels seem to be mixed up.
    allow_unusable : bool
        Whether to send commands even if the model failed its test against chance, or has stopped working.
    montage : str, path or dict, optional
        Where `channels` are, if the model is of another cap and their names do not say. As in `starter_model`.

    Attributes
    ----------
    model : Model
        The model in use, with all that has been learnt.
    state, reason : str
        As in the last `status` message.
    notes : list of str
        What was assumed about the channels and the rate.
    sensitivity : float
        It can be set at any time.

    Examples
    --------
    >>> decoder = Decoder(load_model("model.bci"), raw.ch_names, raw.info["sfreq"])
    >>> commands = [m["label"] for m in decoder.push(raw.get_data().T) if m["type"] == "command"]
    """

    def __init__(
        self,
        model: Model,
        channels: Sequence[str] | None = None,
        rate: float | None = None,
        *,
        unit: str | float | None = None,
        without: Sequence[str] = (),
        adapt: bool = True,
        sensitivity: float = 1.0,
        learn: bool = False,
        repeat: bool = False,
        trust_channels: bool = False,
        allow_unusable: bool = False,
        montage: Montage | None = None,
    ) -> None:
        if channels is not None and montage is not None:
            channels = place(channels, montage)
        options = Options(unit, without, adapt, sensitivity, learn, repeat, trust_channels, allow_unusable)
        self._engine, self._narrator = Engine(model, channels, rate, options), Narrator(model, options)
        self.rate, self.notes = self._engine.rate, self._engine.match.notes

    @property
    def model(self) -> Model:
        return self._engine.model

    @property
    def state(self) -> State:
        return self._engine.state

    @property
    def reason(self) -> str:
        return self._narrator.announcer.explain(self.state, self._engine.reason)

    @property
    def sensitivity(self) -> float:
        return self._engine.options.sensitivity

    @sensitivity.setter
    def sensitivity(self, value: float) -> None:
        self._engine.change(sensitivity=value)

    def push(self, samples: ArrayLike) -> list[Message]:
        """Decode the next samples.

        Parameters
        ----------
        samples : array, shape (samples, channels)
            Any number of them, in any of the units that `unit` lists.

        Returns
        -------
        list of dict
            The `score`, `command`, `release`, `status`, `trial`, `round`, `choice` and `text` messages that follow.
        """
        engine, chooser = self._engine, self._narrator.announcer.chooser
        engine.gives_phases = chooser.open
        if not (chooser.open and engine.options.learn):
            return self._narrator.messages(engine.push(samples), self.rate)
        # A round with a known answer is a labelled trial, which must begin between two hops.
        messages, rest = [], np.asarray(samples)
        while len(rest):
            piece, rest = np.split(rest, [engine.samples_wanted])
            hops = engine.push(piece)
            messages += self._narrator.messages(hops, self.rate)
            if hops and chooser.labelled:
                engine.begin_trial(*chooser.labelled)
        return messages

    def choose(
        self,
        options: Sequence[str],
        confidence: float = CONFIDENCE,
        *,
        priors: Sequence[float] | None = None,
        reading_s: float | None = None,
    ) -> None:
        """Let the person pick an option. `round` messages, and at last one `choice`, then come out of `push`.

        Parameters
        ----------
        options : sequence of str
            From 1 to 64. With one, rounds go on until the person has followed them, which is how they wake a program.
        confidence : float
            How sure the answer must be, from 0.5 to 0.999.
        priors : sequence of float, optional
            A weight above 0 for each option. By default all are equally likely.
        reading_s : float, optional
            The time to read each round's sides, 2 s or more. By default it grows with the number of options.
        """
        request = {"options": options, "confidence": confidence, "priors": priors, "reading_s": reading_s}
        self._narrator.announcer.choose(read_choice(request))

    def write(
        self, language: str = "en", *, reading_s: float | None = None, text: str = "", sentences: Sequence[str] = ()
    ) -> None:
        """Let the person write a sentence. Choices follow one another, and a `text` message follows each.

        Parameters
        ----------
        language : {"en", "de", "es", "fr", "it", "pt", "nl", "eu", "lv", "ru", "ar", "fa"}
        reading_s : float, optional
            The time to read each round's sides, 2 s or more. By default 3 s.
        text : str
            An unfinished sentence to go on from.
        sentences : sequence of str
            What the person wrote before, which makes their own words quicker to write.
        """
        request = {"language": language, "reading_s": reading_s, "text": text, "sentences": sentences}
        self._narrator.announcer.choose(read_write(request))

    def cancel(self) -> None:
        """End the open choice, if there is one. Its `choice` message comes out of the next `push`."""
        self._narrator.cancel()

    def cue(self, task: str, seconds: float | None = None) -> None:
        """Say that a trial begins with the next sample. With `learn`, it is learnt from.

        A task's cue also ends idling, and a rest of 10 s or more counts as idling.

        Parameters
        ----------
        task : str
            One of the model's tasks, or "rest".
        seconds : float, optional
            How long it lasts. By default as long as the model's trials, or until the next cue.
        """
        self._engine.begin_trial(task, seconds)

    def reset(self) -> None:
        """Say that samples were lost here. No window spans the gap, and the next `push` releases a held task."""
        self._engine.reset()
        self._narrator.restart()
