"""Simulated signal as vendors' programs write it, and files that cannot be read."""

import re
import struct
import subprocess
import sys

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io

from bci_online import InputError
from bci_online.recordings.reader import read_recording
from bci_online.recordings.tables.layouts import LAYOUTS
from tests.support.recording_files import (
    CUES,
    N_SAMPLES,
    NUMBERS,
    RATE,
    SITES,
    TASK,
    codes,
    frame,
    inspected,
    marked,
    microvolts,
    notes,
    opened,
    raw_with,
    trials_of,
    write_brainvision,
    write_table,
)

ROWS = np.arange(N_SAMPLES)
DATES = 1.7e9 + ROWS / RATE
MOTION = np.random.default_rng(0).normal(0, 0.01, (N_SAMPLES, 3)).round(4)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.csv"


def assert_read(source, offset=0.0, channels=SITES, cues=CUES, **given):
    """The file holds the session's EEG and nothing else."""
    recording, found = opened(source, **given)
    assert (recording.rate, recording.channels, found) == (RATE, channels, cues)
    np.testing.assert_allclose(recording.signal, microvolts().T[: len(channels)] + offset, atol=0.03)
    return recording


def numbered(count=8):
    return [f"Channel {number}" for number in range(1, count + 1)]


def test_openvibe_with_several_codes_in_a_cell(path):
    ids = codes(("769:33282", "770"), "")
    dates = [":".join([f"{row / RATE}"] * len(cell.split(":"))) if cell else "" for row, cell in enumerate(ids)]
    table = frame(**{"Event Id": ids, "Event Date": dates, "Event Duration": codes(("0:0", "0"), "")})
    table.insert(1, "Epoch", ROWS // 32)
    assert_read(write_table(path, table.rename(columns={"time": "Time:160Hz"})))


@pytest.mark.parametrize("how", [{"header": False, "sep": "\t"}, {}], ids=["own file", "through pandas"])
def test_brainflow(path, how):
    board = np.c_[ROWS % 256, microvolts() + 20_000, MOTION, np.zeros((N_SAMPLES, 10)), DATES, codes()]
    write_table(path, pd.DataFrame(board), **how)
    assert not assert_read(path, 20_000, numbered(), **NUMBERS).labelled
    assert opened(path, channels=SITES)[0].channels == SITES


def test_brainflows_layouts_are_those_of_its_boards():
    board_shim = pytest.importorskip("bci_online.amplifiers.brainflow_board").board_shim
    layouts = {len(layout.columns): layout.columns for layout in LAYOUTS if layout.name == "BrainFlow"}
    for name in ("CYTON", "CYTON_DAISY", "GANGLION", "UNICORN", "CROWN", "MUSE_2", "GALEA", "FREEEEG32"):
        board = board_shim.BoardShim.get_board_descr(board_shim.BoardIds[f"{name}_BOARD"].value)
        columns = layouts[board["num_rows"]]
        assert [n for n, column in enumerate(columns) if column.startswith("Channel")] == board["eeg_channels"]
        places = [board[f"{kind}_channel"] for kind in ("package_num", "timestamp", "marker")]
        assert [columns[place] for place in places] == ["counter", "timestamp", "marker"]


def test_emotivpro(path):
    pulses = codes() != 0
    table = pd.DataFrame({"Timestamp": DATES, "EEG.Counter": ROWS % 128, "EEG.Interpolated": 0})
    table[[f"EEG.{site}" for site in SITES]] = microvolts() + 4200
    table["EEG.RawCq"] = np.random.default_rng(0).integers(300, 600, N_SAMPLES)
    table["MarkerIndex"] = np.where(pulses, np.cumsum(pulses), np.nan)
    table["MarkerType"], table["MarkerValueInt"] = codes((1, 1), ""), codes(idle="")
    table["EEG.MarkerHardware"], table["CQ.C3"] = 0, 4
    table["POW.C3.Alpha"] = np.where(ROWS % 16, np.nan, MOTION[:, 0])
    title = "title:test, headset type:EPOCFLEX, sampling rate:eeg_160;mot_64;pow_8, version:2.2\n"
    assert_read(write_table(path, table, title), 4200, **NUMBERS)


@pytest.mark.parametrize("ending", [".md.pm.csv", ".edf"])
def test_emotivpros_markers_in_a_file_of_their_own(tmp_path, ending):
    path, kept = tmp_path / f"me_EPOCX_2024.10.24T13.35.44{ending}", (ROWS < 100) | (ROWS >= 400)
    if ending == ".edf":
        raw_with().export(path, verbose="ERROR")
        kept[:] = True
    else:
        write_table(path, frame(Counter=ROWS).assign(time=DATES)[kept])
    rows = [f"{at / RATE},0,{('left', 'right')[hand]},{hand + 1},-1,{DATES[at]},{at}\n" for at, hand in CUES]
    beside = tmp_path / "me_EPOCX_2024.10.24T13.35.44_intervalMarker.csv"
    beside.write_text("latency,duration,type,marker_value,key,timestamp,marker_id\n" + "".join(rows))
    assert opened(path)[1] == [(at - (~kept).sum(), hand) for at, hand in CUES]
    with pytest.raises(InputError, match="only describes a recording"):
        read_recording(beside)


def test_another_file_of_markers_is_named_with_a_way_to_have_it_read(path):
    write_table(path, frame(Counter=ROWS))
    table = pd.DataFrame(marked(), columns=["onset", "duration", "trial_type"])
    write_table(path.with_name("a markers.csv"), table)
    assert re.search(r"a markers\.csv may hold the markers.*as a_events\.tsv", inspected(path))
    write_table(path.with_name("a_events.tsv"), table)
    assert opened(path)[1] == CUES


def test_emotiv_with_its_labels_in_the_title(path):
    title = f"title:test, sampling:160, labels:COUNTER INTERPOLATED {' '.join(SITES)} GYROX MARKER, chan:12\n"
    table = pd.DataFrame(np.c_[ROWS % 129, 0 * ROWS, microvolts() + 4200, MOTION[:, 0], codes()])
    assert_read(write_table(path, table, title, header=False), 4200, **NUMBERS)


@pytest.mark.parametrize("header", [True, False])
def test_unicorn(path, header):
    eeg = [f"EEG {number}" for number in range(1, 9)]
    motion = [f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"]
    table = pd.DataFrame(np.c_[microvolts(), MOTION, MOTION], columns=eeg + motion)
    table = table.assign(**{"Battery Level": 93.3, "Counter": ROWS + 1, "Validation Indicator": 1, "Trig": codes()})
    assert "usual 250 Hz is assumed" in notes(read_recording(write_table(path, table, header=header)))
    assert_read(path, channels=eeg if header else numbered(), rate=RATE, **NUMBERS)


def test_mind_monitor_with_events_on_rows_of_their_own(path):
    sites = ["TP9", "AF7", "AF8", "TP10"]
    times = pd.to_datetime(DATES, unit="s").strftime("%Y-%m-%d %H:%M:%S.%f")
    lines = [",".join(["TimeStamp", "Alpha_TP9", *(f"RAW_{site}" for site in sites), "HSI_TP9", "Elements"])]
    lines.append(f"{times[0]},,,,,,,/muse/event/connected")
    for time, row, code in zip(times, microvolts()[:, :4] + 800, codes(), strict=True):
        lines += [f"{time},,,,,,,/Marker/{code}"] if code else []
        lines.append(f"{time},0.7,{','.join(f'{value:.2f}' for value in row)},1")
    path.write_text("\n".join(lines))
    assert_read(path, 800, sites, left="/Marker/1", right="/Marker/2")


def test_openbci_sd_card_with_motion_on_some_rows(path):
    rows = [[n % 256, *row, *([] if n % 10 else [0.004, 0.91, 0.4])] for n, row in enumerate(microvolts().tolist())]
    path.write_text("\n".join(",".join(map(str, row)) for row in rows))
    assert "usual 250 Hz is assumed" in notes(read_recording(path))
    assert_read(path, channels=numbered(), cues=[], rate=RATE)


def test_openbci_sd_card_in_hexadecimal(tmp_path):
    counts = np.round(microvolts() / 0.02235).astype(int) & 0xFFFFFF
    rows = [
        [f"{n % 256:02X}", *(f"{count:06X}" for count in row), *([] if n % 10 else ["FFF0", "0010", "1F00"])]
        for n, row in enumerate(counts.tolist())
    ]
    (tmp_path / "OBCI_01.TXT").write_text("\n".join(map(",".join, rows)) + "\n%Total time mS:\n0003A980\n")
    assert_read(tmp_path / "OBCI_01.TXT", channels=numbered(), cues=[], rate=RATE, unit=0.02235)


def test_markers_that_are_appended_to_their_rows_only(path):
    path.write_text(frame().to_csv(index=False).replace(",\n", "\n"))
    assert_read(path)


def write_bci2000(path, cut=0):
    parameters = [
        "Source int SamplingRate= 160Hz 160 1 4000",
        f"Source floatlist SourceChGain= 8{' 0.05muV' * 8} // to microvolts",
        f"Source floatlist SourceChOffset= 8{' 100' * 8}",
        f"Source list ChannelNames= 8 {' '.join(SITES)} // names",
    ]
    states = ["Running 1 0 0 0", "TargetCode 8 0 0 1", "ResultCode 7 0 1 1"]
    body = "\r\n".join(["[ State Vector Definition ]", *states, "[ Parameter Definition ]", *parameters, "", ""])
    first = "BCI2000V= 1.1 HeaderLen= {:6d} SourceCh= 8 StatevectorLen= 2 DataFormat= int16\r\n"
    samples = np.zeros(N_SAMPLES, [("eeg", "<i2", 8), ("states", "<u2")])
    samples["eeg"] = np.round(microvolts() / 0.05) + 100
    samples["states"] = 1 + 2 * codes(hold=TASK) + 512 * np.roll(codes((2, 1)), TASK)
    content = (first.format(len(first.format(0)) + len(body)) + body).encode() + samples.tobytes()
    path.write_bytes(content[: len(content) - cut])
    return path


def test_bci2000_with_its_names_gains_and_states(tmp_path):
    recording = assert_read(write_bci2000(tmp_path / "a.dat"), **NUMBERS)
    assert recording.cue_source == "the state 'TargetCode'"
    assert opened(tmp_path / "a.dat", markers="ResultCode", **NUMBERS)[1][0] == (CUES[0][0] + TASK, 1)
    with pytest.raises(InputError, match="truncated"):
        read_recording(write_bci2000(tmp_path / "a.dat", cut=5))


def test_gdf_without_an_event_table(tmp_path):
    def texts(*words, size):
        return b"".join(word.encode().ljust(size) for word in words)

    header = (
        texts("GDF 1.25", size=168) + b"2020010112000000" + struct.pack("<q44xqIII", 256 * 9, N_SAMPLES, 1, RATE, 8)
    )
    header += texts(*SITES, size=16) + texts("", size=640) + texts(*["uV"] * 8, size=8)
    header += struct.pack("<16d16q", *np.repeat([-1e3, 1e3], 8), *np.repeat([-1000, 1000], 8)) + texts("", size=640)
    content = header + struct.pack("<16I256x", *np.repeat([1, 17], 8)) + microvolts().astype("<f8").tobytes()
    (tmp_path / "a.gdf").write_bytes(content)
    assert_read(tmp_path / "a.gdf", cues=[])
    (tmp_path / "a.gdf").write_bytes(content[:-999])
    with pytest.raises(InputError, match="truncated"):
        read_recording(tmp_path / "a.gdf")


@pytest.mark.parametrize("large", [0, 1], ids=["RIFF", "RF64"])
def test_ant_is_read_or_the_extra_is_named(tmp_path, monkeypatch, large):
    pyeep, path = pytest.importorskip("antio.libeep").pyeep, tmp_path / "a.cnt"
    channels = pyeep.create_channel_info()
    for site in SITES:
        pyeep.add_channel(channels, site, "CPz", "uV")
    file = pyeep.write_cnt(str(path), RATE, channels, large)
    pyeep.add_samples(file, microvolts().ravel().tolist(), len(SITES))
    pyeep.close(file)
    assert_read(path, cues=[])
    path.write_bytes(path.read_bytes()[:20_000])
    with pytest.raises(InputError, match="truncated"):
        read_recording(path)
    monkeypatch.setitem(sys.modules, "antio", None)
    with pytest.raises(InputError, match=r'pip install "\.\[ant\]"'):
        read_recording(path)


def brainvision_markers():
    lines = ["New Segment,,1,1,0", *(f"Stimulus,S  {hand + 1},{start + 1},1,0" for start, hand in CUES)]
    lines.append(f"New Segment,,{CUES[5][0] + 201},1,0")
    return "".join(f"Mk{number}={line}\n" for number, line in enumerate(lines, 1))


def test_a_brainvision_pause_is_a_gap(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", brainvision_markers())
    assert assert_read(path, **NUMBERS).gaps() == [CUES[5][0] + 200]
    assert len(trials_of(path, **NUMBERS)) == len(CUES) - 1


def test_a_cut_or_missing_brainvision_data_file(tmp_path):
    path, data = tmp_path / "a.vhdr", tmp_path / "a.eeg"
    for size, points in ((32 * 9000 + 7, None), (32 * 9000, N_SAMPLES)):
        write_brainvision(path, brainvision_markers(), points)
        data.write_bytes(data.read_bytes()[:size])
        with pytest.raises(InputError, match=r"a\.eeg is truncated"):
            read_recording(path)
    write_brainvision(path, brainvision_markers())
    data.write_bytes(data.read_bytes()[: 32 * 9000])
    assert "cut short" in notes(read_recording(path))
    with pytest.raises(InputError, match=r"Name a\.vhdr instead"):
        read_recording(data)
    data.unlink()
    with pytest.raises(InputError, match=r"missing \(a\.eeg\)"):
        read_recording(path)


def test_a_pause_in_a_discontinuous_edf_file(tmp_path):
    path = tmp_path / "a.edf"
    raw_with(marked()).export(path, verbose="ERROR")
    # From 104 s on, every time in the file moves on by 300 s.
    later = re.sub(rb"\+1(0[4-9]|[1-9]\d)(?=(\.\d+)?[\x14\x15](\x14|0|left|right))", rb"+4\1", path.read_bytes())
    path.write_bytes(later.replace(b"EDF+C", b"EDF+D"))
    assert assert_read(path).gaps() == [104 * RATE]


def test_channels_that_name_no_site_are_pointed_out():
    names = ["EEG-Fz", "EEG-0", "EEG-C3", "EEG-Cz", "EEG-C4", "EEG-1", "EEG-2", "EOG-left"]
    said = inspected(raw_with(marked(), names=names))
    assert "Left out: EOG-left" in said
    assert "these 3 name none: EEG-0, EEG-1, EEG-2" in said


@pytest.mark.parametrize("name", ["competition.mat", "arrays.npz"])
def test_bare_arrays_get_a_recipe_that_works(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    scipy.io.savemat(name, {"cnt": microvolts()}) if name.endswith(".mat") else np.savez(name, X=microvolts())
    with pytest.raises(InputError, match="no fixed layout") as refusal:
        read_recording(name)
    onsets, durations, labels = zip(*marked(), strict=True)
    known = {"mne": mne, "volts": microvolts().T * 1e-6, "names": SITES, "rate": RATE}
    known |= {"onsets": onsets, "durations": durations, "labels": labels}
    with mne.use_log_level("ERROR"):
        exec("\n".join(line.strip() for line in str(refusal.value).splitlines()[1:]), known)
    assert_read("session_raw.fif")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.xyz", b"junk" * 99, "not a recording in a supported format"),
        ("a.xlsx", b"PK\3\4", "Save it as CSV"),
        ("a.edf", b"<!DOCTYPE html><html>", "a web page"),
        ("a.edf", b"version https://git-lfs.github.com/spec/v1\n", "only a pointer"),
        ("a.edf", b"junk" * 99, "not a recording in the format that its name says"),
        ("a.edf", b"0       X X X X", "truncated or damaged"),
        ("a.csv", b'time,C3,C4\n0.00,"4,200.25","4,190.50"\n0.01,"4,201.25","4,191.50"\n', "thousands separator"),
        ("a.csv", b'time,C3,C4\n0.00,"4,200",990\n0.01,"4,201",991\n', "thousands separator"),
        ("a.csv", b"time;C3;C4\n0,00;4.200,25;990\n0,01;4.201,25;991\n", "thousands separator"),
        ("a.csv", (b"1.5," * 4999 + b"1.5\n") * 20, "5,000 columns.*transpose"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_message_names_the_cause(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_recording(tmp_path / name)


@pytest.mark.parametrize(
    "respell",
    [
        str.upper,
        lambda text: text.replace(",", " , ").replace("\n", " \n"),
        lambda text: text.replace(",", " ").replace(" \n", " -\n"),
        lambda text: text.replace(",", "|"),
        lambda text: text.replace("\n", ",\n"),
        lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines()),
        lambda text: text.replace("left", "left.", 3).replace("right", "Right Hand", 3),
        lambda text: text.replace("\n0.0,", "\n#N/A,") + "# the end\n",
    ],
    ids=["capitals", "padding", "spaces", "bars", "last separator", "quoted", "labels", "hashes"],
)
def test_other_spellings_of_a_table_change_nothing(path, respell):
    path.write_text(respell(frame().to_csv(index=False, lineterminator="\n")))
    assert_read(path)


def test_inspecting_imports_nothing_that_only_calibration_needs(tmp_path):
    raw_with(marked()).export(tmp_path / "a.edf", verbose="ERROR")
    command = "from bci_online.calibration.cli import main; main(['--inspect', 'a.edf'], standalone_mode=False)"
    code = f"import sys; {command}; print(*sys.modules)"
    shown = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert "12 left, 12 right" in shown
    assert not set(shown.split()) & {"numba", "sklearn", "pandas", "matplotlib"}
