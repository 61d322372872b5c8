"""What all commands share: exit statuses, signals and options."""

import gc
import os
import signal
import sys
import threading
import zipfile
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .. import __version__
from ..base.errors import InputError
from ..base.limits import RATE_HZ
from ..base.messages import SENSITIVITY
from ..base.tasks import TaskSet
from ..recordings.options import ReadOptions
from .windows import is_closed_pipe, stop_on_console_event

if TYPE_CHECKING:
    from ..amplifiers.amplifier import Amplifier

PATH = click.Path(path_type=Path)
GC_THRESHOLD = 10_000  # new objects; at Python's 700, full collections interrupt the imports again and again


class Command(click.Command):
    """A mistake in the input is one message and exit status 2."""

    def invoke(self, ctx: click.Context) -> Any:
        for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
            os.environ.setdefault(name, "1")  # the matrices are small, and idle BLAS threads spin
        gc.set_threshold(GC_THRESHOLD)
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except (InputError, TimeoutError) as error:
            say(f"Error: {error}")
            ctx.exit(2)
        except OSError as error:
            if isinstance(error, BrokenPipeError) or is_closed_pipe(error):  # as in `bci-decode ... | head`
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                return None
            if error.filename is None:
                raise
            say(f"Error: cannot use {error.filename}: {error.strerror}. Check the path, its permissions and the space.")
            ctx.exit(2)


def command(name: str) -> Callable:
    settings = {"help_option_names": ["-h", "--help"], "show_default": True}
    version = click.version_option(__version__, message="bci-online %(version)s")
    return options(click.command(name, cls=Command, context_settings=settings), version)


def say(text: str) -> None:
    click.echo(text, err=True)


def stop_on_signal() -> threading.Event:
    """An event that Ctrl-C or SIGTERM sets, and on Windows the closing of the console."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        # From another thread, since the interrupted one may be holding the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    stop_on_console_event(stop)
    return stop


def _names(ctx: click.Context, parameter: click.Parameter, value: str | None) -> list[str] | None:
    return None if value is None else [name.strip() for name in value.split(",")]


def options(*decorators: Callable) -> Callable:
    def apply(function: Callable) -> Callable:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


cue_labels = options(
    click.option("--left", metavar="LABEL", help="The cue for the left hand, if its name does not say so."),
    click.option("--right", metavar="LABEL", help="The cue for the right hand."),
    click.option("--task", multiple=True, metavar="NAME[=LABEL]", help="A mental task and its cue; one to four times."),
    click.option("--rest", metavar="LABEL", help="The cue for rest, if it is not called rest or idle."),
)
cue_source = options(
    click.option("--markers", metavar="NAME", help="The column, channel or stream that holds the cues."),
    click.option(
        "--cue", type=click.Choice(["first", "second", "all"]), help="Which markers count if each comes twice."
    ),
    click.option("--end", metavar="LABEL", help="The marker that ends a trial."),
)
hand_channels = options(
    click.option("--c3", metavar="NAME", help="The channel over the left motor cortex, if not called C3."),
    click.option("--c4", metavar="NAME", help="The channel over the right motor cortex, if not called C4."),
)
signal_options = options(
    click.option("--channels", metavar="A,B,...", callback=_names, help="Names for the channels, in order."),
    click.option("--montage", metavar="NAME|FILE", help="Where the electrodes sit: an MNE montage, or positions."),
    click.option("--unit", help="V, mV, uV, nV or microvolts per count. By default the amplitude decides."),
)
reading = options(
    cue_labels,
    hand_channels,
    cue_source,
    signal_options,
    click.option(
        "--rate", type=click.FloatRange(1, 1e6), metavar="HZ", help="The rate of a text file, if it is unclear."
    ),
    click.option("--stream", metavar="NAME", help="For an XDF file with several EEG streams."),
)
allow_unusable = click.option(
    "--allow-unusable", is_flag=True, help="Send commands even if the model has not been shown to beat chance."
)
decoding = options(
    click.option("--model", type=PATH, default="model.bci", help="The model bundle."),
    click.option("--starter", is_flag=True, help="No model file: the packaged population model, fitted to this cap."),
    click.option("--learn", is_flag=True, help="Learn from each cued trial once it is over."),
    click.option("--save", type=PATH, metavar="MODEL", help="Where what is learnt is kept."),
    allow_unusable,
    click.option("--repeat", is_flag=True, help="Keep sending commands while a task is held."),
    click.option("--without", metavar="A,B,...", callback=_names, help="Dead electrodes to go on without."),
    click.option("--trust-channels", is_flag=True, help="Decode even if the channels seem to be mixed up."),
    click.option("--no-adapt", is_flag=True, help="Do not follow drift."),
    click.option(
        "--sensitivity", type=click.FloatRange(*SENSITIVITY), help="Above 1: more commands, more of them false."
    ),
)
lsl_scope = click.option(
    "--lsl-scope", type=click.Choice(["machine", "network"]), default="machine", help="Where LSL streams are visible."
)
amplifier_options = options(
    click.option("--amp", type=click.Choice(["lsl", "brainflow"]), default="lsl", help="Where the EEG comes from."),
    click.option("--stream", metavar="NAME", help="The LSL stream's name or id. By default the one EEG stream."),
    click.option(
        "--rate", type=click.FloatRange(*RATE_HZ), metavar="HZ", help="If the amplifier declares none, or a wrong one."
    ),
    click.option("--board", metavar="NAME", help="The BrainFlow board, such as cyton or synthetic."),
    click.option("--board-option", multiple=True, metavar="NAME=VALUE", help="For the board: serial_port=COM3."),
    click.option("--board-command", multiple=True, metavar="TEXT", help="Sent to the open board: sampling_rate:500."),
    lsl_scope,
    signal_options,
)
moabb_options = options(
    click.option("--moabb", metavar="DATASET", help="A MOABB dataset, such as PhysionetMI, instead of files."),
    click.option("--subject", type=int, multiple=True, help="With --moabb: the subject's number."),
    click.option("--session", multiple=True, help="With --moabb: only this session."),
    click.option("--run", multiple=True, help="With --moabb: only this run."),
)


def left_at_default(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) is click.core.ParameterSource.DEFAULT


def check_model_options(given: dict[str, Any]) -> None:
    """Of `decoding`."""
    if given["starter"] and not left_at_default("model"):
        raise InputError("--starter takes the place of --model. Give only one of them.")
    if (save := given["save"]) is None:
        return
    if not given["learn"]:
        raise InputError("--save keeps what --learn learns. Add --learn.")
    if not given["starter"] and save.exists() and given["model"].exists() and save.samefile(given["model"]):
        raise InputError(f"--save {save} is the model that learning begins from, which is kept. Choose another name.")
    if save.is_dir() or (save.exists() and not zipfile.is_zipfile(save)):
        raise InputError(f"--save {save} exists and is not a model. Use a name like learnt.bci.")
    if not os.access(save.parent, os.W_OK):
        raise InputError(f"Cannot write to the folder {save.parent}. Create it, or choose another with --save.")


def chosen_tasks(given: dict[str, Any]) -> TaskSet:
    """From `cue_labels`."""
    return TaskSet.chosen(given["task"], given["left"], given["right"], given["rest"])


def read_options(given: dict[str, Any]) -> ReadOptions:
    """From `reading`."""
    given = given | {"tasks": chosen_tasks(given)}
    return ReadOptions(**{field.name: given[field.name] for field in fields(ReadOptions)})


def make_amplifier(given: dict[str, Any]) -> "Amplifier":
    """From `amplifier_options`. It also configures LSL, so call it before any other use of that."""
    from ..amplifiers.liblsl import require_lsl
    from ..amplifiers.lsl_scope import apply_scope

    note = apply_scope(given["lsl_scope"])
    if (given["amp"] == "brainflow") != bool(given["board"]):
        raise InputError("--amp brainflow and --board go together, as in --amp brainflow --board synthetic.")
    if given["board_command"] and not given["board"]:
        raise InputError("--board-command is for BrainFlow boards. Add --amp brainflow --board NAME.")
    if given["amp"] == "brainflow":
        from ..amplifiers.brainflow_board import BrainFlowAmplifier

        board = given["board"], given["board_option"], given["board_command"], given["rate"]
        return BrainFlowAmplifier(*board, given.get("markers"))
    require_lsl("Reading an LSL stream")
    from ..amplifiers.lsl import LslAmplifier

    return LslAmplifier(given["stream"], note, given["rate"])
