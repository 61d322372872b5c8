"""A study's protocol, its allocation, and where a participant stands in it."""

import shutil
from collections import Counter
from pathlib import Path

import pytest

from bci_online import InputError
from bci_online.tools.start.routine import load_routine
from bci_online.tools.start.study.participant import Participant
from bci_online.tools.start.study.record import StudyRecord, group_of
from tests.support.processes import run

ROOT = Path(__file__).parents[4]
BLOCKS = [{"trials_per_hand": 2, "feedback": False}, {"trials_per_hand": 3}]
STUDY = {"name": "Test", "seed": 1, "sittings": 2, "blocks": BLOCKS, "groups": ["real", "sham"]}


def protocol(task_s=4.0, **changes):
    return load_routine({"cued_rest": False, "task_s": task_s, "study": STUDY | changes})


def enrolled(folder, routine=None):
    folder.mkdir(parents=True, exist_ok=True)
    person = Participant(folder, routine or protocol())
    person.enrol()
    return person


def sit(folder, rows, **changes):
    """Leave what a sitting with these (block, task, counted) rows would."""
    person = enrolled(folder)
    known = {"key_id": person.register.key.id, "protocol": protocol().model_dump(), "versions": {}, "options": {}}
    record = StudyRecord(participant=person.number, sitting=person.sitting, part=person.part, **known | changes)
    path = folder / f"{9 - len(person.earlier)}"  # the clock runs backwards
    path.mkdir()
    (path / "study.json").write_text(record.model_dump_json())
    lines = [f"{block},{task},{task},{counted}" for block, task, counted in rows]
    (path / "trials.csv").write_text("\n".join(["block,task,answer,counted", *lines]))
    return record


def test_the_example_is_a_protocol():
    design = load_routine(ROOT / "configs/study.toml").design
    assert [design.learns_in(*when) for when in [(1, 3), (2, 1), (12, 3)]] == [True, False, False]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"sed": 2}, "sed"),
        ({"allocation_block": 3}, "multiple of 2"),
        ({"frozen_from_sitting": 3}, "does not have"),
        ({"frozen_from_block": 2}, "needs frozen_from_sitting"),
        ({"feedback": "beta", "baseline_s": 0}, "baseline_s"),
        ({"direction": "raise"}, "direction"),
        ({"groups": ["real", "placebo"]}, "sham"),
        ({"blocks": []}, "blocks"),
    ],
)
def test_a_mistake_in_the_protocol_is_named(changes, said):
    with pytest.raises(InputError, match=said):
        protocol(**changes)


def test_groups_are_balanced_in_blocks_and_only_the_key_tells_them(tmp_path):
    allocations = []
    for home, key in [(tmp_path / "a", "one"), (tmp_path / "b", "another")]:
        home.mkdir()
        (home / "study.key").write_text(key)
        assert Participant(home / "mistyped", protocol()).number == 1
        people = [enrolled(home / f"p{number}") for number in range(16)]
        assert [person.number for person in people] == list(range(1, 17))
        allocations.append([person.gets_sham for person in people])
        assert [sum(allocations[-1][first : first + 4]) for first in range(0, 16, 4)] == [2] * 4
    assert allocations[0] != allocations[1]
    records = [sit(home / f"p{number}", []) for number in range(16)]
    assert [group_of(record, home / "study.key") == "sham" for record in records] == allocations[1]
    with pytest.raises(InputError, match="not the key"):
        group_of(records[0], tmp_path / "a/study.key")


def test_the_first_participant_locks_the_protocol_and_the_key(tmp_path):
    Participant(tmp_path / "anna", protocol(seed=2))  # who never began
    sit(tmp_path / "anna", [])
    for changed, said in [(protocol(seed=2), "seed was 1"), (protocol(task_s=5), "task_s was 4")]:
        with pytest.raises(InputError, match=said):
            enrolled(tmp_path / "bert", changed)
    with pytest.raises(InputError, match="not the key"):
        enrolled(shutil.copytree(tmp_path / "anna", tmp_path / "elsewhere/anna"))
    (tmp_path / "study.key").unlink()
    with pytest.raises(InputError, match="no study key"):
        enrolled(tmp_path / "bert")


def test_everyone_gets_the_same_cues_and_an_interrupted_sitting_goes_on(tmp_path):
    first, second = (enrolled(tmp_path / "bert").plan(block).cues for block in (1, 2))
    assert Counter(second) == {"left": 3, "right": 3}
    anna = tmp_path / "anna"
    sit(anna, [*((1, task, True) for task in first), (2, second[0], True), (2, second[1], False)])
    sit(anna, [(2, second[1], True)])
    person = enrolled(anna)
    assert (person.sitting, person.part, person.next_block()) == (1, 3, 2)
    assert (person.plan(2).cues, person.plan(2).done_before) == (second[2:], 2)
    assert [block["hits"] for block in person.describe()] == [None, 2]

    sit(anna, [(2, task, True) for task in second[2:]])  # killed just before it was marked as finished
    person = enrolled(anna)
    assert (person.sitting, person.part, person.next_block(), len(person.plan(2).cues)) == (2, 1, 1, 6)
    sit(anna, [], finished=True)
    with pytest.raises(InputError, match="every sitting"):
        enrolled(anna)


@pytest.mark.parametrize("file", ["anna/9/study.json", "anna/9/trials.csv", "study-register.json"])
def test_a_file_that_cannot_be_read_is_named_and_left_alone(tmp_path, file):
    sit(tmp_path / "anna", [])
    (tmp_path / file).write_text("a;b\n1;2")
    with pytest.raises(InputError, match=Path(file).name):
        enrolled(tmp_path / "anna")
    assert (tmp_path / file).read_text() == "a;b\n1;2"


def test_a_study_shares_no_folder_with_other_sittings(tmp_path):
    with pytest.raises(InputError, match="outside this study"):
        enrolled(shutil.copytree(ROOT / "tests/fixtures/release3/sittings", tmp_path / "old"))
    sit(tmp_path / "anna", [])
    done = run("bci-start", tmp_path / "anna", "--no-browser", "--port", 0, "--bind", "tcp://127.0.0.1:*")
    assert (done.returncode, "belongs to a study" in done.stderr) == (2, True)
