"""The verdict, and the report of simulated people."""

import re
from dataclasses import replace

import numpy as np
import pytest

from bci_online.base.tasks import HANDS, TaskSet
from bci_online.calibration.advice import next_step
from bci_online.calibration.cutting import cut_trials
from bci_online.calibration.pipeline import run_calibration
from bci_online.calibration.recipe import load_recipe
from bci_online.calibration.report.calibration import write_report
from bci_online.calibration.report.rhythms import measure_rhythms
from bci_online.calibration.summary import summarise
from bci_online.model.manifest import Scores
from bci_online.model.standing import verdict
from bci_online.recordings.options import ReadOptions
from bci_online.tools.demo.simulation import CLEAR, SimulatedPerson

NO_ANSWERS = {"answered": 0, "correct": None, "delay_s": None, "false_per_minute": 0.2}
FOUR = ("left", "right", "feet", "tongue")
CENTRAL = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4")


def simulated_trials(tasks, channels, count, recipe="default"):
    session = SimulatedPerson(1, 128, channels, skill=CLEAR).session(count, tasks=tasks, cued_rest=len(tasks) == 1)
    return cut_trials([session], ReadOptions(TaskSet.chosen(tasks, None, None, None)), load_recipe(recipe))


def reported(trials, path, recipe="default"):
    calibration = run_calibration(trials, load_recipe(recipe), recipe)
    write_report(calibration, next_step(calibration.model.manifest, "model.bci"), ["session.fif"], path)
    return calibration


@pytest.mark.parametrize(
    ("tasks", "scores", "grade", "words"),
    [
        (HANDS, {}, "doubtful", "--learn"),
        (HANDS, {"auc": 0.9, "usable": True}, "good", 'bci-serve --model "my model.bci"'),
        (HANDS, {"auc": 0.9, "usable": True, "warnings": ["Eyes."]}, "good", "Read the warning"),
        (("right",), {"auc": 0.9, "usable": True, "expect": NO_ANSWERS}, "doubtful", "more --false-per-minute"),
        (FOUR, {"auc": 0.7, "usable": True}, "doubtful", "Fewer tasks"),
        (HANDS, {"auc": 0.75, "p_value": 0.02}, "bad", "trials are few"),
        (HANDS, {"auc": 0.68, "p_value": 0.07}, "bad", "one hand against rest"),
        (HANDS, {"auc": 0.5, "p_value": 0.5, "rest_auc": 0.8}, "bad", "single --task"),
        (FOUR, {"auc": 0.5, "p_value": 0.5}, "bad", "Try two tasks"),
        (("feet",), {"auc": 0.5, "p_value": 0.5, "rest_auc": 0.8}, "bad", "another task"),
    ],
)
def test_the_next_step_suits_the_scores(models, tasks, scores, grade, words):
    manifest = models["default"].manifest.model_copy(update={"tasks": tasks, "scores": Scores(**scores)})
    step = next_step(manifest, "my model.bci")
    assert verdict(manifest).grade == grade
    assert words in f"{step.text} {step.command}"
    assert bool(step.command) == (grade != "bad")


@pytest.mark.parametrize(("lead", "at_c4"), [(4.0, (1 / 4, 1)), (0.0, (1 / 2, 2))])
def test_a_planted_fall_of_mu_shows_in_its_own_task_band_and_hemisphere(lead, at_c4):
    """Without a baseline, the two tasks are measured from the level midway between them."""
    trials = simulated_trials(HANDS, ("C3", "C4"), 12)
    times = (np.arange(trials.signal.shape[-1]) - trials.at(0)) / trials.rate
    mu = np.tile(10 * np.sin(2 * np.pi * 11 * times), (len(trials), 2, 1))
    mu[trials.labels == 0, 1] *= np.where(times > 0, 0.5, 1)
    signal = mu + 10 * np.sin(2 * np.pi * 22 * times)
    rhythms = measure_rhythms(replace(trials, signal=signal, lead=np.full(len(trials), lead)), trials.channels)
    for label, expected in enumerate(at_c4):
        ratios = np.exp(rhythms.during_task(label).mean(axis=0))
        np.testing.assert_allclose(ratios, [[1, expected], [1, 1]], rtol=0.05)


def test_the_report_of_four_tasks_in_a_browser(page, tmp_path):
    calibration = reported(simulated_trials(FOUR, CENTRAL, 24), tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    titles, scores = page.locator("h2").all_inner_texts(), calibration.model.manifest.scores
    assert titles[0].startswith("It works")
    assert titles.index("Channels") < titles.index("Mu and beta over each hemisphere") < titles.index("CSP patterns")

    def table(title):
        rows = page.locator("section", has=page.get_by_role("heading", name=title)).locator("tr").all_inner_texts()
        return [row.split("\t") for row in rows[1:]]

    confusion = {cued: list(map(int, counts)) for cued, *counts, _ in table("confused")}
    assert confusion == {cued: list(row.values()) for cued, row in scores.confusion.items()}
    assert [row[0] for row in table("Mu and beta")] == ["left hand", "right hand", "feet", "tongue"]
    assert sum(int(row[1].removesuffix("%")) for row in table("relies on")) == pytest.approx(100, abs=2)
    text = page.inner_text("body")
    assert scores.advice in text
    assert ("Advice", scores.advice) in summarise(calibration)
    assert "frontal" not in text
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


@pytest.mark.parametrize(
    ("tasks", "channels", "recipe"), [(("right",), ("C3", "C4"), "default"), (HANDS, (*CENTRAL, "Fz"), "paper")]
)
def test_the_report_speaks_only_of_what_there_is(tasks, channels, recipe, tmp_path):
    reported(simulated_trials(tasks, channels, 12, recipe), tmp_path / "report.html", recipe)
    text = re.sub(r'src="[^"]*"', "", (tmp_path / "report.html").read_text("utf-8"))
    assert ("frontal" in text) == ("Fz" in channels)
    assert ("<td>rest</td>" in text) == (len(tasks) == 1)
    assert len(tasks) > 1 or "of them correct" not in text
    assert ("What the model relies on" in text) == (recipe == "default")
    assert "Taken for" not in text
