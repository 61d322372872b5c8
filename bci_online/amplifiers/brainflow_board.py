"""OpenBCI and other boards, read directly through BrainFlow."""

import contextlib
import sys
import time
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import numpy as np

from ..errors import InputError
from .amplifier import Layout
from .clock import local_clock

try:
    from brainflow import board_shim
    from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
    from brainflow.exit_codes import BrainFlowError
except ImportError as error:
    raise InputError('--amp brainflow needs the brainflow extra: pip install ".[brainflow]" in the source.') from error

if sys.version_info < (3, 12):
    # BrainFlow asks for its library by module name, which only 3.12 allows, and then falls back on pkg_resources.
    board_shim.files = lambda _: files("brainflow")

POLL_S = 0.004  # BrainFlow has no call that waits for data


def board_id(name: str) -> int:
    """From `cyton`, `CYTON_BOARD` or `0`."""
    boards = {board.name.removesuffix("_BOARD").lower(): board.value for board in BoardIds}
    boards |= {"playback": boards["playback_file"]} | {str(value): value for value in boards.values()}
    key = name.lower().replace("-", "_").removesuffix("_board")
    if key not in boards:
        raise InputError(f"BrainFlow has no board {name!r}. Use its id or a name such as cyton, ganglion or synthetic.")
    return int(boards[key])


class BoardConnection:
    def __init__(self, board: Any, source: int, layout: Layout) -> None:
        self.layout, self._board = layout, board
        self._rows, self._time_row = BoardShim.get_eeg_channels(source), BoardShim.get_timestamp_channel(source)

    def pull(self, timeout: float) -> tuple[np.ndarray, np.ndarray]:
        deadline = time.monotonic() + timeout
        try:
            while not self._board.get_board_data_count() and time.monotonic() < deadline:
                time.sleep(POLL_S)
            data = self._board.get_board_data()
        except BrainFlowError as error:
            raise ConnectionError from error
        return np.ascontiguousarray(data[self._rows].T), data[self._time_row] + (local_clock() - time.time())

    def close(self) -> None:
        with contextlib.suppress(BrainFlowError):
            self._board.release_session()


class BrainFlowAmplifier:
    """`options` are BrainFlowInputParams fields as `name=value`, such as `serial_port=COM3`."""

    def __init__(self, board: str, options: tuple[str, ...]) -> None:
        BoardShim.disable_board_logger()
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
        self.layout = Layout(about["name"], labels, float(about["sampling_rate"]), "microvolts")

    def connect(self, check: Callable[[Layout], object]) -> BoardConnection:
        check(self.layout)
        board = BoardShim(self._id, self._params)
        connection = BoardConnection(board, self._source, self.layout)
        try:
            board.prepare_session()
            board.start_stream(int(30 * self.layout.rate))
        except BrainFlowError as error:
            connection.close()
            raise InputError(f"The board does not open ({error}). Check its power and --board-option.") from error
        return connection

    def in_sight(self) -> bool:
        return False  # a silent board is best reopened

    def survey(self) -> list[tuple[str, Layout | str]]:
        return [(f"{self.layout.name!r} ({len(self.layout.labels)} channels at {self.layout.rate:g} Hz)", self.layout)]
