"""What a test does when something that it needs is not there."""

import os
import shutil

import pytest


def missing(reason):
    (pytest.fail if os.environ.get("BCI_TEST_NO_SKIPS") else pytest.skip)(reason)


def need_programs(*names):
    """Their paths."""
    if absent := [name for name in names if not shutil.which(name)]:
        missing(f"install {', '.join(absent)} (docs/development.md)")
    return [shutil.which(name) for name in names]
