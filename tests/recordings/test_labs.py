"""Files as labs have them: other code pages, coarse values, no header, and more channels than EEG."""

import mne
import numpy as np
import pandas as pd
import pytest

from bci_online import InputError
from bci_online.base.text import read_text
from bci_online.recordings.reader import read_recording
from tests.support.recording_files import (
    CUES,
    N_SAMPLES,
    NUMBERS,
    RATE,
    SITES,
    codes,
    frame,
    marked,
    microvolts,
    notes,
    opened,
    raw_with,
    write_brainvision,
    write_table,
)

ROWS = np.arange(N_SAMPLES)


@pytest.mark.parametrize("encoding", ["gbk", "cp932"])
def test_labels_in_another_code_page_get_advice_to_save_as_utf_8(tmp_path, encoding):
    frame(marker=codes(("左手", "右手"), "")).to_csv(tmp_path / "a.csv", index=False, encoding=encoding)
    recording, cues = opened(tmp_path / "a.csv", left="左手", right="右手")
    assert not cues
    assert "save it as UTF-8" in notes(recording)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("text", ["", "Ü\nÄ", "µV°", "# “café” 5 €\nx = 1", "1;2\n" * 9000 + "3;übung"], ids=range(5))
def test_text_is_never_garbled(tmp_path, encoding, text):
    (tmp_path / "a.txt").write_text(text, encoding, newline="\r\n")
    assert read_text(tmp_path / "a.txt") == text


@pytest.mark.parametrize(("encoding", "left", "right"), [("cp1252", "à gauche", "à droite"), ("utf-8", "左手", "右手")])
@pytest.mark.parametrize("kind", ["edf", "vhdr", "bids"])
def test_other_formats_in_a_code_page(tmp_path, kind, encoding, left, right):
    words = [word.encode(encoding) for word in (left, right)]
    if kind == "edf":
        path, stand_ins = tmp_path / "a.edf", [b"L" * len(words[0]), b"R" * len(words[1])]
        mne.export.export_raw(path, raw_with(marked(labels=[each.decode() for each in stand_ins])), verbose="ERROR")
        content = path.read_bytes()
        for stand_in, word in zip(stand_ins, words, strict=True):
            content = content.replace(b"\x14" + stand_in, b"\x14" + word)
        path.write_bytes(content)
    elif kind == "vhdr":
        path = write_brainvision(tmp_path / "a.vhdr")
        lines = [b"Mk%d=Comment,%s,%d,1,0\n" % (n, words[hand], at + 1) for n, (at, hand) in enumerate(CUES, 1)]
        head = path.with_suffix(".vmrk").read_bytes().replace(b"UTF-8", b"UTF-8" if encoding == "utf-8" else b"ANSI")
        path.with_suffix(".vmrk").write_bytes(head + b"".join(lines))
        left, right = f"Comment/{left}", f"Comment/{right}"
    else:
        path = write_brainvision(tmp_path / "sub-1_eeg.vhdr")
        lines = [b"%f\t0\t%s\n" % (at / RATE, words[hand]) for at, hand in CUES]
        (tmp_path / "sub-1_events.tsv").write_bytes(b"onset\tduration\ttrial_type\n" + b"".join(lines))
    assert opened(path, left=left, right=right)[1] == CUES


@pytest.mark.parametrize(("n_channels", "gain"), [(2, 0.2), (3, 1), (3, 5), (3, 12), (4, 1), (4, 3), (5, 1)])
def test_coarse_values_with_exact_times_keep_every_row(tmp_path, n_channels, gain):
    table = (gain * frame()[SITES[2 : 2 + n_channels]]).round().assign(time=ROWS / RATE)
    recording = read_recording(write_table(tmp_path / "a.csv", table))
    assert (recording.rate, recording.signal.shape[1]) == (RATE, N_SAMPLES)


@pytest.mark.parametrize("times", [ROWS / RATE, 1.7e9 + ROWS / RATE, np.round(1.7e12 + 1000 * ROWS / RATE)])
@pytest.mark.parametrize(("name", "place"), [("a.csv", 0), ("a.dat", 9)])
def test_a_table_without_a_header_has_its_time_first_or_last(tmp_path, times, name, place):
    table = frame(marker=codes()).drop(columns="time")
    table.insert(place, "time", times)
    path = write_table(tmp_path / name, table, header=False)
    recording, cues = opened(path, channels=SITES, markers=f"Channel {10 if place == 0 else 9}", **NUMBERS)
    assert (recording.rate, cues) == (RATE, CUES)
    assert [recording.channels[row] for row in recording.eeg] == SITES


@pytest.mark.parametrize("accelerometer", [0, 3])
def test_neuroelectrics(tmp_path, accelerometer):
    motion = np.random.default_rng(0).integers(-9000, 9000, (N_SAMPLES, accelerometer))
    table = pd.DataFrame(np.c_[1000 * microvolts(), motion, codes(), 1.7e12 + 2 * ROWS].astype(np.int64))
    path = write_table(tmp_path / "a.easy", table, header=False, sep="\t")
    assert len(read_recording(path).eeg) == 8
    path.with_suffix(".info").write_text("".join(f"\tChannel {n}: {site}\n" for n, site in enumerate(SITES, 1)))
    recording, cues = opened(path, cue="all", **NUMBERS)  # at 500 Hz, these cues are under 3 s apart
    assert (recording.rate, recording.channels, cues) == (500, SITES, CUES)
    np.testing.assert_allclose(recording.signal.T, microvolts(), atol=0.002)


@pytest.mark.parametrize(
    "others",
    [
        {"EXG1": microvolts()[::-1, 0]},
        {"ch9": np.zeros(N_SAMPLES), "ch10": np.zeros(N_SAMPLES)},
        {"EOG": microvolts()[::-1, 0], "ch0": ROWS % 256},
    ],
)
@pytest.mark.parametrize("first", [False, True])
def test_channels_may_name_just_the_eeg(tmp_path, others, first):
    eeg = {f"ch{number}": values for number, values in enumerate(microvolts().T, 1)}
    path = write_table(tmp_path / "a.csv", pd.DataFrame(others | eeg if first else eeg | others))
    recording = opened(path, channels=SITES, rate=RATE)[0]
    assert [recording.channels[row] for row in recording.eeg] == SITES
    np.testing.assert_allclose(recording.signal[recording.eeg].T, microvolts())
    with pytest.raises(InputError, match="gives 5 names"):
        opened(path, channels=SITES[:5], rate=RATE)


def test_a_channel_marked_bad_still_takes_its_name():
    raw = raw_with(triggers={"STI": codes()}, names=["gaze", *"abcdefg"])
    raw.set_channel_types({"gaze": "eog"}).info["bads"] = ["b"]
    assert opened(raw, channels=SITES[1:])[0].left_out.keys() >= {"gaze", "C3"}
