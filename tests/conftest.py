import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from bci_online import load_model, save_model
from bci_online.amplifiers.lsl_scope import confine
from bci_online.calibration import calibrate
from bci_online.recordings.reader import read_recording
from tests.support import physionet
from tests.support.browser import chromium, find_browser
from tests.support.needs import missing
from tests.support.processes import Daemon, Program

settings.register_profile(
    "quick", max_examples=25, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


def pytest_configure(config):
    """LSL stays on loopback, and each worker's streams are invisible to the others."""
    folder = tempfile.TemporaryDirectory()
    config.add_cleanup(folder.cleanup)
    path, port = Path(folder.name, "session.cfg"), 17000 + 200 * int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    path.write_text(f"[ports]\nMulticastPort = {port}\nBasePort = {port + 2}\n[lab]\nSessionID = test-{os.getpid()}\n")
    os.environ["LSLAPICFG"] = str(path)
    confine(path.parent)
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        os.environ.pop(name, None)
    os.environ.update(_MNE_FAKE_HOME_DIR=folder.name, MOABB_DOWNLOAD_PROVIDER="upstream")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests of running programs and of real EEG are slow. The longest come first, so that the workers end together."""
    for item in items:
        if {"serve", "start", "page", "display", "data"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    slow = ("tests/web/test_pages.py", "tests/tools/start/test_sitting.py", "tests/tools/test_de", "tests/clients/")
    items.sort(key=lambda item: not item.nodeid.startswith(slow))


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings. A test that uses it, or a `real_` fixture, skips without it."""
    if not os.environ.get("BCI_TEST_DATA"):
        missing("set BCI_TEST_DATA to the folder of recordings (docs/development.md)")
    return Path(os.environ["BCI_TEST_DATA"]).absolute()


@pytest.fixture(scope="session")
def shared(tmp_path_factory):
    """A folder that all workers share, for what is made once."""
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


@pytest.fixture(scope="session")
def simulated_run(shared):
    """A function of subject and run that gives the path of a simulated file like PhysioNet's, of a clear person."""

    def path_of(subject, run):
        path = shared / "physionet" / physionet.file_name(subject, run)
        with FileLock(shared / "physionet.lock"):
            if not path.exists():
                path.parent.mkdir(exist_ok=True)
                physionet.write_sitting(path.parent, subject, run)
        return path

    return path_of


def calibrated(runs, folder):
    """The bundles of both recipes, calibrated on the first two runs."""
    folder.mkdir(exist_ok=True)
    paths = {recipe: folder / f"{recipe}.bci" for recipe in ("default", "paper")}
    with FileLock(folder / "lock"):
        for recipe, path in paths.items():
            if not path.exists():
                save_model(calibrate(runs[:2], recipe=recipe, left="T1", right="T2"), path)
    return paths


@pytest.fixture(scope="session")
def runs(simulated_run):
    """Three simulated runs of left (T1) and right (T2)."""
    return [simulated_run(7, run) for run in (4, 8, 12)]


@pytest.fixture(scope="session")
def bundles(runs, shared):
    return calibrated(runs, shared / "bundles")


@pytest.fixture(scope="session")
def models(bundles):
    return {recipe: load_model(path) for recipe, path in bundles.items()}


@pytest.fixture(params=["default", "paper"])
def model(models, request):
    return models[request.param]


@pytest.fixture(scope="session")
def held_out(runs):
    """The third run, which no fixture's model has seen."""
    return read_recording(runs[2])


@pytest.fixture
def signal(held_out):
    """Its first 25 s, (samples, channels)."""
    return held_out.signal[:, :4000].T.copy()


@pytest.fixture(scope="session")
def real_runs(data):
    """PhysioNet's subject 7, who decodes well. The other `real_` fixtures are those above, on these runs."""
    return [data / "physionet" / physionet.file_name(7, run) for run in (4, 8, 12)]


@pytest.fixture(scope="session")
def real_bundles(real_runs, shared):
    return calibrated(real_runs, shared / "real-bundles")


@pytest.fixture(scope="session")
def real_models(real_bundles):
    return {recipe: load_model(path) for recipe, path in real_bundles.items()}


@pytest.fixture(params=["default", "paper"])
def real_model(real_models, request):
    return real_models[request.param]


@pytest.fixture(scope="session")
def real_held_out(real_runs):
    return read_recording(real_runs[2])


@pytest.fixture
def own():
    """Closes what it is given when the test ends."""
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


@pytest.fixture
def start(own):
    return lambda *arguments, **options: own(Program(*arguments, **options))


@pytest.fixture
def serve(own, bundles):
    return lambda *arguments, model=None, **options: own(Daemon(model or bundles["default"], *arguments, **options))


@pytest.fixture
def page():
    if not find_browser():
        missing("install Chromium or Chrome, or name one in BCI_BROWSER")
    with chromium() as opened:
        errors = []
        opened.on("pageerror", errors.append)
        opened.set_default_timeout(90_000)
        yield opened
        assert not errors


@pytest.fixture
def display():
    """The environment for programs on a virtual X11 display of their own, or on a desktop that may be typed on."""
    if sys.platform != "linux":
        if not os.environ.get("BCI_TEST_DESKTOP"):
            missing("set BCI_TEST_DESKTOP=1 to let the tests press keys on this desktop")
        yield dict(os.environ)
        return
    if not shutil.which("Xvfb"):
        missing("install Xvfb")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "640x480x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield os.environ | {"DISPLAY": f":{int(server.stdout.readline())}", "SDL_VIDEODRIVER": "x11"}
        finally:
            server.terminate()


@pytest.fixture
def moabb_cache(runs, tmp_path, monkeypatch):
    """The simulated runs where MOABB's PhysionetMI looks, so that nothing is downloaded."""
    folder = tmp_path / "mne_data" / "MNE-eegbci-data/files/eegmmidb/1.0.0/S007"
    folder.mkdir(parents=True)
    for run in runs:
        (folder / run.name).write_bytes(run.read_bytes())
    for name in ("MNE_DATA", "MNE_DATASETS_EEGBCI_PATH", "MOABB_RESULTS"):
        monkeypatch.setenv(name, str(tmp_path / "mne_data"))
