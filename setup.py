"""Finds the packages: each top-level source folder installs under `bci_online`, at its own path."""

from setuptools import find_packages, setup

OUTER = ["calibration", "configs", "tools"]
inner = find_packages(include=["bci_online*"], exclude=[f"bci_online.{folder}*" for folder in OUTER])
outer = find_packages(include=[f"{folder}*" for folder in OUTER])

setup(
    packages=inner + [f"bci_online.{name}" for name in outer],
    package_dir={"bci_online": "bci_online"} | {f"bci_online.{folder}": folder for folder in OUTER},
)
