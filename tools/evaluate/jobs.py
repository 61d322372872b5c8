"""The work, in pieces that run in parallel and are kept, so that an interrupted run resumes."""

import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from bci_online import __version__
from bci_online.base.errors import InputError
from bci_online.base.files import write_atomically
from bci_online.calibration.bursts.catalogue import BurstCatalogue
from bci_online.calibration.bursts.kernels import BurstSample, fit_kernels
from bci_online.calibration.people import Person
from bci_online.calibration.progress import Progress
from bci_online.calibration.recipe import load_recipe

from .own import is_own, source_digest
from .pieces import Result, evaluate_piece, pieces
from .plan import Plan, Prediction, Row
from .subject import Subject

Runner = Callable[[Callable, list[tuple]], Iterator[Any]]
_latest: dict[str, Subject] = {}  # by fingerprint, since a process often gets several pieces of one person in a row


class Evaluation(NamedTuple):
    results: pd.DataFrame
    predictions: pd.DataFrame
    failed: dict[str, str]  # the reason for each person who could not be evaluated


def local_runner(n_jobs: int) -> Runner:
    def run(function: Callable, tasks: list[tuple]) -> Iterator[Any]:
        return Parallel(n_jobs, return_as="generator_unordered", batch_size=1)(
            delayed(function)(*task) for task in tasks
        )

    return run


def dask_runner(address: str) -> Runner:
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise InputError('--dask needs the dask extra: pip install ".[dask]" in the project\'s folder.') from error

    def run(function: Callable, tasks: list[tuple]) -> Iterator[Any]:
        try:
            client = Client(address, timeout=10)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address}. Check the address, or drop --dask.") from error
        with client:
            for future in as_completed([client.submit(function, *task, pure=False) for task in tasks]):
                yield future.result()

    return run


def _work(person: Person, piece: str, plan: Plan, fingerprint: str) -> tuple[str, str, Result | str]:
    """Return the result of one piece, or why this person has none."""
    try:
        with threadpool_limits(1):
            if not (subject := _latest.get(fingerprint)):
                _latest.clear()
                subject = _latest[fingerprint] = Subject(person, plan)
            return person.name, piece, evaluate_piece(subject, piece)
    except InputError as error:
        return person.name, piece, str(error)


def _fingerprint(person: Person, plan: Plan) -> str:
    """Return a word that changes with the data, the settings or the release, so that nothing stale is resumed."""
    digest = hashlib.sha256(repr((replace(person, files=()), replace(plan, kernels=None), __version__)).encode())
    digest.update(b"" if plan.kernels is None else plan.kernels.round(9).tobytes())
    for file in map(Path, person.files):
        # A header's data file and BIDS sidecars share the start of its name.
        stem = file.name.partition(".")[0].removesuffix("_eeg")
        for part in sorted(other for other in file.parent.glob("*") if other.name.startswith(stem) and other.is_file()):
            digest.update(repr((part.name, part.stat().st_size, part.stat().st_mtime_ns)).encode())
    return digest.hexdigest()[:20]


def evaluate(people: list[Person], plan: Plan, folder: Path, run: Runner, progress: Progress) -> Evaluation:
    (folder / "parts").mkdir(parents=True, exist_ok=True)
    prints = {person.name: _fingerprint(person, plan) for person in people}
    words = {piece: source_digest(piece, plan.folder) if is_own(piece) else piece for piece in pieces(plan)}
    paths = {
        (name, piece): folder / "parts" / f"{prints[name]}-{words[piece]}.json" for name in prints for piece in words
    }
    tasks = [
        (person, piece, plan, prints[person.name])
        for person in people
        for piece in words
        if not paths[person.name, piece].exists()
    ]
    done_before = len(paths) - len(tasks)
    stage = f"Resuming after {done_before} of {len(paths)} parts" if done_before else "Evaluating"
    failed: dict[str, str] = {}
    progress(stage, 0, len(tasks))
    for done, (name, piece, result) in enumerate(run(_work, tasks), 1):
        if isinstance(result, str):
            failed[name] = result
        else:
            write_atomically(paths[name, piece], json.dumps(result).encode())
        progress(stage, done, len(tasks))
    _latest.clear()
    if len(failed) == len(people):
        raise InputError(next(iter(failed.values())))
    parts = [(name, Result(*json.loads(path.read_text()))) for (name, _), path in paths.items() if name not in failed]
    rows = [(name, *row) for name, part in parts for row in part.rows]
    predictions = [(name, *row) for name, part in parts for row in part.predictions]
    return Evaluation(
        pd.DataFrame(rows, columns=["subject", *Row._fields]),
        pd.DataFrame(predictions, columns=["subject", *Prediction._fields]),
        failed,
    )


def _sample(person: Person, plan: Plan) -> tuple[str, BurstSample | None]:
    try:
        aside = Subject(person, plan, set_aside=True).aside
    except InputError:  # reported when this person's turn comes
        return person.name, None
    return person.name, BurstCatalogue(aside, load_recipe("paper")).sample(np.arange(len(aside)))


def with_pooled_kernels(people: list[Person], plan: Plan, run: Runner) -> Plan:
    """Give the plan kernels from a share of everyone's trials, as published."""
    found = dict(run(_sample, [(person, plan) for person in people]))
    samples = [sample for person in people if (sample := found[person.name])]
    if len({sample.waveforms.shape[1] for sample in samples}) > 1:
        raise InputError("Pooled kernels need everyone at one sampling rate. Leave some out, or use --kernels person.")
    if not samples:
        return plan
    return replace(plan, kernels=fit_kernels(BurstSample.pooled(samples), load_recipe("paper").kernels).kernels)
