"""The pinned versions, as pip reads them on each system. `make wheels` asks whether they have wheels."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
SYSTEMS = [("darwin", "x86_64"), ("darwin", "arm64"), ("linux", "x86_64"), ("linux", "aarch64"), ("win32", "AMD64")]


def applying(lines, system, machine, python):
    listed = [Requirement(line) for line in lines if line and not line.startswith("#")]
    environment = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    return [needed for needed in listed if not needed.marker or needed.marker.evaluate(environment)]


@pytest.mark.parametrize("python", ["3.11", "3.13", "3.15"])
@pytest.mark.parametrize(("system", "machine"), SYSTEMS)
def test_each_dependency_has_one_pin_which_it_allows(system, machine, python):
    pins = applying((ROOT / "constraints.txt").read_text().splitlines(), system, machine, python)
    versions = {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in pins}
    assert len(versions) == len(pins)
    for needed in applying(PROJECT["dependencies"], system, machine, python):
        assert versions[canonicalize_name(needed.name)] in needed.specifier


def test_no_pynput_is_allowed_that_sends_no_scan_codes_or_clashes_with_python_3_13():
    (pynput,) = map(Requirement, PROJECT["optional-dependencies"]["press"])
    assert not list(pynput.specifier.filter(f"1.7.{patch}" for patch in range(8)))
