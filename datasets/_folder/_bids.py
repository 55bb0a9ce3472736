"""Folders in the Brain Imaging Data Structure, read by mne-bids."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import DatasetError, some
from .._participants import join_participants
from .._readers import READERS, read_mne, reader_of, suffix
from ._folder import Folder
from ._pattern import walk

DATATYPES = ("eeg", "ieeg", "emg", "meg")
_ENTITIES = {"sub": "subject", "ses": "session", "acq": "acquisition", "proc": "processing"}
_ENDINGS = {
    end for end, reader in READERS.items() if reader not in ("text", "xlsx", "mat", "nihon")
}


class Bids(Folder):
    """The recordings of a BIDS folder, with their entities and participants.tsv in the index.

    The label is the column `group` of participants.tsv, where there is one.
    """

    def __init__(
        self,
        *,
        root: str | Path | None = None,
        datatype: str | None = None,
        unit: str | None = None,
        channels: Sequence[str] | None = None,
        exclude: Sequence[str] | None = None,
        trim: Sequence[float] | None = None,
        layout: str = "file",
        annotations: Sequence[str] | None = None,
        span: Sequence[float] | None = None,
    ) -> None:
        super().__init__(
            root=root,
            unit=unit,
            channels=channels,
            exclude=exclude,
            trim=trim,
            layout=layout,
            annotations=annotations,
            span=span,
        )
        self.datatype = datatype
        self.require("datatype", *DATATYPES, None)
        self.require("layout", "file", "annotations")

    def recordings(self) -> pd.DataFrame:
        table = super().recordings()
        participants = self.path({"source": "participants.tsv"})
        if participants.is_file() and participants.resolve() not in self._not_recordings:
            table, findings = join_participants(table, participants)
            self._findings += findings
        groups = [column for column in table if column.lower() == "group"]
        return table.assign(label=table[groups[0]]) if groups and "label" not in table else table

    def _files(self, root: Path) -> dict[str, dict[str, str]]:
        files, missed = {}, []
        for folder in sorted(root.glob("sub-*/")):
            for name in (f"{folder.name}/{name}" for name in walk(folder)):
                path = Path(name)
                if suffix(path) not in _ENDINGS or path.parent.name not in DATATYPES:
                    continue
                entities = _entities(path)
                if "sub" not in entities or not path.stem.endswith(f"_{path.parent.name}"):
                    missed.append(name)
                elif (
                    self.datatype in (None, path.parent.name) and int(entities.get("split", 1)) == 1
                ):
                    files[name] = {
                        _ENTITIES.get(key, key): value for key, value in entities.items()
                    }
        if not files:
            kind = self.datatype or "eeg"
            raise DatasetError(
                f"dataset.root: {root} holds no BIDS recording such as "
                f"sub-01/{kind}/sub-01_task-rest_{kind}.edf. Give the folder that holds the "
                "sub-* folders, or use dataset=folder."
            )
        if len(kinds := sorted({Path(name).parent.name for name in files})) > 1:
            raise DatasetError(f"{root} holds {some(kinds)}. Choose one with dataset.datatype.")
        if missed:
            self._findings.append(f"Not read, for want of a BIDS name: {some(missed, 5)}.")
        return files

    def _companions(self, path: Path) -> list[Path]:
        # Sidecars apply to every recording below them whose name has all their entities.
        own = _entities(path).items()
        sidecars = [
            file
            for folder in list(path.parents)[: 3 + ("ses" in _entities(path))]
            for ending in ("channels.tsv", "events.tsv", f"{path.parent.name}.json")
            for file in sorted(folder.glob(f"*{ending}"))
            if _entities(file).items() <= own and not file.name.startswith(".")
        ]
        later = path.name.replace("split-01", "split-*")
        return super()._companions(path) + sidecars + sorted(set(path.parent.glob(later)) - {path})

    def _open(self, path: Path, samples: bool = True) -> Any:
        if "sub" not in _entities(path) or path.parent.name not in DATATYPES:
            return super()._open(path, samples)
        import mne_bids

        def opener(**extra: Any) -> Any:
            place = mne_bids.get_bids_path_from_fname(path.absolute(), check=False)
            return mne_bids.read_raw_bids(place, extra or None, verbose="error")

        return read_mne(path, self, reader_of(path, self), samples, opener)


def _entities(path: Path) -> dict[str, str]:
    return dict(part.split("-", 1) for part in path.name.split("_")[:-1] if "-" in part)
