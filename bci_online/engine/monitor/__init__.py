"""The signal monitor: what is wrong with the raw signal, and the least that must be done about it."""

from .expected import Expected, measure_expected
from .feed import Feed
from .grades import grade_channels
from .monitor import Monitor

__all__ = ["Expected", "Feed", "Monitor", "grade_channels", "measure_expected"]
