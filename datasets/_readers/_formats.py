"""Which reader a file needs, and which other files belong to it."""

import re
from pathlib import Path
from typing import Any

from .._errors import DatasetError, some
from ._arrays import read_mat, read_numpy
from ._columns import oriented, to_raw
from ._devices import read_mne, read_wfdb
from ._options import GIB, MAX_FILE_BYTES, Options, check_bytes
from ._table import read_table

READERS = {
    **dict.fromkeys([".csv", ".tsv", ".txt", ".tab", ".asc", ".dat"], "text"),
    **dict.fromkeys([".xlsx", ".xlsm", ".xls", ".ods"], "xlsx"),
    **dict.fromkeys([".npy", ".npz"], "numpy"),
    **dict.fromkeys([".vhdr", ".ahdr"], "brainvision"),
    **dict.fromkeys([".fif", ".fif.gz"], "fif"),
    **dict.fromkeys([".cdt", ".dap"], "curry"),
    ".mat": "mat",
    ".hea": "wfdb",
    ".edf": "edf",
    ".bdf": "bdf",
    ".gdf": "gdf",
    ".set": "eeglab",
    ".eeg": "nihon",
    ".lay": "persyst",
    ".data": "nicolet",
    **dict.fromkeys([".cnt", ".mff", ".mefd", ".nxe", ".nedf", ".ns3"], "mne"),
    **dict.fromkeys([".sqd", ".con", ".ds", ".snirf"], "mne"),
}
FOLDERS = (".mff", ".mefd", ".ds")
# For each kind of header, the files of the same name that hold its samples or its events.
_COMPANIONS = {
    ".vhdr": (".eeg", ".vmrk", ".dat"),
    ".ahdr": (".eeg", ".amrk", ".dat"),
    ".set": (".fdt",),
    ".hea": (".dat", ".mat"),
    ".lay": (".dat",),
    ".dap": (".dat", ".rs3", ".cef"),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef"),
    ".eeg": (".21e", ".pnt", ".log"),
    ".data": (".head",),
}
_OWN = ("text", "xlsx", "mat", "numpy", "wfdb")


def suffix(path: Path) -> str:
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def _sibling(path: Path, ending: str) -> Path | None:
    spellings = (path.with_name(path.stem + ending), path.with_name(path.stem + ending.upper()))
    return next((file for file in spellings if file.is_file()), None)


def header_of(path: Path) -> Path:
    """The file through which this one is read: x.vhdr for x.eeg, and mostly itself."""
    for ending, others in _COMPANIONS.items():
        if suffix(path) in others and (header := _sibling(path, ending)):
            return header_of(header)
    return path


def companions(path: Path) -> list[Path]:
    """The other files that reading this one opens."""
    ending = suffix(path)
    files = [_sibling(path, other) for other in _COMPANIONS.get(ending, ())]
    if ending in (".vhdr", ".ahdr", ".hea", ".lay") and path.is_file():
        with path.open("rb") as file:
            text = file.read(1 << 20).decode(errors="replace")
        named = r"(?m)^([^#\s]\S*)" if ending == ".hea" else r"(?im)^(?:Data|Marker)?File=(.+?)\s*$"
        for name in dict.fromkeys(re.findall(named, text)):
            files.append(path.parent / name)
            # The segments of a WFDB record have headers of their own.
            files += [path.parent / f"{name}{end}" for end in (".hea", ".dat") if ending == ".hea"]
    elif ending == ".set" and not any(files):
        # A renamed .set still points, from deep inside, at the .fdt of its old name.
        files += [f for f in sorted(path.parent.glob("*.fdt")) if not _sibling(f, ".set")]
    elif ending == ".fif" and path.is_file() and path.stat().st_size > GIB:
        files += [path.with_stem(f"{path.stem}-{n}") for n in range(1, 10)]
    return [file for file in dict.fromkeys(files) if file and file != path and file.is_file()]


def reader_of(path: Path, options: Options) -> str:
    """The name of the reader for a file, after checking that it may be read at all."""
    if not path.exists():
        raise DatasetError(f"{path} does not exist, or is a link to nothing. Check the path.")
    if path.is_file():
        check_bytes(path, path.stat().st_size, MAX_FILE_BYTES)
    if options.reader != "auto":
        return _named(str(options.reader).lower())
    ending = suffix(path)
    if ending in (".pkl", ".pickle", ".joblib", ".pt"):
        raise DatasetError(
            f"{path} is a pickle, which is never loaded because it can run code. "
            "Save the signal as .npy, .mat or .csv."
        )
    if ending == ".dat":
        return _dat_reader(path)
    if ending in (".fdt", ".vmrk") or (ending == ".eeg" and not _is_nihon(path)):
        raise DatasetError(
            f"{path} has no header beside it ({'.set' if ending == '.fdt' else '.vhdr'}), which "
            "holds its rate and channels. Put that in the same folder, under the same name."
        )
    if ending not in READERS:
        raise DatasetError(
            f"{path}: no reader is known for {ending or 'a file without an extension'}. Name one, "
            "as in dataset.reader=text, or narrow dataset.pattern to leave the file out."
        )
    return READERS[ending]


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(2000)


def _is_nihon(path: Path) -> bool:
    return bool(re.match(rb"(EEG|QI|DAE)-\d", _head(path)))


def _dat_reader(path: Path) -> str:
    head = _head(path)
    if head.startswith((b"BCI2000V=", b"HeaderLen=")):
        return "bci2k"
    if head.startswith((b"\xff\xfe", b"\xfe\xff")) or not re.search(rb"[\x00-\x08\x0e-\x19]", head):
        return "text"
    raise DatasetError(
        f"{path} is binary and has no header beside it (.hea for WFDB, .vhdr for BrainVision, "
        ".lay for Persyst, .dap for Curry), so its rate and channels are unknown. "
        "Put the header in the same folder, or name the format with dataset.reader."
    )


def _named(reader: str) -> str:
    reader = {"csv": "text", "tsv": "text", "matlab": "mat", "bci2000": "bci2k"}.get(reader, reader)
    if reader in _OWN:
        return reader
    import mne

    known = [name.removeprefix("read_raw_") for name in dir(mne.io) if "read_raw_" in name]
    if reader not in known:
        raise DatasetError(
            f"dataset.reader must be one of auto, {some([*_OWN, *known], 60)}, got {reader!r}."
        )
    return reader


def read(path: Path, options: Options, samples: bool = True) -> Any:
    """The MNE object in a file, or a list of them if it holds several averages."""
    reader = reader_of(path, options)
    if reader in ("text", "xlsx"):
        return to_raw(oriented(read_table(path, options), options), options)
    if reader in _OWN:
        return {"mat": read_mat, "numpy": read_numpy, "wfdb": read_wfdb}[reader](path, options)
    return read_mne(path, options, reader, samples)
