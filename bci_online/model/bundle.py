"""The model file: a zip of `manifest.json` and `.npy` arrays. Nothing in it is executed."""

import hashlib
import io
import json
import lzma
import math
import os
import tokenize
import zipfile
import zlib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from ..base import limits
from ..base.errors import InputError
from ..base.files import require_file, write_atomically
from ..base.strict import explain
from . import format1, format3
from .manifest import FORMAT_VERSION, Manifest
from .model import Model

MANIFEST = "manifest.json"
# What zipfile, json and numpy's header parser raise on damaged bytes.
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, tokenize.TokenError)
_MISREAD = (ValueError, IndexError, TypeError, SyntaxError, EOFError, RuntimeError, OSError)


def save_model(model: Model, path: str | os.PathLike) -> Path | None:
    """Write a model bundle, in one step or not at all.

    Parameters
    ----------
    model : Model
    path : path-like
        A file that is already there is kept beside it, as `NAME.previous-1.bci`.

    Returns
    -------
    Path or None
        Where the previous file was kept.
    """
    return write_atomically(Path(path), bundle_bytes(model), keep_previous=True)


def bundle_bytes(model: Model) -> bytes:
    members = {}
    for name, array in model.named_arrays().items():
        buffer = io.BytesIO()
        np.save(buffer, np.asarray(array, "<f8", order="C"), allow_pickle=False)
        members[f"{name}.npy"] = buffer.getvalue()
    manifest = model.manifest.model_dump(mode="json")
    manifest["checksums"] = {name: _digest(content) for name, content in members.items()}
    manifest["checksums"][MANIFEST] = _manifest_digest(manifest)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in {MANIFEST: json.dumps(manifest, indent=1).encode(), **members}.items():
            # ZipInfo's fixed date keeps equal models byte for byte equal. The numbers would hardly compress.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_STORED)
    return buffer.getvalue()


def load_model(path: str | os.PathLike) -> Model:
    """Read and check a model bundle of this release or of any earlier one.

    Parameters
    ----------
    path : path-like

    Returns
    -------
    Model

    Raises
    ------
    InputError
        If the file is missing, damaged, altered, too new or too large.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"There is no model at {path}. Make one with bci-calibrate, or name one with --model.")
    require_file(path, "model", limits.BUNDLE_BYTES)
    try:
        with zipfile.ZipFile(path) as archive:
            return _read(archive)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (*_DAMAGE, *_MISREAD) as error:
        raise InputError(
            f"{path} is truncated, damaged or not a model bundle ({error}). Copy it again or calibrate again."
        ) from error


def _read(archive: zipfile.ZipFile) -> Model:
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > limits.BUNDLE_BYTES:
        raise InputError(f"it unpacks to {unpacked:,} bytes, over the limit of {limits.BUNDLE_BYTES:,}.")
    raw = json.loads(_member(archive, MANIFEST, limits.TEXT_SETTINGS_BYTES))
    version = raw.get("format_version") if isinstance(raw, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"its format, {version}, is newer than this release reads. Upgrade bci-online.")
    try:
        manifest = _manifest(raw, version)
    except ValidationError as error:
        raise InputError(f"its manifest is invalid ({explain(error)}). Calibrate again.") from error

    @cache
    def read_array(name: str) -> np.ndarray:
        content = _member(archive, f"{name}.npy", limits.BUNDLE_BYTES)
        _verify(manifest, f"{name}.npy", _digest(content))
        return _parse_array(name, content)

    _verify(manifest, MANIFEST, _manifest_digest(raw))
    unsigned = manifest.model_copy(update={"checksums": {}})
    if version == 1:
        return format1.migrate(unsigned, read_array)
    present = {name.partition(".")[0] for name in manifest.checksums}
    return (format3.migrate if version in (2, 3) else Model.from_arrays)(unsigned, present, read_array)


def _manifest(stored: Any, version: object) -> Manifest:
    if version not in (1, 2, 3):
        return Manifest.model_validate(stored)
    return format3.current_manifest(format1.manifest_fields(stored) if version == 1 else stored)


def _member(archive: zipfile.ZipFile, name: str, limit: int) -> bytes:
    if name not in archive.namelist():
        raise InputError(f"it holds no {name}, so it is incomplete or not a model bundle. Calibrate again.")
    member = archive.getinfo(name)
    if member.file_size > limit or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"its {name} is over the limit of {limit:,} bytes or packed in an unsupported way.")
    with archive.open(member) as file:
        return file.read(member.file_size)  # never more than it claims


def _parse_array(name: str, content: bytes) -> np.ndarray:
    file = io.BytesIO(content)
    np.lib.format.read_magic(file)
    shape, fortran, dtype = np.lib.format.read_array_header_1_0(file)
    if dtype != "<f8" or fortran or math.prod(shape) * 8 != len(content) - file.tell():
        raise InputError(f"{name} claims to be {dtype} of shape {shape}, which is not what it holds. Calibrate again.")
    return np.frombuffer(content, "<f8", offset=file.tell()).reshape(shape).astype(float)


def _verify(manifest: Manifest, name: str, digest: str) -> None:
    if manifest.checksums.get(name) != digest:
        raise InputError(f"{name} fails its checksum, so it was altered or damaged. Copy it again or calibrate again.")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _manifest_digest(manifest: dict) -> str:
    others = {name: digest for name, digest in manifest.get("checksums", {}).items() if name != MANIFEST}
    return _digest(json.dumps(manifest | {"checksums": others}, sort_keys=True).encode())
