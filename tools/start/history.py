"""Progress from day to day, for the page."""

from collections.abc import Sequence
from statistics import mean

from bci_online.base.tasks import class_names
from bci_online.web.game import Flight

from .folder import Folder
from .summary import Summary

FEWEST_REST_S = 10.0  # Less rest than this gives no rate of false commands.


def figures(sittings: Sequence[Summary]) -> dict:
    """Pool sittings with the same tasks. The accuracy is balanced; with a single task, rest is the second class."""
    classes = class_names(sittings[0].tasks)
    hits = [[sitting.hits[name] for sitting in sittings if name in sitting.hits] for name in classes]
    trials = [sum(each.trials for each in of_class) for of_class in hits]
    decoded = [sum(each.decoded for each in of_class) for of_class in hits]
    rest_s, false = sum(s.rest_s for s in sittings), sum(s.false_commands for s in sittings)
    return {
        "trials": sum(trials),
        "hits": sum(decoded),
        "accuracy": mean(right / n for right, n in zip(decoded, trials, strict=True)) if all(trials) else None,
        "chance": 1 / len(classes),
        "false_per_minute": 60 * false / rest_s if rest_s >= FEWEST_REST_S else None,
    }


def flights(folder: Folder, tasks: Sequence[str], simulated: bool) -> list[Flight]:
    """Return the games that were played with these tasks, the oldest first."""
    alike = [
        each for each in folder.sittings()[0].values() if (each.tasks, each.simulated) == (tuple(tasks), simulated)
    ]
    return [flight for summary in alike for flight in summary.flights]


def describe_history(folder: Folder, tasks: Sequence[str]) -> dict:
    """Return every sitting for the page's table, and the daily figures of these tasks for its plots."""
    (sittings, damaged), source = folder.sittings(), folder.choices.source
    simulated, fitting = bool(source and source.simulated), folder.models_for(source) if source else []
    days: dict[str, list[Summary]] = {}
    for summary in sittings.values():
        if summary.tasks == tuple(tasks) and summary.simulated == simulated:
            days.setdefault(f"{summary.began:%Y-%m-%d}", []).append(summary)
    rows = [
        {
            "name": name,
            "began": f"{summary.began:%Y-%m-%d %H:%M}",
            "tasks": summary.tasks,
            "simulated": summary.simulated,
            "usable": summary.usable,
            "best_game": max(summary.games, default=None),
            "best_points": max((flight.points for flight in summary.flights), default=None),
            "fits": name in fitting,
            **figures([summary]),
        }
        for name, summary in reversed(sittings.items())
    ]
    return {
        "folder": str(folder.path.absolute()),
        "tasks": list(tasks),
        "simulated": simulated,
        "days": [{"day": day, **figures(of_day)} for day, of_day in days.items()],
        "sittings": rows,
        "damaged": damaged,
    }
