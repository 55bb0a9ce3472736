"""The formats of amplifiers and toolboxes, read by MNE and by wfdb."""

import re
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from .._errors import DatasetError, some
from .._signals import SIGNAL_TYPES, note
from .._units import NO_UNIT, VOLT, assemble, volts
from ._columns import name_channels, rate
from ._names import choose, kind_of
from ._options import Options, check_shape

Opener = Callable[..., Any]
_NEEDED: dict[str, dict[str, Any]] = {"bci2k": {"preload": True}, "nicolet": {"ch_type": "eeg"}}


@contextmanager
def quiet() -> Iterator[None]:
    import mne

    with mne.use_log_level("error"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def read_mne(
    path: Path, options: Options, reader: str, samples: bool = True, opener: Opener | None = None
) -> Any:
    """An MNE object, or a list of the averages in one file. Without `samples`, it may be lazy."""
    with quiet(), _lower_case(path) as local:
        opener = opener or (lambda **extra: _open(local, reader, **extra))
        if reader in ("edf", "bdf"):
            return _read_edf(path, options, opener, samples)
        opened = opener()
        if reader == "brainvision":
            _check_brainvision(path, opened)
        if reader == "bci2k":
            _calibrate_bci2000(path, opened)
        if isinstance(opened, list):
            return [_finish(path, average, options, samples) for average in opened]
        opened = _finish(path, opened, options, samples)
        if local != path and samples and hasattr(opened, "filenames"):
            # Cropping checks that these exist, and the links are about to go.
            opened.filenames = [None] * len(opened.filenames)
        return opened


@contextmanager
def _lower_case(path: Path) -> Iterator[Path]:
    """The file under a name that the libraries accept: some readers refuse .VHDR or .SET."""
    if path.suffix.islower() or path.suffix.lower() not in (
        ".vhdr",
        ".set",
        ".fif",
        ".cnt",
        ".hea",
    ):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        for file in path.absolute().parent.iterdir():
            for name in {file.name, file.stem + file.suffix.lower()}:
                if not (link := Path(folder, name)).is_symlink():
                    link.symlink_to(file)
        yield Path(folder, path.stem + path.suffix.lower())


def _open(path: Path, reader: str, **extra: Any) -> Any:
    import mne

    if reader == "fif":
        kind = mne.what(path)
        if kind == "epochs":
            return mne.read_epochs(path)
        if kind == "evoked":
            averages = [one for one in mne.read_evokeds(path) if one.kind == "average"]
            return averages[0] if len(averages) == 1 else averages
        return _whole_fif(path)
    try:
        extra |= _NEEDED.get(reader, {})
        if reader == "mne":
            return mne.io.read_raw(path)
        return getattr(mne.io, f"read_raw_{reader}")(path, **extra)
    except TypeError as error:
        if reader == "eeglab" and "trials" in str(error):
            return mne.read_epochs_eeglab(path)
        raise
    except ImportError as error:
        raise DatasetError(f"{path} needs another package, to install with pip: {error}") from None


def _whole_fif(path: Path) -> Any:
    import mne

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        raw = mne.io.read_raw_fif(path, verbose="warning")
    if any("Invalid tag" in str(warning.message) for warning in caught):
        raise DatasetError(f"{path} is cut short. Copy or export it again.")
    return raw


def _finish(path: Path, instance: Any, options: Options, samples: bool) -> Any:
    """Choose the channels, tell the signals from the rest, and apply the user's unit."""
    rate(path, instance.info["sfreq"], options)
    kept = choose(path, instance.ch_names, options)
    if not samples:
        return instance
    length = instance.n_times if hasattr(instance, "n_times") else len(instance.times)
    check_shape(path, len(kept), int(length))
    instance.pick(kept)
    if hasattr(instance, "load_data"):
        instance.load_data()
    units = [channel["unit"] for channel in instance.info["chs"]]
    types = dict(zip(instance.ch_names, instance.get_channel_types(), strict=True))
    if options.channels is None:
        # Most formats have no types, and MNE then calls every channel EEG.
        changes = {name: kind_of(name) for name, kind in types.items() if kind == "eeg"}
    else:
        changes = {name: "eeg" for name, kind in types.items() if kind not in SIGNAL_TYPES}
    instance.set_channel_types({k: v for k, v in changes.items() if v}, on_unit_change="ignore")
    for channel, unit in zip(instance.info["chs"], units, strict=True):
        channel["unit"] = unit
    if factor := volts(options.unit or ""):
        for n, kind in enumerate(instance.get_channel_types()):
            if units[n] == NO_UNIT and kind != "stim":
                _rescale(instance, n, factor)
    return instance


def _rescale(instance: Any, position: int, factor: float, offset: float = 0) -> None:
    instance.apply_function(lambda x: (x - offset) * factor, picks=[position])
    instance.info["chs"][position]["unit"] = VOLT


def _check_brainvision(path: Path, raw: Any) -> None:
    """MNE takes the length from the size of the data file, whatever is missing from it."""
    header = path.read_bytes().decode("latin-1")
    if re.search(r"(?im)^DataFormat=BINARY", header) and path.suffix.lower() == ".vhdr":
        frame = len(raw.ch_names) * (2 if re.search(r"(?im)^BinaryFormat=U?INT_16", header) else 4)
        stated = re.search(r"(?im)^DataPoints=(\d+)", header)
        size = Path(raw.filenames[0]).stat().st_size
        if size < frame * int(stated[1]) if stated else size % frame:
            raise DatasetError(f"{path}: its data file is cut short. Copy or export it again.")


def _calibrate_bci2000(path: Path, raw: Any) -> None:
    """Apply the header's gains and names: MNE calls the converter's counts volts."""
    with path.open("rb") as file:
        header = file.read(1 << 20).decode("latin-1")
    count = raw.get_channel_types().count("eeg")

    def parameter(name: str) -> list[str]:
        found = re.search(rf"\b{name}= +{count} +([^\r\n]*)", header)
        return found[1].split()[:count] if found else []

    gains = [re.fullmatch(r"([-+.\de]+)(\D*)", text) for text in parameter("SourceChGain")]
    offsets = parameter("SourceChOffset") or ["0"] * count
    for n, gain in enumerate(gains or [None] * count):
        if gain and (unit := volts(gain[2].replace("mu", "u") or "uV")):
            _rescale(raw, n, float(gain[1]) * unit, float(offsets[n]))
        else:
            raw.info["chs"][n]["unit"] = NO_UNIT
    if len(set(names := parameter("ChannelNames"))) == count:
        raw.rename_channels(dict(zip(raw.ch_names, map(unquote, names), strict=False)))


def _edf_header(path: Path) -> tuple[list[tuple[str, int]], bool]:
    """Each signal's unit and samples in a record, and whether records may leave gaps.

    MNE reads a file that is cut short without complaint, and takes an unknown unit for volts.
    """
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(256)
        count = head[252:256].strip(b" \0")
        if head[:1] not in (b"0", b"\xff") or (len(head) == 256 and not count.isdigit()):
            raise DatasetError(f"{path} has no EDF or BDF header. Check dataset.reader.")
        signals = int(count or 0)
        rest = file.read(256 * signals)
    if len(head) + len(rest) < 256 * (signals + 1):
        raise DatasetError(f"{path} is cut short within its header. Copy or export it again.")

    def fields(offset: int, width: int) -> list[str]:
        starts = range(offset * signals, (offset + width) * signals, width)
        return [rest[n : n + width].decode("latin-1").strip(" \0") for n in starts]

    lengths = [int(text) for text in fields(216, 8)]
    records = int(head[236:244].strip(b" \0"))
    expected = 256 * (signals + 1) + records * sum(lengths) * (3 if head[0] == 255 else 2)
    if size < expected:
        raise DatasetError(
            f"{path} is cut short: its header promises {expected:,} bytes, and it has {size:,}. "
            "Copy or export it again."
        )
    described = zip(fields(0, 16), fields(96, 8), lengths, strict=True)
    found = [(unit, n) for name, unit, n in described if not name.endswith("DF Annotations")]
    if not found:
        raise DatasetError(
            f"{path} has annotations but no signal, as a hypnogram does. "
            "Narrow dataset.pattern to leave it out."
        )
    return found, head[193:197] == b"DF+D"


def _read_edf(path: Path, options: Options, opener: Opener, samples: bool) -> Any:
    signals, gaps = _edf_header(path)
    extra: dict[str, Any] = {}
    try:
        raw = opener()
    except Exception as error:
        if "latin1" not in str(error):
            raise
        extra["encoding"] = "latin1"
        raw = opener(**extra)
    header = dict(zip(raw.ch_names, signals, strict=True))
    kept = [raw.ch_names[n] for n in choose(path, raw.ch_names, options)]
    # MNE brings all channels to the fastest one's rate, which should be that of a signal.
    main = [name for name in kept if options.channels or not kind_of(name)] or kept
    fastest = max(header[name][1] for name in main)
    if faster := [name for name in header if header[name][1] > fastest]:
        raw = opener(exclude=faster, exclude_after_unique=True, **extra)

    # mne-bids passes no exclusion on, so the faster channels may still be there.
    fastest = max(header[name][1] for name in raw.ch_names)
    applied = dict(zip(raw.ch_names, raw._raw_extras[0]["units"], strict=True))
    factors = {}
    for channel, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
        name = channel["ch_name"]
        if kind != "stim" and applied[name] == 1:
            if (factor := volts(header[name][0].replace("\xc2", ""))) is None:
                channel["unit"] = NO_UNIT
            elif factor != 1:
                factors[name] = factor
    if samples:
        raw = _finish(path, raw, options, samples)
        for name in factors.keys() & raw.ch_names:
            _rescale(raw, raw.ch_names.index(name), factors[name])
        if slower := [name for name in main if header[name][1] < fastest]:
            note(
                raw,
                "mixed rates",
                f"Stored at a lower rate, and interpolated to {raw.info['sfreq']:g} Hz: "
                f"{some(slower, 5)}.",
            )
        if gaps:
            note(raw, "gaps", "The file is marked discontinuous; its pieces are read end to end.")
    return raw


def read_wfdb(path: Path, options: Options) -> Any:
    import wfdb

    with _lower_case(path) as local:
        record = wfdb.rdrecord(str(local.absolute().with_suffix("")))
    if record.p_signal is None:
        raise DatasetError(f"{path} describes no signal. Narrow dataset.pattern to leave it out.")
    names, kept = name_channels(path, [name or "" for name in record.sig_name], options)
    check_shape(path, len(kept), record.sig_len)
    scales = [volts(record.units[n] or "") for n in kept]
    if not any(scales):
        scales = [volts(options.unit or "")] * len(kept)
    kinds = [
        "eeg"
        if options.channels
        else kind_of(name) or ("eeg" if one or not any(scales) else "misc")
        for name, one in zip(names, scales, strict=True)
    ]
    return assemble(record.p_signal.T[kept], rate(path, record.fs, options), names, scales, kinds)
