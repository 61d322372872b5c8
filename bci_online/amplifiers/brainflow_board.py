"""OpenBCI and other boards, read directly through BrainFlow."""

import contextlib
import re
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from ..base import limits
from ..base.errors import InputError
from ..base.files import require_file
from .amplifier import SeenStream, StreamLayout
from .clock import local_clock
from .timing import STEP_S

try:
    from brainflow import board_shim
    from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
    from brainflow.exit_codes import BrainFlowError
except ImportError as error:
    raise InputError(
        '--amp brainflow needs the brainflow extra: pip install ".[brainflow]" in the project\'s folder.'
    ) from error

if sys.version_info < (3, 12):
    # BrainFlow asks for its library by module name, which only 3.12 allows, and then falls back on pkg_resources.
    board_shim.files = lambda _: files("brainflow")

POLL_S = 0.004  # BrainFlow has no call that waits for data
BUFFER_S = 30
FIRST_SAMPLE_S = 2.0
TRIGGER = re.compile(r"trigger(\d+)", re.I)  # names one of the board's rows
MILLISECONDS_FROM = 1e11  # a larger Unix time would be thousands of years ahead if it were in seconds


def load_library() -> None:
    try:
        BoardShim.disable_board_logger()
    except OSError as error:
        raise InputError(
            f"BrainFlow's library does not load on this computer ({error}). On Linux, its package is for x86-64 only. "
            "Build BrainFlow from its source, or send the EEG from the board's own program over LSL and use --amp lsl."
        ) from error


def board_id(name: str) -> int:
    """Return BrainFlow's id for `cyton`, `CYTON_BOARD` or `0`."""
    boards = {board.name.removesuffix("_BOARD").lower(): board.value for board in BoardIds}
    boards |= {"playback": boards["playback_file"]} | {str(value): value for value in boards.values()}
    key = name.lower().replace("-", "_").removesuffix("_board")
    if key not in boards:
        raise InputError(f"BrainFlow has no board {name!r}. Use its id or a name such as cyton, ganglion or synthetic.")
    return int(boards[key])


def _marker_row(path: Path, about: dict[str, Any]) -> np.ndarray:
    """Return the markers of a file, which BrainFlow sets to zero as it plays. It also skips another board's lines."""
    require_file(path, "BrainFlow recording")
    with path.open("rb") as file:
        lines = (line.replace(b",", b" ").split() for line in file)
        cells = [line[about["marker_channel"]] for line in lines if len(line) == about["num_rows"]]
    try:
        if cells:
            return np.array(cells).astype(float)
    except ValueError as error:
        raise InputError(
            f"{path} holds text. BrainFlow plays only its own files; use bci-replay for others."
        ) from error
    raise InputError(
        f"{path} is not from the board {about['name']}, whose files have {about['num_rows']} columns. "
        "Name the board that recorded it with --board-option master_board=NAME."
    )


class BoardConnection:
    """An open board. If there are `codes`, they follow its `rows` as one more channel."""

    def __init__(self, board: Any, source: int, rows: list[int], codes: np.ndarray, layout: StreamLayout) -> None:
        self.layout, self._board, self._codes = layout, board, iter(codes) if codes.any() else None
        self._rows, self._time_row = rows, BoardShim.get_timestamp_channel(source)
        self._skew: float | None = None

    def pull(self, timeout: float, wanted: int = 1) -> tuple[np.ndarray, np.ndarray]:
        deadline = time.monotonic() + timeout
        try:
            while not self._board.get_board_data_count() and time.monotonic() < deadline:
                time.sleep(POLL_S)
            data = self._board.get_board_data()
        except BrainFlowError as error:
            raise ConnectionError from error
        samples = data[self._rows].T
        if self._codes:
            samples = np.c_[samples, [next(self._codes, 0.0) for _ in samples]]
        return np.ascontiguousarray(samples), self._on_our_clock(data[self._time_row])

    def _on_our_clock(self, stamps: np.ndarray) -> np.ndarray:
        """Most boards get this computer's Unix time. Neurosity's bring their own, which may be in milliseconds."""
        if not len(stamps):
            return stamps
        if stamps[-1] > MILLISECONDS_FROM:
            stamps = stamps / 1000
        if self._skew is None:
            age = time.time() - stamps[-1]  # the board has just started, so this sample is new
            self._skew = age if abs(age) > STEP_S else 0.0
        return stamps + (self._skew + local_clock() - time.time())

    def close(self) -> None:
        with contextlib.suppress(BrainFlowError):
            self._board.release_session()


class BrainFlowAmplifier:
    """A BrainFlow board. `options` are BrainFlowInputParams fields, such as `serial_port=COM3`.

    `commands` configure the board each time it is opened. `rate` overrules the one that the open board reports.
    `markers` is that of --markers.
    """

    def __init__(
        self,
        board: str,
        options: tuple[str, ...],
        commands: tuple[str, ...] = (),
        rate: float | None = None,
        markers: str | None = None,
    ) -> None:
        self._commands, self._rate = commands, rate
        load_library()
        self._id, self._params = board_id(board), BrainFlowInputParams()
        for option in options:
            name, _, value = option.partition("=")
            try:
                kind = type(vars(self._params)[name])
                setattr(self._params, name, board_id(value) if name == "master_board" else kind(value))
            except (KeyError, ValueError) as error:
                known = ", ".join(vars(self._params))
                raise InputError(f"--board-option {option!r} must be NAME=VALUE, with NAME one of {known}.") from error
        relayed = self._id in (BoardIds.PLAYBACK_FILE_BOARD, BoardIds.STREAMING_BOARD)
        self._source = self._params.master_board if relayed else self._id
        try:
            about = BoardShim.get_board_descr(self._source)
            labels = about["eeg_names"].split(",") if "eeg_names" in about else [""] * len(about["eeg_channels"])
        except (BrainFlowError, KeyError) as error:
            raise InputError(
                f"Board {board!r} has no EEG channels. For playback, add --board-option master_board=NAME."
            ) from error
        self._rows = list(about["eeg_channels"])
        if trigger := TRIGGER.fullmatch(markers or ""):
            if int(trigger[1]) >= about["num_rows"]:
                raise InputError(f"--markers {markers}: the board has rows 0 to {about['num_rows'] - 1}. Name one.")
            self._rows.append(int(trigger[1]))
            labels.append(trigger[0])
        plays_file = self._id == BoardIds.PLAYBACK_FILE_BOARD
        self._codes = _marker_row(Path(self._params.file), about) if plays_file else np.zeros(0)
        labels += ["Marker"] if self._codes.any() else []
        unit = "volts" if BoardIds(self._source).name.startswith("ANT_NEURO") else "microvolts"
        self._described = StreamLayout(about["name"], labels, rate or float(about["sampling_rate"]), unit)

    def connect(self, check: Callable[[StreamLayout], object]) -> BoardConnection:
        check(self._described)  # opening a board is slow, and pointless if its channels do not fit
        board = BoardShim(self._id, self._params)
        connection = BoardConnection(board, self._source, self._rows, self._codes, self._described)
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(connection.close)
            try:
                board.prepare_session()
                self._configure(board)
                rate = self._rate or float(board.get_board_sampling_rate())  # it may differ from the description's
                limits.check_signal(len(self._described.labels), rate)
                connection.layout = replace(self._described, rate=rate)
                check(connection.layout)
                board.start_stream(int(BUFFER_S * rate))
            except BrainFlowError as error:
                raise InputError(f"The board does not open ({error}). Check its power and --board-option.") from error
            if self._id == BoardIds.STREAMING_BOARD and not len(connection.pull(FIRST_SAMPLE_S)[1]):
                raise InputError(  # BrainFlow drops another board's packets, and says nothing
                    f"No samples of the board {self._described.name} arrive. Check that the other program is sending, "
                    "and that --board-option master_board=NAME names its board."
                )
            on_failure.pop_all()
        return connection

    def _configure(self, board: Any) -> None:
        for command in self._commands:
            try:
                board.config_board(command)
            except BrainFlowError as error:
                raise InputError(
                    f"The board refuses --board-command {command!r} ({error}). Look it up in the board's manual."
                ) from error
            except UnicodeDecodeError:
                pass  # the board took the command; only its reply is not text

    def in_sight(self) -> bool:
        return False  # a silent board is best reopened

    def survey(self) -> list[SeenStream]:
        board = self._described
        return [SeenStream(board.name, board.name, "EEG", board.labels, board.rate, by_default=True)]
