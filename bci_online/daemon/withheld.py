"""What the daemon did not send, and why."""

from ..base.messages import STALE_COMMAND_S

SHOWN_S = 30.0  # how long a warning outlasts its cause
BUSY_CURE = "Close other programs, and check the amplifier's program and its radio link."


class Withheld:
    """Counts commands that were dropped and signal that was skipped. It is given the time and reads no clock."""

    def __init__(self) -> None:
        self.commands = 0
        self._long_chunk_s = 0.0
        self._skipped_s = 0.0
        self._recent: dict[str, tuple[float, str]] = {}  # for each cause, when it last struck and its sentence

    def stale_command(self, now: float) -> None:
        self.commands += 1
        if not self._long_chunk_s:
            sentence = f"A command was withheld because its signal was over {STALE_COMMAND_S:g} s old. {BUSY_CURE}"
            self._recent["stale"] = now, sentence

    def mistimed_command(self, now: float) -> None:
        self.commands += 1
        cure = "Check the amplifier's rate setting and its radio link."
        self._recent["mistimed"] = now, f"A command was withheld because the stream's timing was wrong. {cure}"

    def follow(self, long_chunk_s: float, skipped_s: float, now: float) -> None:
        """Take the stream's habitual chunk length, 0 if it is short, and all the signal it has skipped so far."""
        if not (long_chunk_s and abs(long_chunk_s - self._long_chunk_s) < 0.2):  # jitter must not reword the warning
            self._long_chunk_s = long_chunk_s
        skipped, self._skipped_s = skipped_s - self._skipped_s, skipped_s
        if skipped > 0 and not long_chunk_s:
            amount = f"{max(skipped, 0.1):.1f} s of signal"
            self._recent["backlog"] = now, f"Skipped {amount} that came too late, and any command in it. {BUSY_CURE}"

    def warnings(self, now: float) -> list[str]:
        """Sentences that name each current cause and its cure."""
        sentences = [sentence for struck, sentence in self._recent.values() if now - struck < SHOWN_S]
        if self._long_chunk_s:
            sentences.append(
                f"The stream sends {self._long_chunk_s:.1f} s of signal at a time, and commands over "
                f"{STALE_COMMAND_S:g} s old are withheld. Set the sender's chunk size to 0.1 s or less."
            )
        return sentences
