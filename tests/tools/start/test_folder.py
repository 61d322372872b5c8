import json
import os
import shutil
from datetime import UTC, datetime
from pathlib import Path

import pytest

from bci_online import InputError
from bci_online.storage.writer import FileWriter
from bci_online.tools.start.amplifiers import offers, read_source
from bci_online.tools.start.folder import Folder
from bci_online.tools.start.history import describe_history
from bci_online.tools.start.source import Source
from bci_online.tools.start.summary import STARTER, Hits, Summary
from tests.support.processes import run

RELEASE_2 = Path(__file__).parents[2] / "fixtures/release2/sittings"
HANDS = ("left", "right")
CAP = Source(kind="stream", pick="amp", channels=["c3", "Cz", "C4"])


def summary(day, **changes):
    usual = {"tasks": HANDS, "amplifier": "amp", "simulated": False, "channels": ["C3", "C4"], "started_from": STARTER}
    return Summary(began=datetime(2030, 1, day, 9, tzinfo=UTC), **usual | changes)


def sat(folder, day, **changes):
    path = folder.new_sitting(summary(day).began)
    (path / "summary.json").write_text(summary(day, **changes).model_dump_json())
    (path / "model.bci").write_bytes(b"")
    return path.name


def test_a_sitting_goes_on_from_the_latest_model_that_suits(tmp_path):
    folder = Folder(tmp_path)
    first, second = sat(folder, 1), sat(folder, 1)
    sat(folder, 2, tasks=["right"])
    sat(folder, 3, simulated=True)
    sat(folder, 4, channels=["C3", "C4", "Pz"])
    assert folder.origins(CAP, HANDS) == [second, first]


def test_going_back_holds_whatever_else_is_trained_meanwhile(tmp_path, own):
    folder = Folder(tmp_path, writer := own(FileWriter()))
    first, second = sat(folder, 1), sat(folder, 2)
    folder.go_back_to(first, HANDS, simulated=False)
    folder.remember(tasks=("right",))
    other = sat(folder, 3, tasks=["right"])
    folder.remember(tasks=HANDS)
    writer.flush()
    assert Folder(tmp_path).origins(CAP, HANDS) == [first]
    third = sat(folder, 4, started_from=first)
    assert folder.origins(CAP, HANDS) == [third, first]
    folder.go_back_to(STARTER, HANDS, simulated=False)
    assert (folder.origins(CAP, HANDS), folder.origins(CAP, ["right"])) == ([], [other])
    folder.go_back_to(second, HANDS, simulated=False)
    assert folder.origins(CAP, HANDS) == [second]


def test_an_earlier_releases_going_back_holds(tmp_path):
    first, _ = sat(Folder(tmp_path), 1), sat(Folder(tmp_path), 2)
    for wanted, origins in [(first, [first]), (STARTER, [])]:
        (tmp_path / "choices.json").write_text(json.dumps({"tasks": [], "go_back_to": wanted}))
        assert Folder(tmp_path).origins(CAP, HANDS) == origins


def test_a_sitting_that_is_dated_in_the_future_does_not_stay_the_latest(tmp_path):
    folder = Folder(tmp_path)
    first, future = sat(folder, 1), sat(folder, 30)
    carried_on = sat(folder, 3, started_from=future)
    afresh = sat(folder, 2, follows=carried_on)
    assert folder.origins(CAP, HANDS) == [afresh, carried_on, future, first]


@pytest.mark.parametrize("content", [b"{", b"", b"\0" * 9, None])
def test_a_model_is_used_though_its_summary_cannot_be_read(tmp_path, content):
    folder = Folder(shutil.copytree(RELEASE_2, tmp_path / "me"))
    latest, earlier = folder.origins(folder.choices.source, HANDS)
    file = folder.path / latest / "summary.json"
    file.unlink() if content is None else file.write_bytes(content)
    os.utime(folder.model_path(latest), (2e9, 2e9))
    assert folder.origins(folder.choices.source, HANDS) == [latest, earlier]
    assert folder.origins(folder.choices.source.model_copy(update={"kind": "simulated"}), HANDS) == []
    assert folder.sittings()[1] == [latest]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_in_the_choices_is_harmless(tmp_path, encoding):
    (tmp_path / "choices.json").write_text('{"wishes": {"phrases": ["Durst", "Müde"]}}', encoding)
    assert Folder(tmp_path).choices.preferences.phrases == ("Durst", "Müde")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ('{"sensitivity": "high"}', "sensitivity"),
        ('{"wishs": {}}', "wishs"),
        ('{\n"tasks": [],\n]', "line"),
        ("[]", ""),
    ],
)
def test_a_mistake_in_the_choices_is_named_and_the_file_kept(tmp_path, content, said):
    (tmp_path / "choices.json").write_text(content)
    done = run("bci-start", tmp_path, "--no-browser", "--port", 0, "--bind", "tcp://127.0.0.1:*")
    assert (done.returncode, "choices.json has a mistake" in done.stderr, said in done.stderr) == (2, True, True)
    assert (tmp_path / "choices.json").read_text() == content


def test_days_pool_their_sittings_and_damage_is_named(tmp_path):
    folder = Folder(tmp_path)
    hits = {"left": Hits(decoded=9, trials=9), "right": Hits(decoded=0, trials=1), "rest": Hits(decoded=0, trials=4)}
    sat(folder, 1, hits=hits, false_commands=1, rest_s=30)
    sat(folder, 1, hits={"right": Hits(decoded=1, trials=1)}, false_commands=2, rest_s=60)
    sat(folder, 1, hits=hits, simulated=True)
    sat(folder, 2, hits={"left": Hits(decoded=1, trials=1)}, rest_s=3)
    broken = sat(folder, 3)
    (tmp_path / broken / "summary.json").write_text("{")
    history = describe_history(Folder(tmp_path), HANDS)
    days = [(day["day"], day["accuracy"], day["false_per_minute"]) for day in history["days"]]
    assert days == [("2030-01-01", 0.75, 2.0), ("2030-01-02", None, None)]
    assert (len(history["sittings"]), history["damaged"]) == (4, [broken])


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"pick": "playback_file"}, "no EEG board"),
        ({"options": {"file": "outside.csv"}}, "is no file"),
        ({"options": {"serial_port": "outside.csv"}}, "COM3"),
        ({"options": {"serial_port": "/dev/ttyUSB0/../../outside"}}, "COM3"),
        ({"channels": ["C3", "c3", "C4"]}, "More than one channel is called C3"),
        ({"channels": ["", "Fp1"]}, "over each hand area"),
        ({"kind": None}, "cannot be used"),
    ],
)
def test_the_page_names_no_file_and_no_useless_cap(changes, said):
    board = {"kind": "board", "pick": "cyton", "channels": ["C3", "C4"], "options": {"serial_port": "/dev/ttyUSB0"}}
    assert read_source(board).pick == "cyton"
    with pytest.raises(InputError, match=said):
        read_source(board | changes)


def test_every_preset_suits_the_decoder():
    for sites in offers()["caps"].values():
        assert read_source({"kind": "stream", "channels": sites}).channels == sites
