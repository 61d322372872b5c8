"""Using several cores. The heavy steps release the GIL."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from .progress import Progress, silent

MOST_THREADS = 4  # each holds a fold's arrays
Item = TypeVar("Item")
Result = TypeVar("Result")


def parallel_map(
    function: Callable[[Item], Result], items: Sequence[Item], stage: str = "", progress: Progress = silent
) -> list[Result]:
    """`function` of every item, in order."""
    results = []
    progress(stage, 0, len(items))
    with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS)) as pool:
        for result in pool.map(function, items):
            results.append(result)
            progress(stage, len(results), len(items))
    return results
