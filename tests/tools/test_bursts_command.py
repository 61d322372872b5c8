import mne
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.signal import sosfiltfilt

from bci_online.calibration.signals import band_sos
from bci_online.engine.nonlinear import FEATURES
from bci_online.tools.bursts.analysis import compare_classifiers, relief
from bci_online.tools.bursts.cli import main
from bci_online.tools.bursts.detectors import envelope_bursts


def bursts(folder, *arguments):
    done = CliRunner().invoke(main, [*map(str, arguments), "-o", str(folder)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return pd.read_csv(folder / "bursts.csv"), (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("detector", ["superlet", "envelope"])
def test_table_report_and_annotations(runs, tmp_path, detector):
    (tmp_path / "c.toml").write_text("[bursts]\nchannels = []")
    table, report = bursts(
        tmp_path, *runs, "--left", "T1", "--right", "T2", "--detector", detector, "--config", tmp_path / "c.toml"
    )
    assert set(table.condition) == {"left", "right", "rest"}
    assert table.frequency_hz.between(12, 31).all()
    assert table[list(FEATURES)].notna().mean().min() > 0.99
    assert (table.duration_s[table.duration_class == "short"] < 0.1).all()
    amplitude = table[table.channel == "C4"].groupby("condition").amplitude_uv.mean()
    assert amplitude["left"] < amplitude["right"]
    assert all(words in report for words in ("duration × condition", "Relief", "Random forest", "folds by run"))
    annotations = mne.read_annotations(min((tmp_path / "annotations").iterdir()))
    np.testing.assert_allclose(
        np.sort(annotations.onset + annotations.duration / 2), table.time_s[table.run == 1], atol=1e-3
    )


def test_a_recording_without_cues(simulated_run, tmp_path):
    table, _ = bursts(tmp_path, simulated_run(1, 1), "--detector", "envelope")
    assert set(table.condition) == {"uncued"}
    assert not table.duplicated(["channel", "time_s"]).any()


def test_the_envelope_detector_finds_planted_bursts():
    time = np.arange(20_000) / 1000
    signal = np.random.default_rng(0).standard_normal(len(time)) + 5 * np.sin(42 * np.pi * time) * (time % 2 > 1.7)
    spans, _ = envelope_bursts(sosfiltfilt(band_sos((13, 30), 1000), signal), np.ones(len(time), bool))
    long = spans[spans[:, 1] - spans[:, 0] > 280].mean(axis=1) / 1000
    assert long[:9] == pytest.approx(np.arange(1.85, 18, 2), abs=0.08)


def test_relief_and_the_classifiers_find_the_telling_feature():
    labels = np.resize(["short", "long"], 120)
    features = np.random.default_rng(0).standard_normal((120, 4))
    features[:, 2] += 4 * (labels == "long")
    assert relief(features, labels).argmax() == 2
    cells = pd.DataFrame(features, columns=FEATURES).assign(duration_class=labels, unit=np.arange(120) // 12)
    assert min(compare_classifiers(cells, "duration_class").values()) > 0.85
    unit_only = cells.assign(duration_class=cells.unit % 2, teager_energy=cells.unit * 10.0)
    assert compare_classifiers(unit_only, "duration_class")["Decision tree"] < 0.6  # it would be 1 if a unit were split
