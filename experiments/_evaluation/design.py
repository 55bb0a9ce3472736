"""Who each row of features belongs to, and how the rows are split into folds."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .._errors import ExperimentError, require_choice, require_integer

Codes = NDArray[np.intp]
NEVER_TESTED = -1


def codes_of(values: ArrayLike) -> Codes:
    return np.unique(np.asarray(values), return_inverse=True)[1]


@dataclass(frozen=True)
class Validation:
    """The `cv` group of the config."""

    name: str = "kfold"
    folds: int | None = 5
    repeats: int = 1
    by: str = "subject"
    aggregate: str = "mean"
    tune: bool = False
    inner_folds: int = 3
    distinct_subjects: bool = False
    across: str | None = None

    def __post_init__(self) -> None:
        require_integer("cv.repeats", self.repeats, 1)
        require_integer("cv.inner_folds", self.inner_folds, 2)
        require_choice("cv.by", self.by, ("subject", "recording", "window"))
        require_choice("cv.aggregate", self.aggregate, ("mean", "vote"))
        require_choice("cv.tune", self.tune, (True, False))
        require_choice("cv.distinct_subjects", self.distinct_subjects, (True, False))
        if self.folds is not None:
            require_integer("cv.folds", self.folds, 2)
        elif self.repeats > 1:
            raise ExperimentError("Leaving one out always gives the same folds: drop cv.repeats.")
        if self.across is not None and (self.repeats > 1 or self.leaky):
            raise ExperimentError("cv.across gives the folds by itself: drop cv.by and cv.repeats.")
        if self.by == "window" and self.aggregate != "vote":
            raise ExperimentError("cv.by=window classifies windows: add cv.aggregate=vote.")

    @property
    def leaky(self) -> bool:
        return self.by != "subject"


@dataclass(frozen=True, eq=False)
class Design:
    """Integer codes, one for each row. A row is a recording, or one of its windows."""

    classes: tuple[str, ...]
    label: Codes
    recording: Codes
    window: Codes
    subject: Codes
    group: Codes
    """What stays on one side of a split: a subject, and anyone who shares a recording with them."""
    content: Codes
    """Equal for identical recordings."""
    held_out: NDArray[np.bool_]
    """Whether the row is of a test dataset."""
    site: Codes | None = None
    """The value of the column that `cv.across` names, which is then the row's fold."""

    @classmethod
    def of(
        cls,
        classes: tuple[str, ...],
        labels: ArrayLike,
        subjects: ArrayLike,
        contents: ArrayLike | None = None,
        held_out: int = 0,
    ) -> Self:
        """One row for each recording, the last `held_out` of them being a test dataset."""
        label = np.array([classes.index(name) for name in np.asarray(labels)])
        subject, recording = codes_of(subjects), np.arange(len(label))
        content = recording if contents is None else codes_of(contents)
        links = coo_array((np.ones(len(label)), (subject, content)))
        group = connected_components(links @ links.T, directed=False)[1][subject].astype(np.intp)
        return cls(
            classes=classes,
            label=label,
            recording=recording,
            window=np.zeros_like(recording),
            subject=subject,
            group=group,
            content=content,
            held_out=recording >= len(label) - held_out,
        )

    def take(self, rows: NDArray[np.intp]) -> Self:
        names = [field.name for field in fields(self) if field.name != "classes"]
        codes = {name: getattr(self, name) for name in names}
        return replace(self, **{n: each[rows] for n, each in codes.items() if each is not None})

    @property
    def side(self) -> Codes:
        """Labels are permuted only among rows that agree in this."""
        return self.held_out.astype(np.intp) if self.site is None else self.site

    @cached_property
    def revisits(self) -> bool:
        """Whether anyone is at more than one site."""
        return self.site is not None and _most_labels(self.group, self.site) > 1

    @property
    def label_is_the_sites(self) -> bool:
        """Whether no site has two labels, so that the sites are the sample."""
        return self.site is not None and _most_labels(self.site, self.label) == 1

    @cached_property
    def by_subject(self) -> bool:
        """Whether each subject has one label, and so gets one prediction."""
        return _most_labels(self.subject, self.label) == 1 and not self.revisits

    @property
    def unit(self) -> Codes:
        """What gets one prediction."""
        return self.subject if self.by_subject else self.recording

    @cached_property
    def tested(self) -> NDArray[np.bool_]:
        return self.held_out if self.held_out.any() else ~self.held_out

    def shuffled(self, rng: np.random.Generator) -> Self:
        """Permute labels between subjects, or within those that have several."""
        _, first, spread = np.unique(self.recording, return_index=True, return_inverse=True)
        label, side = self.label[first], self.side[first]
        group = codes_of(self.group[first] * (side.max() + 1) + side)
        mixed = labels_by_block(group, label).sum(axis=1) > 1
        new = label.copy()
        for member in np.flatnonzero(mixed):
            new[group == member] = rng.permutation(label[group == member])
        for each in range(max(side.max(), 1), -1, -1):
            rows = np.flatnonzero((side == each) & ~mixed[group])
            _, one, back = np.unique(group[rows], return_index=True, return_inverse=True)
            new[rows] = rng.permutation(label[rows][one])[back]
        return replace(self, label=new[spread])


def _most_labels(block: Codes, label: Codes) -> int:
    width = label.max() + 1
    return int(np.bincount(np.unique(block * width + label) // width).max())


def labels_by_block(block: Codes, label: Codes) -> NDArray[np.bool_]:
    """blocks x classes: which labels each block has."""
    has = np.zeros((block.max() + 1, label.max() + 1), dtype=bool)
    has[block, label] = True
    return has


def strata_of(block: Codes, label: Codes) -> Codes:
    """For each block, a code that is equal for blocks with the same set of labels."""
    has = labels_by_block(block, label)
    if (has.sum(axis=1) == 1).all():  # The same codes as below, at a fraction of the cost.
        return codes_of(-has.argmax(axis=1))
    return np.unique(has, axis=0, return_inverse=True)[1].ravel()


def blocks_of(design: Design, validation: Validation) -> Codes:
    """For each row, what it stays together with."""
    window = design.content * (design.window.max() + 1) + design.window
    blocks = {"subject": design.group, "recording": design.content, "window": window}
    return codes_of(blocks[validation.by])


def split(design: Design, validation: Validation, seed: int) -> Codes:
    """repeats x rows: the fold in which each row is tested.

    The folds depend on subjects, labels and the seed alone, so that runs with other features,
    windows or models can be paired.
    """
    if design.held_out.any():
        return np.where(design.held_out, 0, NEVER_TESTED)[None]
    if validation.across is not None and design.site is not None:
        return design.site[None]
    block = blocks_of(design, validation)
    count = block.max() + 1
    folds = validation.folds or count
    if count < folds:
        raise ExperimentError(
            f"cv.folds={folds} needs at least {folds} {validation.by}s, but there are {count}. "
            "Lower cv.folds, or use cv=loso."
        )
    strata = strata_of(block, design.label)
    rng = np.random.default_rng(seed)
    assigned = np.empty((validation.repeats, count), dtype=np.intp)
    for row in assigned:
        # Dealt like cards, stratum after stratum, which balances both sizes and classes.
        order = np.lexsort((rng.random(count), strata)) if validation.folds else np.arange(count)
        row[order] = np.arange(count) % folds
    return assigned[:, block]


def untrainable(design: Design, folds: Codes) -> str | None:
    """A class that some training fold lacks, if there is one."""
    for code, name in enumerate(design.classes):
        if any(len(set(row)) < 2 for row in folds[:, design.label == code]):
            return name
    return None
