"""bci-evaluate on simulated recordings with planted bursts."""

import pandas as pd
import pytest

from bci_online.calibration.people import Person
from bci_online.recordings.options import ReadOptions
from bci_online.tools.evaluate.pieces import piece_rows
from bci_online.tools.evaluate.plan import make_plan
from bci_online.tools.evaluate.subject import Subject
from tests.support.planted import planted_raw
from tests.tools.test_evaluate import QUICK, value

HANDS = {"left": ["C4"], "right": ["C3"]}


def rows_of(raw, methods, piece, **settings):
    plan = make_plan([QUICK, settings], methods, ReadOptions(), shuffle=False)
    return pd.DataFrame(piece_rows(Subject(Person("p", [raw]), plan), piece))


def over_the_task(rows, method):
    return value(rows[rows.time_s == 4], "growing", method, "auc")


def test_the_rate_methods_decode_planted_bursts_and_know_nothing_before_the_cue():
    rows = rows_of(planted_raw(HANDS), "rate_waveform,rate_amplitude,beta_power", "rates")
    for method in ("rate_waveform", "rate_amplitude", "beta_power"):
        assert over_the_task(rows, method) > 0.9
        assert value(rows, "before_cue", method, "auc") == pytest.approx(0.5, abs=0.25)


@pytest.mark.parametrize(("method", "piece"), [("beta", "spatial"), ("tangent", "tangent")])
def test_a_trial_that_gives_the_next_away_shows_before_the_cue(method, piece):
    raw = planted_raw(HANDS, shuffled=False)
    signal = raw.get_data()
    for cue in raw.annotations:  # the rebound after a trial, in the hemisphere that it had made quiet
        start, stop = raw.time_as_index([cue["onset"] + 4.5, cue["onset"] + 6.5])
        signal[raw.ch_names.index(HANDS[cue["description"]][0]), start:stop] *= 1.5
    raw[:] = signal
    rows = rows_of(raw, method, piece)
    assert value(rows, "before_cue", method, "auc") > 0.9
    assert value(rows, "data", method, "cue_changes") == 1
