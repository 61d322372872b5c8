"""Learning and saving, and which model a start goes on from."""

import os
import re
import shutil
import threading
from pathlib import Path

import pytest

from bci_online import InputError, load_model, save_model
from bci_online.base import files
from bci_online.engine.engine import Engine, Options
from bci_online.storage import worker as worker_module
from bci_online.storage.lineage import Lineage
from bci_online.storage.worker import LearningWorker
from bci_online.tools.demo.simulation import SimulatedPerson
from tests.support.processes import until
from tests.support.storage import vanish

RELEASE = Path(__file__).parents[1] / "fixtures" / "release2"
ME, OTHER = (sitting / "model.bci" for sitting in sorted(RELEASE.glob("sittings/*_*")))


@pytest.fixture(scope="module")
def trial():
    model = load_model(ME)
    person, engine = (
        SimulatedPerson(0, model.rate, model.channels),
        Engine(model, None, None, Options(learn=True), deferred=True),
    )
    engine.push(person.generate(1500, None))
    engine.begin_trial("left")
    engine.push(person.generate(700, "left"))
    engine.flush_trials()
    return engine.next_trial()


@pytest.fixture
def calibration(tmp_path):
    (tmp_path / "bci").mkdir()
    return Path(shutil.copy(ME, tmp_path / "bci" / "model.bci"))


def lefts(model):
    """That were learnt here."""
    model = load_model(model) if isinstance(model, Path) else model
    return model.manifest.scores.trials["left"] - load_model(ME).manifest.scores.trials["left"]


def start(writer, path, resume=False, save=None):
    model = load_model(path)
    lineage = Lineage.of(path, model, save)
    return LearningWorker(writer, (resume and lineage.furthest(model)) or model, lineage)


def add_trials(worker, trial, times=1):
    for _ in range(times):
        worker.submit(trial)
        outcome = until(worker.next_outcome)
    return outcome


def sit(writer, path, trial, times=1, **options):
    worker = start(writer, path, **options)
    outcome = add_trials(worker, trial, times)
    worker.close()
    return outcome.model


def saved(folder):
    return {path.name: lefts(path) for path in folder.iterdir()}


def test_two_learners_in_one_folder_get_a_file_each_and_cannot_share_one(writer, calibration, trial):
    one, two = start(writer, calibration), start(writer, calibration)
    for worker, times in ((one, 1), (two, 3), (one, 1)):
        add_trials(worker, trial, times)
        writer.flush()
    three = start(writer, calibration, save=calibration.with_name("ours.bci"))
    with pytest.raises(InputError, match="Another program is saving"):
        start(writer, calibration, save=calibration.with_name("ours.bci"))
    for worker in (one, two, three):
        worker.close()
    assert saved(calibration.parent) == {"model.bci": 0, "model.learnt-1.bci": 2, "model.learnt-2.bci": 3}


def test_another_persons_model_is_saved_beside_its_own_origin(writer, calibration, trial, tmp_path):
    theirs = Path(shutil.copy(OTHER, tmp_path / "ann.bci"))
    worker = start(writer, calibration, save=calibration.with_name("mine.bci"))
    worker.submit(trial)
    worker.begin(load_model(theirs), Lineage.of(theirs, load_model(theirs)))
    assert lefts(add_trials(worker, trial).model) == lefts(theirs) + 1
    worker.close()
    assert saved(calibration.parent) == {"model.bci": 0, "mine.bci": 1}
    assert lefts(tmp_path / "ann.learnt-1.bci") == lefts(theirs) + 1


def test_resuming_follows_the_origin_and_not_the_files_dates(writer, calibration, trial):
    assert [lefts(sit(writer, calibration, trial, resume=True)) for _ in range(3)] == [1, 2, 3]
    assert lefts(sit(writer, calibration, trial)) == 1, "without --resume, a start begins from the model it names"
    calibration.with_name("model.learnt-1.bci").unlink()
    assert lefts(sit(writer, calibration.with_name("model.learnt-3.bci"), trial)) == 4
    os.truncate(
        shutil.copy(calibration.with_name("model.learnt-5.bci"), calibration.with_name("model.learnt-6.bci")), 9000
    )
    assert lefts(sit(writer, calibration, trial, resume=True)) == 5
    assert lefts(calibration.with_name("model.learnt-7.bci")) == 5

    running = start(writer, calibration, resume=True)
    shutil.copy(calibration.with_name("model.learnt-2.bci"), calibration)  # going back is like a new calibration
    add_trials(running, trial)
    running.close()
    assert [lefts(sit(writer, calibration, trial, resume=True)) for _ in range(2)] == [3, 4]


def test_learning_that_raises_is_a_warning_and_goes_on(writer, calibration, trial, own, monkeypatch):
    worker = own(start(writer, calibration))
    with monkeypatch.context() as patch:
        patch.setattr(worker_module, "learn", lambda *_: 1 / 0)
        outcome = add_trials(worker, trial)
    assert (outcome.task, outcome.problem, lefts(outcome.model)) == ("left", "learning failed", 0)
    assert "ZeroDivisionError" in worker.warnings[0]
    assert lefts(add_trials(worker, trial).model) == 1
    assert (worker.warnings, worker.busy) == ([], False)


@pytest.mark.skipif(os.name == "nt", reason="Windows deletes no folder with an open file")
def test_a_folder_that_vanishes_is_a_warning_and_gets_the_model_when_it_is_back(writer, calibration, trial):
    worker, folder = start(writer, calibration), calibration.parent
    add_trials(worker, trial)
    writer.flush()
    vanish(folder)
    assert lefts(add_trials(worker, trial).model) == 2
    writer.flush()
    assert re.match(r"What is being learnt is not being saved\. The folder .*bci is not there", writer.warnings[0])
    folder.mkdir()
    until(lambda: not writer.warnings)
    assert lefts(folder / "model.learnt-1.bci") == 2

    vanish(folder)
    add_trials(worker, trial)
    worker.close()
    assert saved(Path(re.search(r"temporary folder (.+) instead", writer.unsaved[0])[1])) == {"model.learnt-1.bci": 3}


def test_a_read_only_folder_is_a_warning_even_if_cleaning_up_fails_too(writer, calibration, trial, own, monkeypatch):
    def refuse(*_, **__):
        raise OSError(30, "Read-only file system")

    worker = own(start(writer, calibration))
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", refuse)
        patch.setattr(Path, "unlink", refuse)
        add_trials(worker, trial)
        assert "read-only" in until(lambda: writer.warnings)[0]
    until(lambda: not writer.warnings)
    assert lefts(calibration.with_name("model.learnt-1.bci")) == 1


def test_a_model_that_another_program_has_open_is_waited_for_and_then_named(calibration, monkeypatch):
    """As Windows answers."""
    refusals, replace = [2], os.replace

    def replace_unless_open(*paths):
        refusals[0] -= 1
        if refusals[0] >= 0:
            error = PermissionError(13, "Access is denied")
            error.winerror = 5
            raise error
        replace(*paths)

    monkeypatch.setattr(os, "replace", replace_unless_open)
    assert save_model(load_model(OTHER), calibration).name == "model.previous-1.bci"
    refusals[0] = 10**6
    with pytest.raises(InputError, match="another program has it open"):
        files.write_atomically(calibration, b"new", keep_previous=True, patience_s=0.1)
    assert saved(calibration.parent) == {"model.bci": lefts(OTHER), "model.previous-1.bci": 0}


@pytest.mark.skipif(os.name != "nt", reason="only Windows refuses to replace an open file")
def test_a_model_that_is_really_open_is_kept_whole_and_replaced_once_it_is_closed(calibration):
    other = load_model(OTHER)
    with calibration.open("rb") as reader:
        with pytest.raises(InputError, match="another program has it open"):
            save_model(other, calibration)
        assert saved(calibration.parent) == {"model.bci": 0}
        threading.Timer(0.3, reader.close).start()
        save_model(other, calibration)
    assert saved(calibration.parent) == {"model.bci": lefts(OTHER), "model.previous-1.bci": 0}
