"""The signal monitor: what is wrong with the raw signal, and the least that must be done about it."""

from .expected import ExpectedSignal, expected_of
from .feed import Feed
from .grades import grade_channels
from .monitor import Monitor

__all__ = ["ExpectedSignal", "Feed", "Monitor", "expected_of", "grade_channels"]
