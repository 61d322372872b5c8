"""Which model a learnt one came from, where it is saved, and which to go on from."""

import hashlib
import itertools
import json
import logging
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ..base.errors import InputError
from ..model.bundle import MANIFEST, load_model
from ..model.model import Model
from .claims import PATIENCE_S, Claim
from .files import WholeFile

STARTER = "starter"  # its origin, and the stem of its files
WHAT = "What is being learnt"
_LEARNT = re.compile(r"\.learnt-(\d{1,9})$")
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Lineage:
    """All that is learnt from one model, which lies at `path`.

    `origin` is the SHA-256 of that file, and stands in each learnt model's manifest. So a new calibration under the
    old name begins a new lineage. The models are saved as `model.learnt-1.bci` and so on, or to `save`.
    """

    path: Path
    origin: str
    save: Path | None = None

    @classmethod
    def of(cls, path: Path, model: Model, save: Path | None = None) -> Self:
        """Return the lineage of a model just loaded from `path`. A learnt one keeps its own, unless it was renamed."""
        if _LEARNT.search(path.stem) and model.manifest.origin:
            return cls(path, model.manifest.origin, save)
        return cls(path, hashlib.sha256(path.read_bytes()).hexdigest(), save)

    @classmethod
    def of_starter(cls, save: Path | None = None, suffix: str = "") -> Self:
        return cls(Path(f"{STARTER}{suffix}.bci"), STARTER, save)

    def file(self) -> WholeFile:
        """Return the file for one start's learning. A numbered name is taken only when there is something to save."""
        if not self.save:
            return WholeFile(WHAT, Claim(self._name(1)), self._free_names, precious=True)
        claim = Claim(self.save)
        if not claim.take(PATIENCE_S):
            raise InputError(f"Another program is saving to {self.save}. Stop it, or choose another name with --save.")
        return WholeFile(WHAT, claim, precious=True)

    def furthest(self, model: Model) -> Model | None:
        """Return the saved model with the most trials that comes from `model` and opens."""
        files = [self.save] if self.save else [path for _, path in sorted(self._saved().items(), reverse=True)]
        manifests = {path: manifest for path in files if (manifest := _peek(path))}
        for path in sorted(manifests, key=lambda path: -manifests[path][1]):
            origin, trials = manifests[path]
            if origin != self.origin or trials < sum(model.manifest.scores.trials.values()):
                continue
            try:
                learnt = load_model(path)
            except (InputError, OSError) as error:
                log.warning("Passed over: %s", error)
                continue
            if learnt.tasks == model.tasks:
                log.info("Going on from %s.", path)
                return learnt
        log.info("Nothing has been learnt from this model yet, so learning begins with it.")
        return None

    def _name(self, number: int) -> Path:
        return self.path.with_name(f"{_LEARNT.sub('', self.path.stem)}.learnt-{number}.bci")

    def _saved(self) -> dict[int, Path]:
        numbers = (int(found[1]) for path in self.path.parent.iterdir() if (found := _LEARNT.search(path.stem)))
        return {number: self._name(number) for number in numbers if self._name(number).exists()}

    def _free_names(self) -> Iterator[Path]:
        return map(self._name, itertools.count(max(self._saved(), default=0) + 1))


def _peek(path: Path) -> tuple[str, int] | None:
    """Return a bundle's origin and number of trials without loading it, since a service gathers hundreds."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open(MANIFEST) as file:
            manifest = json.loads(file.read(2**20))
        return str(manifest.get("origin", "")), int(sum(manifest["scores"]["trials"].values()))
    except FileNotFoundError:
        return None
    except Exception as error:
        log.warning("Passed over: %s is damaged or not a model (%s).", path, error)
        return None
