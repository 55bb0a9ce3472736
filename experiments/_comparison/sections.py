"""Sorting runs into what may be compared, and the tables of each part."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._evaluation.predictions import Predictions
from .._evaluation.resampling import Estimate, corrected_best
from .._tables import from_csv
from .._tracking.store import Store, StoredRun
from .paired import Difference, combine, hits, holm, paired_test

ENOUGH_DATASETS = 6
"""With fewer, even a feature set that wins on every one does not reach p < 0.05 in a sign test."""


@dataclass(frozen=True, eq=False)
class Entry:
    run: StoredRun
    predictions: Predictions

    @property
    def dataset(self) -> str:
        names = (self.run.params.get(f"{key}.name") for key in ("dataset", "test_dataset"))
        return " to ".join(filter(None, names))

    @property
    def cell(self) -> tuple[str, str]:
        return self.run.params["features.name"], self.run.params["model.name"]

    @property
    def estimate(self) -> Estimate:
        ends = ("", "_low", "_high")
        return Estimate(*(self.run.metrics[f"balanced_accuracy{end}"] for end in ends))


def stored_predictions(store: Store, run: StoredRun) -> Predictions:
    return Predictions.from_frame(from_csv(store.read(run, "predictions.csv")))


def _best(entries: Sequence[Entry]) -> Entry:
    return max(entries, key=lambda entry: entry.estimate.score)


@dataclass(frozen=True, eq=False)
class Block:
    """Runs with the same data digest and the same splits: the only ones that are ever paired."""

    name: str
    entries: list[Entry]

    @cached_property
    def cells(self) -> dict[tuple[str, str], list[Entry]]:
        cells = defaultdict(list)
        for entry in self.entries:
            cells[entry.cell].append(entry)
        return dict(sorted(cells.items()))

    @cached_property
    def feature_pairs(self) -> dict[tuple[str, str], Difference]:
        """Each side is the mean over the models that both have, so nothing has been picked."""
        models: dict[str, dict[str, NDArray]] = defaultdict(dict)
        for (features, model), entries in self.cells.items():
            models[features][model] = hits([entry.predictions for entry in entries])
        found = {}
        for pair in combinations(models, 2):
            if shared := sorted(models[pair[0]].keys() & models[pair[1]].keys()):
                sides = [np.mean([models[name][m] for m in shared], axis=0) for name in pair]
                found[pair] = paired_test(self.entries[0].predictions, *sides)
        return found

    def pair_rows(self) -> list[tuple[object, ...]]:
        """Feature sets against each other, then the best run against every other run."""
        pairs = self.feature_pairs
        corrected = holm([found.p for found in pairs.values()])
        rows: list[tuple[object, ...]] = [
            (self.name, "feature sets", *pair, found.mean, found.p, p)
            for (pair, found), p in zip(pairs.items(), corrected, strict=True)
        ]
        best, count = _best(self.entries), len(self.entries)
        for other in (entry for entry in self.entries if entry is not best):
            sides = hits([best.predictions]), hits([other.predictions])
            found = paired_test(best.predictions, *sides)
            # The best was picked by looking at all of them, so all pairs count as compared.
            p = min(1.0, found.p * count * (count - 1) / 2)
            rows.append((self.name, "runs", best.run.name, other.run.name, found.mean, found.p, p))
        return rows


@dataclass(frozen=True)
class Section:
    """Real, simulated and leaky runs each have their own."""

    title: str
    simulated: bool
    cells: pd.DataFrame
    winners: pd.DataFrame
    pairs: pd.DataFrame
    ranks: pd.DataFrame
    effects: pd.DataFrame
    notes: list[str]


def sections_of(entries: Sequence[Entry], link: Callable[[StoredRun], str]) -> list[Section]:
    parts = defaultdict(list)
    for entry in entries:
        parts[entry.run.tags["leaky"] == "true", entry.run.tags["simulated"] == "true"].append(
            entry
        )
    return [_section(*kind, parts[kind], link) for kind in sorted(parts)]


def _section(
    leaky: bool, simulated: bool, entries: list[Entry], link: Callable[[StoredRun], str]
) -> Section:
    title = "Simulated data" if simulated else "Real recordings"
    blocks, notes = _blocks(entries)
    cells, winners = [], []
    for block in blocks:
        chance = block.entries[0].predictions.chance
        confounds = _best(block.entries).run.tags.get("confounds", "")
        for cell, members in block.cells.items():
            best = _best(members)
            found = best.estimate if len(members) == 1 else _corrected(members)
            scores = found.score, found.low, found.high, chance
            cells.append((block.name, *cell, *scores, len(members), confounds, link(best.run)))
        best = _best(block.entries)
        scores_text = str(best.estimate), str(_corrected(block.entries)), f"{chance:.2f}"
        winners.append(
            (block.name, best.run.name, len(block.entries), *scores_text, link(best.run))
        )
        if best.run.tags["subject_ids"] == "false":
            notes.append(f"{block.name} has no subject ids, so its scores are not by subject.")
        if confounds:
            notes.append(f"In {block.name}, the label can be predicted from: {confounds}.")
    if any(len(members) > 1 for block in blocks for members in block.cells.values()):
        notes.append("A cell with several runs shows their best, corrected for having picked it.")
    ranks, effects = _across(blocks, notes)
    return Section(
        title=title + (", leaky splits (these scores do not hold for a new person)" * leaky),
        simulated=simulated,
        cells=_table(
            cells, "dataset features model balanced_accuracy low high chance runs confounds link"
        ),
        winners=_table(winners, "dataset best runs score corrected chance link"),
        pairs=_table(
            [row for block in blocks for row in block.pair_rows()],
            "dataset of first second difference p p_corrected",
        ),
        ranks=ranks,
        effects=effects,
        notes=notes,
    )


def _table(rows: Sequence[tuple[object, ...]], columns: str) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=columns.split())


def _corrected(entries: Sequence[Entry]) -> Estimate:
    return corrected_best([entry.predictions for entry in entries])


def _blocks(entries: Sequence[Entry]) -> tuple[list[Block], list[str]]:
    """A dataset's largest block comes first and bears its plain name."""
    grouped = defaultdict(list)
    for entry in entries:
        tags = entry.run.tags
        grouped[entry.dataset, tags["dataset_digest"], tags["split_fingerprint"]].append(entry)
    blocks, notes, seen = [], [], Counter[str]()
    digests: dict[str, str] = {}
    for key in sorted(grouped, key=lambda key: (key[0], -len(grouped[key]))):
        dataset, digest, _ = key
        seen[dataset] += 1
        name = dataset if seen[dataset] == 1 else f"{dataset} #{seen[dataset]}"
        cause = "splits" if digests.setdefault(dataset, digest) == digest else "data digests"
        if seen[dataset] > 1:
            notes.append(f"{name} is not paired with {dataset}, because their {cause} differ.")
        blocks.append(Block(name, grouped[key]))
    return blocks, notes


def _across(blocks: Sequence[Block], notes: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One block for each dataset, because its others hold the same people."""
    by_dataset: dict[str, Block] = {}
    for block in blocks:
        dataset = block.entries[0].run.params.get("test_dataset.name", block.entries[0].dataset)
        if block.feature_pairs:
            by_dataset.setdefault(dataset, block)
    if len(by_dataset) < 2:
        if by_dataset:
            notes.append("One dataset is too few to tell which feature set is best in general.")
        return pd.DataFrame(), pd.DataFrame()
    if len(by_dataset) < ENOUGH_DATASETS:
        notes.append(
            f"{len(by_dataset)} datasets are too few to tell which feature set is best in general "
            f"({ENOUGH_DATASETS} is the least); the ranks and effects describe these alone."
        )
    scores = _table(
        [(name, *e.cell, e.estimate.score) for name, b in by_dataset.items() for e in b.entries],
        "dataset features model score",
    )
    means = scores.groupby(["dataset", "features", "model"])["score"].mean()
    wide = means.groupby(["dataset", "features"]).mean().unstack()
    if partial := list(wide.columns[wide.isna().any()]):
        notes.append(f"Not ranked, for lack of runs on some datasets: {', '.join(partial)}.")
    ranks = wide.drop(columns=partial).rank(axis=1, ascending=False).mean().sort_values()

    pairs = defaultdict(list)
    for block in by_dataset.values():
        for pair, found in block.feature_pairs.items():
            pairs[pair].append(found)
    effects = _table(
        [(*pair, len(found), *combine(found)) for pair, found in pairs.items()],
        "first second datasets effect p",
    )
    effects["p_corrected"] = holm(effects["p"].tolist())
    return ranks.rename("mean_rank").reset_index(), effects.sort_values("p", ignore_index=True)
