"""The layout's rules, and the package as users install it."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from pathlib import Path

import pytest

import bci_online
import bci_online.calibration
from tests.model.test_bundle import FIXTURES, FORMAT_1
from tests.support.needs import need_programs
from tests.support.processes import Program, until

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
OUTER = ("calibration", "configs", "tools")
FOLDERS = {"bci_online": "bci_online"} | {f"bci_online.{folder}": folder for folder in OUTER}


def python(code, *arguments, **options):
    done = subprocess.run([sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_daemon_runs_without_mne_scikit_learn_or_matplotlib(serve):
    daemon = serve("--dashboard", "--port", 0, "--bursts", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    daemon.reaches("waiting")
    imported = set(re.findall(r"\| +(\w+)", daemon.output))
    assert "numba" in imported
    assert not imported & {"mne", "sklearn", "matplotlib", "pandas"}
    assert "scipy.signal" not in daemon.output


@pytest.mark.parametrize("name", PROJECT["project"]["scripts"])
def test_help_imports_nothing_heavy_and_every_option_is_documented(name):
    module = PROJECT["project"]["scripts"][name].partition(":")[0]
    shown = python(
        f"import sys; from {module} import main; main(['--help'], standalone_mode=False); print(*sys.modules)"
    )
    text, _, modules = shown.strip().rpartition("\n")
    assert not set(modules.split()) & {"numba", "numpy", "scipy", "pylsl", "zmq", "mne"}
    reference = (ROOT / "docs" / "commands.md").read_text("utf-8")
    assert [word for word in [name, *re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)", text)] if word not in reference] == []


@pytest.mark.slow
def test_the_public_api_is_what_the_docs_name_and_their_example_runs(runs, tmp_path):
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    named = set(re.findall(r"(?m)^\| `(\w+)[(`]", page))
    assert named == {*bci_online.__all__, *bci_online.calibration.__all__}
    for run in runs:
        shutil.copy(run, tmp_path)
    assert "left" in python(re.search(r"```python\n(.*?)```", page, re.S)[1], cwd=tmp_path)


@pytest.mark.slow
def test_it_works_where_numba_can_write_no_cache():
    # Root can write anywhere, so numba is told to look only where it finds nothing.
    environment = os.environ | {"NUMBA_CACHE_LOCATOR_CLASSES": "ZipCacheLocator"}
    code = (
        "import sys, numpy, bci_online as b; from bci_online.numerics.iir import filter_block as f\n"
        "messages = b.Decoder(b.load_model(sys.argv[1])).push(numpy.load(sys.argv[2])['signal'])\n"
        "print(f.stats.cache_path, messages[-1]['type'])"
    )
    shown = python(code, FORMAT_1.with_name("format1-paper.bci"), FIXTURES / "format1-simulated.npz", env=environment)
    assert shown.split() == ["None", "score"]


@pytest.fixture
def source(tmp_path):
    """The project as a ZIP or a clone on Windows has it, with a text file for each symbolic link."""
    source = tmp_path / "source"
    for name in FOLDERS.values():
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__", *OUTER))
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    for folder in OUTER:
        (source / "bci_online" / folder).write_text(f"../{folder}")
    return source


def test_python_started_in_a_checkout_without_links_finds_every_folder(source):
    code = "import bci_online.configs as a, bci_online.tools.press.presser as b; print(a.__file__); print(b.__file__)"
    found = [Path(line).relative_to(source).parts[0] for line in python(code, cwd=source).splitlines()]
    assert found == ["configs", "tools"]


@pytest.mark.slow
def test_a_wheel_from_git_holds_everything_and_runs_the_main_job(source, runs, own, tmp_path):
    need_programs("git")
    target = tmp_path / "installed"
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "test"]):
        subprocess.run(["git", *step], cwd=source, check=True)
    pip = [sys.executable, "-m", "pip", "-q"]
    subprocess.run(
        [*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, f"git+{source.as_uri()}"], check=True
    )
    (wheel,) = tmp_path.glob("*.whl")
    expected = {
        f"{package.replace('.', '/')}/{file.relative_to(source / folder).as_posix()}"
        for package, folder in FOLDERS.items()
        for file in (source / folder).rglob("*")
        if file.is_file() and file.name not in OUTER
    }
    with zipfile.ZipFile(wheel) as archive:
        assert expected <= set(archive.namelist())
    subprocess.run([*pip, "install", "--no-deps", "--target", target, wheel], check=True)
    # Without `site` the editable install is out of reach. Its compiled code is lent, which only saves time.
    for package, folder in FOLDERS.items():
        for cache in (ROOT / folder).rglob("*.nb[ic]"):
            module = cache.name.partition(".")[0] + ".py"
            if not (cache.parents[1] / module).exists():  # the cache of a module that has moved
                continue
            home = target / package.replace(".", "/") / cache.parent.relative_to(ROOT / folder)
            home.mkdir(exist_ok=True)
            shutil.copy2(cache, home)
            shutil.copystat(cache.parents[1] / module, home.parent / module)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(target), sysconfig.get_path("purelib")])}

    def installed(name, *arguments):
        (script,) = target.glob(f"*/{name}*")
        return own(Program(Path(sys.executable).name, "-S", script, *arguments, cwd=tmp_path, env=environment))

    calibration = installed("bci-calibrate", runs[0], "--left", "T1", "--right", "T2")
    assert calibration.wait(300) == 0, calibration.output
    endpoint = installed("bci-serve", "--amp", "lsl", "--bind", "tcp://127.0.0.1:*").says(r"Publishing on (\S+)")[1]
    listener = installed("bci-listen", "--connect", endpoint)
    installed("bci-replay", runs[2], "--speed", 5)
    until(lambda: "LEFT" in listener.output and "RIGHT" in listener.output, lambda: listener.output)
