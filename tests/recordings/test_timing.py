"""The rate and the gaps of tables and streams, on simulated signal."""

import mne
import numpy as np
import pandas as pd
import pytest

from bci_online import InputError
from tests.support.recording_files import (
    CUES,
    N_SAMPLES,
    ORDER,
    RATE,
    SITES,
    TASK,
    codes,
    frame,
    marked,
    microvolts,
    notes,
    opened,
    raw_with,
    trials_of,
    write_streams,
    write_table,
)

ROWS = np.arange(N_SAMPLES)
OPENBCI = "%OpenBCI Raw EXG Data\n%Number of channels = 8\n%Sample Rate = 160 Hz\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.csv"


def without_packets(share=0.08):
    """Which rows arrive when packets of ten are lost; those with a cue do."""
    lost = np.repeat(np.random.default_rng(0).random(N_SAMPLES // 10) < share, 10)
    return ~lost | (codes() != 0)


def without_holes():
    """Three seconds are missing from every third trial."""
    kept = np.ones(N_SAMPLES, bool)
    for start, _ in CUES[::3]:
        kept[start + 80 : start + 560] = False
    return kept


def cues_among(kept):
    return [(int(kept[:start].sum()), hand) for start, hand in CUES]


@pytest.mark.parametrize("second_start", [0.0, 5000.0], ids=["restart", "jump"])
def test_two_runs_in_one_table(path, second_start):
    half = CUES[12][0] - 320
    time = np.r_[ROWS[:half] / RATE, second_start + ROWS[: N_SAMPLES - half] / RATE]
    recording, cues = opened(write_table(path, frame().assign(time=time)))
    assert (recording.rate, recording.gaps(), cues) == (RATE, [half], CUES)


def test_two_files_joined_with_their_headers(path):
    text = frame().to_csv(index=False)
    path.write_text(text + text)
    recording, cues = opened(path)
    assert (recording.rate, recording.gaps(), len(cues)) == (RATE, [N_SAMPLES], 2 * len(CUES))


@pytest.mark.parametrize("time_format", [None, "ms"])
def test_a_table_of_epochs_has_its_cues_at_time_zero(path, time_format):
    raw = raw_with(marked())
    events, labels = mne.events_from_annotations(raw, verbose="ERROR")
    epochs = mne.Epochs(raw, events, labels, -1, 4 - 1 / RATE, baseline=None, verbose="ERROR")
    recording, cues = opened(write_table(path, epochs.to_data_frame(time_format=time_format, verbose="ERROR")))
    assert (recording.rate, len(recording.gaps())) == (RATE, len(ORDER) - 1)
    assert cues == [(800 * trial + 160, hand) for trial, hand in enumerate(ORDER)]


def test_lost_packets_do_not_lower_the_rate(path):
    kept = without_packets()
    recording, cues = opened(write_table(path, frame()[kept]))
    assert (recording.rate, cues) == (RATE, cues_among(kept))
    assert f"{(~kept).sum():,} samples" in notes(recording)


def test_lost_packets_under_stamps_of_arrival_need_a_counter_or_the_rate(path):
    kept = without_packets()
    table = frame().assign(time=(ROWS // 40 * 40) / RATE + 1.7e9)[kept]
    with pytest.raises(InputError, match=r"14\d\.?\d* Hz on average.*lost.*--rate"):
        opened(write_table(path, table))
    assert opened(path, rate=RATE)[1] == cues_among(kept)
    recording, _ = opened(write_table(path, table.assign(counter=(ROWS % 256)[kept])))
    assert recording.rate == RATE
    assert "were lost" in notes(recording)


@pytest.mark.parametrize("batch", [10, 77, RATE])
def test_stamps_given_in_batches_are_no_gaps(path, batch):
    late = np.random.default_rng(0).exponential(0.01, N_SAMPLES)[ROWS // batch]
    time = (ROWS // batch + 1) * batch / RATE + late + ROWS % batch * 2e-5
    recording, cues = opened(write_table(path, frame().assign(time=time)))
    assert (recording.rate, recording.gaps(), cues) == (RATE, [], CUES)


@pytest.mark.parametrize("rate", [125, 256, 400, 512, 600, 800, 1000, 1024, 2048])
def test_a_clock_of_whole_milliseconds(path, rate):
    table = frame()[:8000].assign(time=1_700_000_000_000 + ROWS[:8000] * 1000 // rate)
    recording, _ = opened(write_table(path, table), cue="all")
    assert (recording.rate, recording.gaps()) == (rate, [])
    assert "were lost" not in notes(recording)


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S.%f", "%d/%m/%Y %H:%M:%S.%f", "%H:%M:%S.%f", "%H:%M:%S"])
def test_dates_and_times_of_day(path, form):
    dates = pd.Timestamp("2024-03-01 10:59:30") + pd.to_timedelta(ROWS / RATE, "s")
    recording, cues = opened(write_table(path, frame().assign(time=dates.strftime(form))))
    assert (recording.rate, recording.gaps(), cues) == (RATE, [], CUES)


def resent():
    """Each block of ten rows begins with the last six of the block before."""
    return np.concatenate([np.arange(max(start - 6, 0), start + 10) for start in range(0, N_SAMPLES, 10)])


@pytest.mark.parametrize("rows", [resent(), np.repeat(ROWS, 2)], ids=["blocks", "each twice"])
def test_repeated_rows(path, rows):
    table = frame().iloc[rows]
    recording, cues = opened(write_table(path, table))
    assert (recording.rate, recording.gaps(), cues) == (RATE, [], CUES)
    assert f"{len(rows) - N_SAMPLES:,} rows" in notes(recording)

    write_table(path, table.assign(time=np.linspace(0, N_SAMPLES / RATE, len(rows))))
    with pytest.raises(InputError, match=r"rows repeat earlier ones.*160 Hz without.*--rate"):
        opened(path)
    recording, cues = opened(path, rate=RATE)
    assert (recording.gaps(), cues) == ([], CUES)
    np.testing.assert_allclose(recording.signal, microvolts().T)


def test_values_held_over_lost_samples_keep_their_time(path):
    table, held = frame(), ~without_packets(0.05)
    table.loc[held, SITES] = np.nan
    recording, cues = opened(write_table(path, table.ffill()))
    assert (recording.rate, cues) == (RATE, CUES)
    assert "padding" in notes(recording)


def test_sample_numbers_as_time(path):
    write_table(path, frame().assign(time=ROWS + 500))
    with pytest.raises(InputError, match=r"sample numbers.*--rate"):
        opened(path)
    recording, cues = opened(path, rate=RATE)
    assert (recording.rate, cues) == (RATE, CUES)


def test_a_blank_time_is_filled_in_and_its_line_named(path):
    recording, cues = opened(write_table(path, frame().assign(time=np.where(ROWS == 100, np.nan, ROWS / RATE))))
    assert (recording.rate, recording.gaps(), cues) == (RATE, [], CUES)
    assert "line 102" in notes(recording)


def test_rates_that_contradict_each_other(path):
    recording, _ = opened(write_table(path, frame()), rate=250, cue="all")
    assert (recording.rate, recording.gaps()) == (250, [])
    assert "250 Hz of --rate is used, though the column 'time', read as seconds, gives 160 Hz" in notes(recording)
    with pytest.raises(InputError, match=r"declares 250 Hz.*gives 160 Hz.*--rate"):
        opened(write_table(path, frame(), "Sampling rate: 250 Hz\n"))
    assert "--rate is not used" in notes(opened(raw_with(marked()), rate=250)[0])


def test_a_clock_that_is_not_in_its_stated_unit(path):
    with pytest.raises(InputError, match=r"'time \(ms\)' advances by 0.00625 \(milliseconds\).*--rate"):
        opened(write_table(path, frame().rename(columns={"time": "time (ms)"})))


@pytest.mark.parametrize("shown_by", ["time", "OpenBCI's stamps", "a counter"])
def test_trials_with_a_hole_are_dropped(path, shown_by):
    kept, table, title = without_holes(), frame(marker=codes()), ""
    if shown_by == "OpenBCI's stamps":
        table, title = table.assign(time=ROWS % 256, Timestamp=1.7e9 + ROWS / RATE), OPENBCI
    if shown_by == "a counter":
        table, title = table.drop(columns="time").assign(Counter=ROWS), "Sampling rate: 160\n"
    trials = trials_of(write_table(path, table[kept], title), left="1", right="2", channels=SITES)
    assert (len(trials), sum(trials.dropped.values())) == (16, 8)


def test_a_hole_does_not_make_two_trials_of_a_held_label(path):
    kept = without_holes()
    assert opened(write_table(path, frame(marker=codes(hold=TASK))[kept]), left="1", right="2")[1] == cues_among(kept)


@pytest.mark.parametrize("kept", [without_packets(), without_holes()], ids=["packets", "holes"])
def test_xdf_cues_stay_on_their_samples_when_others_are_lost(tmp_path, kept):
    stamps = 1000 + ROWS / RATE
    eeg = {"name": "amp", "type": "EEG", "rate": RATE, "labels": SITES}
    markers = {"name": "cues", "type": "Markers", "rate": 0, "rows": [[label] for *_, label in marked()]}
    path = write_streams(
        tmp_path / "a.xdf",
        eeg | {"stamps": stamps[kept], "rows": microvolts()[kept]},
        markers | {"stamps": stamps[[start for start, _ in CUES]]},
    )
    recording, cues = opened(path)
    assert (recording.rate, cues) == (RATE, cues_among(kept))
    assert len(recording.gaps()) == (np.diff(ROWS[kept]) > 0.3 * RATE).sum()


def test_samples_that_a_stream_sent_twice(tmp_path):
    rows = resent()
    stamps = 1000 + np.linspace(0, N_SAMPLES / RATE, len(rows))
    eeg = {"name": "amp", "type": "EEG", "rate": RATE, "stamps": stamps, "rows": microvolts()[rows]}
    recording, _ = opened(write_streams(tmp_path / "a.xdf", eeg))
    assert (recording.rate, recording.signal.shape[1]) == (RATE, N_SAMPLES)
    assert "repeat earlier ones" in notes(recording)


def test_blank_or_zero_rows_are_no_repeats(path):
    for placeholder in (np.nan, 0.0):
        table = frame()
        table.loc[~without_packets(0.2), SITES] = placeholder
        recording, cues = opened(write_table(path, table))
        assert (recording.rate, cues, "repeat" in notes(recording)) == (RATE, CUES, False)


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (np.where(ROWS < 15_000, ROWS / RATE, (ROWS - 15_000) / 250), "runs of different rates"),
        (ROWS / 10, "no rate of raw EEG"),
        (1.7e12, "time column that advances.*--rate"),
    ],
    ids=["two rates", "band powers", "rounded by a spreadsheet"],
)
def test_clocks_that_give_no_rate(path, time, message):
    with pytest.raises(InputError, match=message):
        opened(write_table(path, frame().assign(time=time)))
