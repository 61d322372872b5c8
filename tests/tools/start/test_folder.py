from datetime import UTC, datetime

import pytest

from bci_online import InputError
from bci_online.keeping.keeper import Keeper
from bci_online.tools.start.amplifiers import offers, read_source
from bci_online.tools.start.folder import STARTER, Folder, Hits, Summary
from bci_online.tools.start.history import describe_history
from bci_online.tools.start.source import Source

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


def test_a_sitting_goes_on_from_the_latest_model_that_suits(tmp_path, own):
    folder = Folder(tmp_path, keeper := own(Keeper()))
    first, second = sat(folder, 1), sat(folder, 1)
    sat(folder, 2, tasks=["right"])
    sat(folder, 3, simulated=True)
    sat(folder, 4, channels=["C3", "C4", "Pz"])
    assert folder.origins(CAP, HANDS) == [second, first]
    folder.remember(go_back_to=first)
    keeper.flush()
    assert Folder(tmp_path).origins(CAP, HANDS) == [first, second]
    folder.remember(go_back_to=STARTER)
    assert folder.origins(CAP, HANDS) == []


def test_days_pool_their_sittings_and_damage_is_named(tmp_path):
    folder = Folder(tmp_path)
    hits = {"left": Hits(decoded=9, trials=9), "right": Hits(decoded=0, trials=1), "rest": Hits(decoded=0, trials=4)}
    sat(folder, 1, hits=hits, false_commands=1, rest_s=30)
    sat(folder, 1, hits={"right": Hits(decoded=1, trials=1)}, false_commands=2, rest_s=60)
    sat(folder, 1, hits=hits, simulated=True)
    sat(folder, 2, hits={"left": Hits(decoded=1, trials=1)}, rest_s=3)
    broken = sat(folder, 3)
    (tmp_path / broken / "summary.json").write_text("{")
    (tmp_path / "choices.json").write_text("[")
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
