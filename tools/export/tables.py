"""The exported tables. dictionary.toml names their columns, and no other column is written."""

import tomllib
from importlib.resources import files
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from bci_online.base.tasks import REST

from ..start.history import figures
from ..start.summary import Hits, Summary
from .measures import MEASURES
from .sittings import Sitting

_COLUMNS = tomllib.loads(files(__package__).joinpath("dictionary.toml").read_text("utf-8"))
TABLES = {
    "sittings.csv": _COLUMNS["who"] | _COLUMNS["sittings"] | _COLUMNS["measures"],
    "trials.csv": _COLUMNS["who"] | _COLUMNS["trials"] | _COLUMNS["measures"],
    "deviations.csv": _COLUMNS["who"] | _COLUMNS["deviations"],
}
KEY = ["person", "sitting"]


class Exported(NamedTuple):
    """What one sitting's folder gave."""

    sitting: Sitting
    trials: pd.DataFrame
    channels: int
    rate: float
    minutes: float


def dictionary() -> pd.DataFrame:
    rows = [(table, *column) for table, columns in TABLES.items() for column in columns.items()]
    return pd.DataFrame(rows, columns=["table", "column", "description"])


def trial_table(done: list[Exported]) -> pd.DataFrame:
    rows = [_who(each.sitting) | row for each in done for row in each.trials.to_dict("records")]
    table = pd.DataFrame(rows, columns=list(TABLES["trials.csv"]))
    table["trial"] = table.groupby(KEY).cumcount() + 1
    hands = [table.task == "right", table.task == "left"]
    for measure in MEASURES:
        c3, c4 = table[f"{measure}_c3"].astype(float), table[f"{measure}_c4"].astype(float)
        table[measure] = np.select(hands, [c3, c4], (c3 + c4) / 2)
        if measure.endswith("_erd"):
            table[measure.replace("_erd", "_laterality")] = np.select(hands, [c4 - c3, c3 - c4], np.nan)
    return table


def sitting_table(done: list[Exported], trials: pd.DataFrame) -> pd.DataFrame:
    """The hits are counted by the function that gives the page its figures."""
    rows = []
    for _, group in groupby(done, lambda each: (each.sitting.person, each.sitting.number)):
        parts = list(group)
        first, studies = parts[0], [part.sitting.study for part in parts if part.sitting.study]
        facts = {
            "tasks": " ".join(first.sitting.summary.tasks),
            "simulated": first.sitting.summary.simulated,
            "finished": studies[-1].finished if studies else None,
            "deviations": sum(len(study.deviations) for study in studies),
            "channels": first.channels,
            "rate_hz": first.rate,
            "minutes": sum(part.minutes for part in parts),
        }
        rows.append(_who(first.sitting) | facts | figures([_summary(part) for part in parts]))
        if studies and studies[0].protocol["study"]["feedback"] != "decoder":
            rows[-1]["chance"] = np.nan
    flags = trials[KEY].assign(artefacts=trials.artefact.eq(True), clean_trials=is_clean_task(trials))
    means = trials[is_clean_task(trials)].groupby(KEY)[list(_COLUMNS["measures"])].mean()
    table = pd.DataFrame(rows).join(flags.groupby(KEY).sum(), KEY).join(means, KEY)
    table = table.fillna({"artefacts": 0, "clean_trials": 0})
    return table[list(TABLES["sittings.csv"])].astype({"accuracy": float, "false_per_minute": float})


def _summary(part: Exported) -> Summary:
    """A study goes on from its table of trials, and a kill can leave the summary one trial ahead of that."""
    if not part.sitting.study or "outcome" not in part.trials:
        return part.sitting.summary
    by_task = part.trials.outcome.eq("hit").groupby(part.trials.task)
    hits = {task: Hits(decoded=own.sum(), trials=len(own)) for task, own in by_task}
    return part.sitting.summary.model_copy(update={"hits": hits})


def deviation_table(sittings: list[Sitting]) -> pd.DataFrame:
    rows = [
        _who(sitting) | {"block": deviation.block, "deviation": deviation.what}
        for sitting in sittings
        for deviation in (sitting.study.deviations if sitting.study else ())
    ]
    return pd.DataFrame(rows, columns=list(TABLES["deviations.csv"]))


def is_clean_task(trials: pd.DataFrame) -> pd.Series:
    return trials.artefact.eq(False) & (trials.task != REST)


def _who(sitting: Sitting) -> dict:
    when = {"sitting": sitting.number, "day": sitting.day, "date": sitting.date.isoformat()}
    return {"person": sitting.person, "group": sitting.group, **when}
