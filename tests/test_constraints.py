"""The pinned versions, as pip reads them on each system."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]


def applying(lines, system, machine):
    listed = [Requirement(line) for line in lines if line and not line.startswith("#")]
    environment = {"sys_platform": system, "platform_machine": machine}
    return [needed for needed in listed if not needed.marker or needed.marker.evaluate(environment)]


@pytest.mark.parametrize(
    ("system", "machine"), [("darwin", "x86_64"), ("darwin", "arm64"), ("linux", "x86_64"), ("win32", "AMD64")]
)
def test_each_system_has_one_allowed_pin_and_intel_macs_a_numba_with_a_wheel(system, machine):
    pins = applying((ROOT / "constraints.txt").read_text().splitlines(), system, machine)
    versions = {pin.name.lower(): str(pin.specifier).removeprefix("==") for pin in pins}
    assert len(versions) == len(pins)
    assert {"llvmlite", "numba", "numpy"} <= set(versions)
    assert (versions["numba"] == "0.62.1") == ((system, machine) == ("darwin", "x86_64"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for needed in applying(project["dependencies"], system, machine):
        if needed.name in versions:
            assert versions[needed.name] in needed.specifier
