import os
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
from tests.support.browser import chromium, find_browser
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


def missing(reason):
    (pytest.fail if os.environ.get("BCI_TEST_NO_SKIPS") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("BCI_TEST_DATA"):
        missing("set BCI_TEST_DATA to the folder of recordings (docs/development.md)")
    return Path(os.environ["BCI_TEST_DATA"]).absolute()


@pytest.fixture(scope="session")
def runs(data):
    """PhysioNet's subject 7, who decodes well."""
    return [data / "physionet" / f"S007R{run:02}.edf" for run in (4, 8, 12)]


@pytest.fixture(scope="session")
def bundles(runs, tmp_path_factory):
    """Both recipes, calibrated on the first two runs, once for all workers."""
    base = tmp_path_factory.getbasetemp()
    folder = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    paths = {recipe: folder / f"{recipe}.bci" for recipe in ("default", "paper")}
    with FileLock(folder / "bundles.lock"):
        for recipe, path in paths.items():
            if not path.exists():
                save_model(calibrate(runs[:2], recipe=recipe, left="T1", right="T2"), path)
    return paths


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
def moabb_cache(runs, tmp_path, monkeypatch):
    """Subject 7 where MOABB's PhysionetMI looks, so that nothing is downloaded."""
    folder = tmp_path / "mne_data" / "MNE-eegbci-data/files/eegmmidb/1.0.0/S007"
    folder.mkdir(parents=True)
    for run in runs:
        (folder / run.name).write_bytes(run.read_bytes())
    for name in ("MNE_DATA", "MNE_DATASETS_EEGBCI_PATH", "MOABB_RESULTS"):
        monkeypatch.setenv(name, str(tmp_path / "mne_data"))
