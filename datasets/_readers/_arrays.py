"""MATLAB and NumPy files: finding the signal among their variables."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import DatasetError, some
from .._text import listed, name_key, tidy
from .._units import assemble
from ._columns import is_ramp, name_channels, rate, scale, to_raw
from ._options import AXES, MAX_FILE_BYTES, Options, check_bytes, check_shape
from ._table import Table

_RATES = r"fs|srate|sfreq|fsample|sampl(e|ing)(rate|freq(uency)?)"
_NAMES = r"channels?|ch(an|annel)?(names|labels)|labels?|electrodes"
_LEAST_SAMPLES = 8


def read_mat(path: Path, options: Options) -> Any:
    import pymatreader

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return _recording(path, pymatreader.read_mat(str(path)), options)


def read_numpy(path: Path, options: Options) -> Any:
    try:
        if not zipfile.is_zipfile(path):
            return _recording(path, {"": np.load(path, mmap_mode="r", allow_pickle=False)}, options)
        with np.load(path, allow_pickle=False) as archive:
            check_bytes(path, sum(m.file_size for m in archive.zip.infolist()), MAX_FILE_BYTES)
            return _recording(path, dict(archive), options)
    except ValueError as error:
        if isinstance(error, DatasetError) or not re.search("pickle|Python objects", str(error)):
            raise
        raise DatasetError(
            f"{path} holds pickled Python objects, which are never loaded because they can run "
            "code. Save a plain numeric array with numpy.save."
        ) from None


def _leaves(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Every variable, with the fields of structures under names such as EEG.data."""
    if isinstance(value, dict):
        for key, inner in value.items():
            if not key.startswith("__"):
                yield from _leaves(inner, f"{name}.{key}" if name else key)
    elif isinstance(value, list):
        try:
            yield name, np.array(value)
        except ValueError:
            yield from ((f"{name}.{n}", inner) for n, inner in enumerate(value, 1))
    else:
        yield name, value


def _recording(path: Path, content: dict[str, Any], options: Options) -> Any:
    variables = {name: np.asarray(value) for name, value in _leaves(content)}
    name = _signal_name(path, variables, options)
    data = variables[name]
    if data.dtype.kind == "c":
        raise DatasetError(f"{path} holds complex numbers. Save the signal itself.")

    def beside(words: str) -> list[Any]:
        return [v for k, v in variables.items() if re.fullmatch(words, name_key(k.split(".")[-1]))]

    rates = {float(v.item()) for v in beside(_RATES) if v.size == 1 and v.dtype.kind in "iuf"}
    stated = next(iter(rates)) if len(rates) == 1 and min(rates) > 0 else None
    titles = [list(map(tidy, v.ravel())) for v in beside(_NAMES) if v.dtype.kind == "U" and v.ndim]
    # FieldTrip keeps its epochs in a cell array of this name.
    order = AXES if name.endswith(".trial") and data.ndim == 3 else None
    data = _arranged(path, data, order or listed(options.orientation), [len(t) for t in titles])
    count = data.shape[-2]
    own = next((t for t in titles if len(set(t)) == len(t) == count), [""] * count)
    if data.ndim == 2:
        check_shape(path, count if options.channels is None else 1, data.shape[-1])
        return to_raw(Table(path, own, [""] * count, list(data), sfreq=stated), options)
    names, kept = name_channels(path, own, options)
    check_shape(path, len(kept), data.size // count)
    scales = [scale(path, "", options)] * len(kept)
    return assemble(data[:, kept], rate(path, stated, options), names, scales, "eeg")


def _signal_name(path: Path, variables: dict[str, Any], options: Options) -> str:
    arrays = {k: v for k, v in variables.items() if v.dtype.kind in "iufc" and v.size > 1}
    shown = some(f"{k} ({' x '.join(map(str, v.shape))})" for k, v in arrays.items())
    if options.variable is not None and "" not in variables:
        if options.variable not in arrays:
            raise DatasetError(
                f"dataset.variable: {path} has no array {options.variable!r}. Choose from {shown}."
            )
        return options.variable
    found = list(arrays)
    if len(found) > 1:
        largest = max(array.size for array in arrays.values())
        signals = {k: v for k, v in arrays.items() if max(v.shape) >= _LEAST_SAMPLES}
        signals = {k: v for k, v in signals.items() if not is_ramp(v.reshape(-1, v.shape[-1])[0])}
        # Positions, events and the like are far smaller than the signal.
        found = [k for k, v in signals.items() if v.size > largest / 10] or list(signals)
        matrices = [k for k in found if signals[k].size == largest > max(signals[k].shape)]
        if len(matrices) == 1 and sum(signals[k].squeeze().ndim > 1 for k in found) == 1:
            found = matrices
    if len(found) != 1:
        raise DatasetError(
            f"{path} has several arrays that could be the signal: {shown}. "
            "Choose one with dataset.variable."
            if found
            else f"{path} holds no array of samples; its variables are {some(variables)}. "
            "Save the signal as a plain numeric matrix."
        )
    return found[0]


def _arranged(path: Path, data: Any, order: Any, channel_counts: list[int]) -> Any:
    """The array as channels x samples, or epochs x channels x samples."""
    shape = " x ".join(map(str, data.shape))
    if data.ndim == 3 and len(order) == 3:
        return data.transpose([list(order).index(axis) for axis in AXES])
    data = data.squeeze()
    if data.ndim == 1:
        return data[None]
    if data.ndim > 2 or len(order) == 3:
        raise DatasetError(
            f"{path} holds an array of {shape}. One of three axes needs their order, as in "
            "dataset.orientation=[channels,samples,epochs]; one of two takes rows or columns."
        )
    if order != ["auto"]:
        return data if order == ["rows"] else data.T
    if data.shape[0] == data.shape[1]:
        raise DatasetError(
            f"{path} holds a square array of {shape}. Say where the channels are, with "
            "dataset.orientation=rows or dataset.orientation=columns."
        )
    named = [axis for axis, size in enumerate(data.shape) if size in channel_counts]
    axis = named[0] if len(named) == 1 else int(np.argmin(data.shape))
    return data.T if axis else data
