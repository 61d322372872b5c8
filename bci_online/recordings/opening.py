"""Which reader a file goes to, and why it cannot be read: its format, a missing package, or damage."""

import re
from pathlib import Path

from ..base.errors import InputError
from ..base.files import require_file
from .formats.sidecars import apply_bids
from .options import ReadOptions
from .recording import Recording

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".easy")
XDF_SUFFIXES = (".xdf", ".xdf.gz", ".xdfz")
MNE_SUFFIXES = (".fif", ".fif.gz", ".edf", ".bdf", ".gdf", ".vhdr", ".set", ".cnt")
SUFFIXES = (*MNE_SUFFIXES, *XDF_SUFFIXES, ".csv", ".txt", ".easy")  # those that are looked for in a folder
SIDECAR_ENDINGS = ("_events.tsv", "_channels.tsv", "_intervalmarker.csv")
FORMATS = "FIF, EDF, BDF, GDF, BrainVision, EEGLAB, BCI2000, ANT, XDF and CSV are read."

_ARRAYS = """holds arrays in no fixed layout, so it does not tell its rate, channels and cues. Load it in Python, \
with volts as (channels, samples) and onsets in seconds, and save it as FIF:
    raw = mne.io.RawArray(volts, mne.create_info(names, rate, "eeg"))
    raw.set_annotations(mne.Annotations(onsets, durations, labels))
    raw.save("session_raw.fif")"""
_UNSUPPORTED = {
    (".mat", ".npz", ".npy", ".h5", ".hdf5", ".pkl", ".pickle", ".json", ".parquet"): _ARRAYS,
    (".xlsx", ".xls", ".ods"): "is a spreadsheet, which is not read. Save it as CSV.",
    (".zip", ".7z", ".rar", ".tar", ".tar.gz", ".csv.gz", ".tsv.gz", ".edf.gz"): "is an archive. Unpack it first.",
    (".ov",): "is in OpenViBE's own format, which is not read. Convert it to CSV or GDF with OpenViBE.",
    (".bci",): "is a model, not a recording. Check the order of the arguments.",
}
# Files that are only a part of a recording, and the ending of the part to name.
_PARTS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
# How a file of each ending begins. One that does not was never of that format, which is other than being damaged.
_SIGNATURES = {".edf": b"0 ", ".bdf": b"\xffBIOSEMI", ".gdf": b"GDF", ".xdf": b"XDF:", ".fif": b"\x00\x00\x00\x64"}
_NUMBERS = re.compile(rb"[-+\d][-+\d.,;eE\s]{63}")  # a table without a header, under any ending
_STAND_INS = {
    rb"\s*<(!doctype html|html)": "is a web page, not the recording. Download the file itself.",
    rb"version https://git-lfs|(\.\./)*\.?git/annex/|/annex/": "is only a pointer to the recording. Fetch it with "
    "git lfs pull or datalad get.",
}


def is_bci2000(path: Path) -> bool:
    return path.suffix.lower() == ".dat" and b"HeaderLen=" in _head(path)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(64)


def open_file(path: Path, options: ReadOptions) -> Recording:
    require_file(path, "recording")
    _refuse_known(path)
    try:
        recording = _read(path, options)
        apply_bids(recording, path, options)
        return recording
    except InputError:
        raise
    except MemoryError as error:
        raise InputError(f"{path} does not fit in memory. Split it into runs.") from error
    except Exception as error:  # third-party parsers raise anything at all on a damaged file
        raise _explain(error, path) from error


def _read(path: Path, options: ReadOptions) -> Recording:
    name = path.name.lower()
    if name.endswith(TEXT_SUFFIXES) or (not name.endswith(SUFFIXES) and _NUMBERS.fullmatch(_head(path))):
        from .tables.table import read_table

        return read_table(path, options)
    if name.endswith(XDF_SUFFIXES):
        from .formats.xdf import read_xdf

        return read_xdf(path, options)
    if is_bci2000(path):
        from .formats.bci2000 import read_bci2000

        return read_bci2000(path, options)
    from .formats.mne_files import read_with_mne

    return read_with_mne(path, options)


def _refuse_known(path: Path) -> None:
    head = _head(path)
    if head.startswith(_SIGNATURES[".fif"]):  # FIF is read under any name
        return
    for pattern, message in _STAND_INS.items():
        if re.match(pattern, head, re.I):
            raise InputError(f"{path} {message}")
    for suffixes, message in _UNSUPPORTED.items():
        if path.name.lower().endswith(suffixes):
            raise InputError(f"{path} {message}")
    if path.name.lower().endswith(SIDECAR_ENDINGS):
        raise InputError(f"{path} only describes a recording. Name the file of EEG that it belongs to.")
    whole = path.with_suffix(_PARTS.get(path.suffix.lower(), path.suffix))
    if whole != path and whole.is_file() and not is_bci2000(path):
        raise InputError(f"{path} is only a part of a recording. Name {whole.name} instead.")


def _explain(error: Exception, path: Path) -> InputError:
    detail = str(error).strip().partition("\n")[0][:200] or type(error).__name__
    if isinstance(error, ImportError) or re.search(r"pip install|module \S+ is needed", str(error)):
        return InputError(f"Reading {path} needs a package that is not installed ({detail}). Install it with pip.")
    if isinstance(error, FileNotFoundError):
        missing = Path(error.filename).name if error.filename else detail
        return InputError(f"{path} needs another file, which is missing ({missing}). Copy all its parts, unrenamed.")
    if isinstance(error, PermissionError):
        return InputError(f"{error.filename} may not be read. Check its permissions.")
    if isinstance(error, NotImplementedError):
        return InputError(f"{path} is of a kind that MNE does not read ({detail}). Export it as EDF or CSV.")
    if not _head(path).startswith(_SIGNATURES.get(path.suffix.lower(), b"")):
        return InputError(f"{path} is not a recording in the format that its name says. Check its ending. {FORMATS}")
    if path.name.lower().endswith((*SUFFIXES, *TEXT_SUFFIXES)) or is_bci2000(path):
        return InputError(f"{path} is truncated or damaged ({detail}). Copy or export it again.")
    return InputError(
        f"{path} is not a recording in a supported format. {FORMATS} If it is a table of text, end its name in .csv."
    )
