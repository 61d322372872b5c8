"""Naming electrodes by where they are."""

import subprocess
import sys

import mne
import numpy as np
import pytest

from bci_online import InputError
from bci_online.base.settings import packaged
from bci_online.eeg.channels import find, find_typed, grid_position, name_hand_channels, own_label, rename, site_name
from bci_online.eeg.montages import BIOSEMI_NETS, EGI_NETS, load_montage, net_positions
from bci_online.eeg.placing import for_mne, place, placing_note
from bci_online.eeg.wiring import moves, wiring_advice
from bci_online.starter.population import SENSORIMOTOR

CAPS = {name: sites.split() for name, sites in packaged("caps").items()}
EIGHT = CAPS["Over the hand areas, 8"]
BIOSEMI = list(net_positions("biosemi128"))


def hands(names):
    return [own_label(names[find(site, names)]) for site in ("C3", "C4")]


def numbered(stem, count):
    return [f"{stem}{number}" for number in range(1, count + 1)]


def template(name, sites, head_frame=False):
    montage = mne.channels.make_standard_montage(name)
    if head_frame:
        montage = mne.create_info(montage.ch_names, 100, "eeg").set_montage(montage).get_montage()
    return np.array([montage.get_positions()["ch_pos"][site] for site in sites])


@pytest.mark.parametrize("net", BIOSEMI_NETS + EGI_NETS)
def test_a_net_is_read_as_mne_reads_it(net):
    own = load_montage(net)
    ours, theirs = np.array(list(own.values())), template(net, own)
    cosines = (ours * theirs).sum(axis=1) / np.linalg.norm(ours, axis=1) / np.linalg.norm(theirs, axis=1)
    assert cosines.min() > np.cos(np.radians(1.5))  # MNE cuts both angles to whole degrees


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (BIOSEMI, ["D19", "B22"]),
        ([*BIOSEMI[3:], *numbered("EXG", 8), "Status"][::-1], ["D19", "B22"]),
        ([f"EEG {label}-Ref" for label in BIOSEMI], ["EEG D19-Ref", "EEG B22-Ref"]),
        (BIOSEMI[:64], ["A13", "B18"]),
        ([*numbered("E", 128), "Cz"], ["E36", "E104"]),
        (numbered("E", 129), ["E36", "E104"]),
        ([*numbered("E", 256), "VREF"], ["E59", "E183"]),
        (numbered("E", 64), ["E20", "E50"]),
    ],
)
def test_a_net_is_recognised_by_its_labels(labels, expected):
    names = place(labels)
    assert hands(names) == expected
    assert sum(find(site, names) is not None for site in SENSORIMOTOR) >= 26
    assert place(names) == names
    assert "is taken for" in placing_note(names)


@pytest.mark.parametrize(
    "labels",
    [
        numbered("C", 8),
        numbered("C", 32),
        numbered("A", 8) + numbered("B", 8) + numbered("C", 8),
        ["A1", "A19", "B22", "B31", "C3", "C4", "C21", "D12", "D19"],
        numbered("F", 16),
    ],
)
def test_a_name_is_no_site_when_the_others_say_so(labels):
    names = place(labels)
    assert not any(map(grid_position, names))
    assert list(map(own_label, names)) == labels
    assert "--montage" in placing_note(names)


@pytest.mark.parametrize(
    "labels",
    [
        *CAPS.values(),
        ["C1", "C2", "C3", "C4"],
        ["F3", "F4", "C3", "C4", "O1", "O2", "E1", "E2", "A1", "A2", "M1", "M2"],
        [*CAPS["BioSemi 64"], "F11", "F12", "P11", "P12"],
        ["A3", "A4", "A5", "C3", "B1", "B2", "C4"],  # as bci-record --c3 --c4 names them
        ["C3-P3", "C4-P4", "Cz-Pz"],
    ],
)
def test_true_names_are_left_alone(labels):
    assert place(labels) == labels


@pytest.mark.parametrize("spelling", ["EEG {} - Pz", "{}-Oz", "{}:TP9", "{}/A1+A2", "{}_LinkedEars", "{} (ref Nose)"])
def test_a_reference_that_all_names_share_is_dropped(spelling):
    labels = [spelling.format(site) for site in EIGHT[:-1]]
    names = place([*labels, "EOG L-R"])
    assert names == [*EIGHT[:-1], "EOG L-R"]
    assert find_typed(labels[2], names) == 2


@pytest.mark.parametrize("head_frame", [False, True])
@pytest.mark.parametrize(
    "head", [name for name in mne.channels.get_builtin_montages() if name.endswith("_1005")] + ["biosemi64"]
)
def test_positions_place_any_labels_on_any_head(head, head_frame):
    for sites in (EIGHT, CAPS["BioSemi 32"], CAPS["Over the hand areas, 16"]):
        names = place(numbered("Ch", len(sites)), None, 1000 * template(head, sites, head_frame))
        found = dict(zip(sites, map(site_name, names), strict=True))
        assert all(found[site] == site for site in sites if site in SENSORIMOTOR)


def test_positions_overrule_a_net_that_they_are_not_but_not_one_that_they_are():
    sites = CAPS["BioSemi 64"]
    assert hands(place(numbered("E", 64), None, template("biosemi64", sites))) == ["E13", "E50"]
    turned = template("biosemi128", BIOSEMI)[:, [1, 0, 2]] * [1, -1, 1]
    assert place(BIOSEMI, None, turned) == place(BIOSEMI)


@pytest.mark.parametrize("positions", [np.zeros((8, 3)), np.full((8, 3), np.nan), np.ones((8, 3)), [None] * 8])
def test_empty_positions_place_nothing(positions):
    assert place(numbered("Ch", 8), None, positions) == numbered("Ch", 8)


@pytest.mark.parametrize(
    ("labels", "montage", "expected"),
    [
        (["A1", "B22", "C3", "C4", "C21", "D19"], "biosemi128", ["D19", "B22"]),
        (numbered("EEG 0", 128), "gsn-hydrocel-128", ["EEG 036", "EEG 0104"]),
        (numbered("", 61), "easycap-M10", ["17", "11"]),
        ([""] * 32, "biosemi32", ["Channel 8", "Channel 23"]),
        ([*numbered("A", 16), "EXG1"], "biosemi16", ["A7", "A9"]),
        (numbered("E", 256), "EGI_256", ["E59", "E183"]),
        (EIGHT, "standard_1020", ["C3", "C4"]),
    ],
)
def test_a_montage_by_name(labels, montage, expected):
    assert hands(place(labels, montage)) == expected


def test_a_montage_from_a_file_is_turned_by_its_landmarks(tmp_path):
    points = dict(zip(numbered("Ch", 8), template("biosemi64", EIGHT), strict=True))
    points |= {"Nz": [0, 0.09, -0.04], "LPA": [-0.09, 0, -0.04], "RPA": [0.09, 0, -0.04]}
    rows = [f"{label}\t{y}\t{-x}\t{z}" for label, (x, y, z) in points.items()]
    (tmp_path / "cap.tsv").write_text("\n".join(["name\tx\ty\tz", *rows, "EOG\tn/a\tn/a\tn/a"]))
    assert list(map(site_name, place(numbered("Ch", 8), tmp_path / "cap.tsv"))) == EIGHT


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("label,y,x,z", "{label},{y},{x},{z}"),
        ("Our cap\n\nZ (mm);X (mm);Y (mm);No.;Name", "{z};{x};{y};7;{label}"),
        ("name,kohm,pos_x,pos_y,pos_z", "{label},,{x},{y},{z}"),
        ("# label x y z\n", "{label}  {x} {y} {z}"),
    ],
)
def test_a_montages_columns_are_read_by_name(tmp_path, header, row):
    points = zip(numbered("Ch", 8), template("biosemi64", EIGHT), strict=True)
    rows = [row.format(label=label, x=x, y=y, z=z) for label, (x, y, z) in points]
    (tmp_path / "cap.csv").write_text("\n".join([header, *rows]))
    assert list(map(site_name, place(numbered("Ch", 8), tmp_path / "cap.csv"))) == EIGHT


@pytest.mark.parametrize(
    ("text", "line"), [("label,x,y,z\nA,1,2,3\nB,,2,3", 3), ("A 1 2 3\nB 2 3", 2), ("site,front,right,up\nA,1,2,3", 1)]
)
def test_a_montage_with_an_empty_cell_or_unknown_axes_is_refused(tmp_path, text, line):
    (tmp_path / "cap.csv").write_text(text)
    with pytest.raises(InputError, match=f"cap.csv, line {line}"):
        load_montage(tmp_path / "cap.csv")


def test_a_wrong_montage_is_refused(tmp_path):
    for name in ("words.txt", "words.elc"):
        (tmp_path / name).write_text("no positions here")
    for montage, message in [
        ("biosemi12", "neither a file nor one of .*biosemi128"),
        ("biosemi128", "places 128 electrodes .* 8 channels"),
        (tmp_path / "words.txt", "holds no positions"),
        (tmp_path / "words.elc", "no montage that MNE reads"),
        ({f"Ch{n}": (n, 1, 0) for n in range(1, 9)}, "no positions on a head"),
    ]:
        with pytest.raises(InputError, match=message):
            place(numbered("Ch", 8), montage)


def test_nets_are_placed_without_importing_mne():
    code = "from bci_online.eeg.placing import place; place([''] * 128, 'biosemi128'); assert 'mne' not in sys.modules"
    subprocess.run([sys.executable, "-c", f"import sys; {code}"], check=True)


def test_what_the_user_types_is_the_amplifiers_label_and_overrules_the_positions():
    names = place(BIOSEMI)
    assert BIOSEMI[find_typed("C3", names)] == "C3"
    assert hands(name_hand_channels(names, {"C3": "D18", "C4": None})) == ["D18", "B22"]


def test_channels_may_name_just_the_eeg_of_a_stream():
    assert rename(["Counter", "a", "b", "Accel X"], ["C3", "C4"]) == ["Counter", "C3", "C4", "Accel X"]


@pytest.mark.parametrize("labels", [BIOSEMI, EIGHT, [f"Ch{n}@{site}" for n, site in enumerate(EIGHT)]])
def test_a_file_gets_positions_and_reads_back_alike(labels):
    stored, montage = for_mne(place(labels))
    info = mne.create_info(stored, 100, "eeg").set_montage(montage)
    assert stored == labels
    assert place(stored, None, [channel["loc"][:3] for channel in info["chs"]]) == place(labels)


@pytest.mark.parametrize("cap", ["OpenBCI Cyton, usual wiring", "Emotiv EPOC", "g.tec Unicorn"])
def test_leads_that_are_moved_as_advised_need_no_more_advice(cap):
    steps = dict(moves(CAPS[cap]))
    assert steps
    assert all(f"{lead} to {site}" in wiring_advice(CAPS[cap]) for lead, site in steps.items())
    assert not wiring_advice([steps.get(site, site) for site in CAPS[cap]])
    assert ("miss the hand areas" in wiring_advice(CAPS[cap])) == (cap == "Emotiv EPOC")


@pytest.mark.parametrize("labels", [EIGHT, CAPS["Neurosity Crown"], ["C3", "Cz", "C4"], BIOSEMI, numbered("Ch", 8)])
def test_no_advice_where_no_move_would_help(labels):
    assert not wiring_advice(place(labels))
