"""Sorting runs into what may be compared, and the tables of each part."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._tasks import Labelled
from .._tracking.store import StoredRun
from .cohorts import People
from .paired import Difference, combine, hits, holm, paired_test
from .rivals import Entry, best_of, corrected, rival_key, rivals_of

ENOUGH_DATASETS = 6
"""With fewer, even a feature set that wins on every one does not reach p < 0.05 in a sign test."""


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
            models[features][model] = self._hits(entries)
        found = {}
        for pair in combinations(models, 2):
            if shared := sorted(models[pair[0]].keys() & models[pair[1]].keys()):
                sides = [np.mean([models[name][m] for m in shared], axis=0) for name in pair]
                found[pair] = paired_test(self.entries[0].predictions, *sides)
        return found

    @cached_property
    def _repeats(self) -> int:
        return math.gcd(*(len(entry.predictions.fold) for entry in self.entries))

    def _hits(self, entries: Sequence[Entry]) -> NDArray:
        return hits([entry.predictions for entry in entries], self._repeats)

    def pair_rows(self) -> list[tuple[object, ...]]:
        """Feature sets against each other, then the best run against every other run."""
        pairs = self.feature_pairs
        adjusted = holm([found.p for found in pairs.values()])
        rows: list[tuple[object, ...]] = [
            (self.name, "feature sets", *pair, found.mean, found.p, p)
            for (pair, found), p in zip(pairs.items(), adjusted, strict=True)
        ]
        best, count = best_of(self.entries), len(self.entries)
        for other in (entry for entry in self.entries if entry is not best):
            sides = self._hits([best]), self._hits([other])
            found = paired_test(best.predictions, *sides)
            # The best was picked by looking at all of them, so all pairs count as compared.
            p = min(1.0, found.p * count * (count - 1) / 2)
            rows.append((self.name, "runs", best.name, other.name, found.mean, found.p, p))
        return rows


@dataclass(frozen=True)
class Section:
    """Real, simulated and leaky runs each have their own, and so does each task."""

    task: type[Labelled]
    title: str
    simulated: bool
    cells: pd.DataFrame
    winners: pd.DataFrame
    pairs: pd.DataFrame
    ranks: pd.DataFrame
    effects: pd.DataFrame
    notes: list[str]


def sections_of(
    entries: Sequence[Entry], people: People, link: Callable[[StoredRun], str]
) -> list[Section]:
    parts = defaultdict(list)
    for entry in entries:
        tags = entry.run.tags
        parts[tags["leaky"] == "true", tags["simulated"] == "true", tags["kind"]].append(entry)
    return [_section(*kind[:2], parts[kind], people, link) for kind in sorted(parts)]


def _section(
    leaky: bool,
    simulated: bool,
    entries: list[Entry],
    people: People,
    link: Callable[[StoredRun], str],
) -> Section:
    task, title = entries[0].task, "Simulated data" if simulated else "Real recordings"
    title += f", {task.section}" * bool(task.section)
    blocks, notes = _blocks(entries)
    cells, winners = [], []
    for block in blocks:
        chance = block.entries[0].predictions.chance
        confounds = best_of(block.entries).run.tags.get("confounds", "")
        for cell, members in block.cells.items():
            best = best_of(members)
            found = corrected(members)
            scores = found.score, found.low, found.high, chance
            marks = sum(len(each.runs) for each in members), confounds, best.exposed
            cells.append((block.name, *cell, *scores, *marks, link(best.run)))
        best = best_of(block.entries)
        scores_text = str(best.estimate), str(corrected(block.entries)), f"{chance:.2f}"
        winners.append((block.name, best.name, len(block.entries), *scores_text, link(best.run)))
        if best.run.tags["subject_ids"] == "false":
            notes.append(f"{block.name} has no subject ids, so its scores are not by subject.")
        if confounds:
            notes.append(f"In {block.name}, the label goes with: {confounds}.")
        if exposed := [run for entry in block.entries if entry.exposed for run in entry.runs]:
            notes.append(
                f"! In {block.name}, {len(exposed)} runs of an earlier release were exposed to "
                "their folds' class counts, which give the held-out label away. Their scores may "
                "be far too high or too low. Repeat them, as in "
                f"`phasebench rerun {exposed[0].id[:8]}`."
            )
    if any(len(entry.runs) > 1 for block in blocks for entry in block.entries):
        notes.append("Runs that differ only in their seed count as repeats of one.")
    if any(len(members) > 1 for block in blocks for members in block.cells.values()):
        notes.append("A cell with several runs shows their best, corrected for having picked it.")
    ranks, effects = _across(blocks, people, notes)
    return Section(
        task=task,
        title=title + (", leaky splits (these scores do not hold for a new person)" * leaky),
        simulated=simulated,
        cells=_table(
            cells,
            f"dataset features model {task.metric} low high chance runs confounds exposed link",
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


def _blocks(entries: Sequence[Entry]) -> tuple[list[Block], list[str]]:
    """A dataset's largest block comes first and bears its plain name."""
    by_split = defaultdict(list)
    for entry in entries:
        # Runs that their folds exposed are kept from those that can be believed.
        tags = entry.run.tags
        key = entry.dataset, tags["dataset_digest"], entry.exposed
        by_split[*key, tags["split_fingerprint"], entry.sample].append(entry)
    # Splits that were tried with just the same configurations are those of several seeds.
    alike: dict[tuple[Any, ...], list[Entry]] = defaultdict(list)
    for (*named, _, sample), members in by_split.items():
        tried = sorted(Counter(rival_key(each.run) for each in members).items())
        alike[*named, sample, *tried] += members
    grouped = {key: _in_step(members) for key, members in alike.items()}
    blocks, notes, seen = [], [], Counter[str]()
    digests: dict[str, str] = {}
    for key in sorted(grouped, key=lambda key: (key[0], key[2], -len(grouped[key]))):
        dataset, digest, exposed, *_ = key
        seen[dataset] += 1
        name = dataset if seen[dataset] == 1 else f"{dataset} #{seen[dataset]}"
        cause = "splits" if digests.setdefault(dataset, digest) == digest else "data digests"
        if seen[dataset] > 1:
            why = "its runs were exposed" if exposed else f"their {cause} differ"
            notes.append(f"{name} is not paired with {dataset}, because {why}.")
        blocks.append(Block(name, grouped[key]))
    return blocks, notes


def _in_step(entries: Sequence[Entry]) -> list[Entry]:
    """The rivals, each with its splits in the same order, so that their repeats can be paired."""
    return rivals_of(sorted(entries, key=lambda entry: entry.run.tags["split_fingerprint"]))


def _across(
    blocks: Sequence[Block], people: People, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One block for each cohort, because its others hold the same people."""
    by_dataset: dict[str, Block] = {}
    for block in (each for each in blocks if each.feature_pairs):
        run = block.entries[0].run
        twins = [each for each in by_dataset.values() if people.same(run, each.entries[0].run)]
        if not twins:
            by_dataset[block.name] = block
        elif twins[0].entries[0].dataset != block.entries[0].dataset:
            notes.append(f"{block.name} and {twins[0].name} are one cohort, and count once.")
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
        [
            (*pair, len(found), np.mean([each.mean for each in found]), *combine(found))
            for pair, found in pairs.items()
        ],
        "first second datasets difference effect p",
    )
    effects["p_corrected"] = holm(effects["p"].tolist())
    return ranks.rename("mean_rank").reset_index(), effects.sort_values("p", ignore_index=True)
