"""Training folds whose class counts say nothing about who is held out.

Holding a subject out makes their class the smaller one in training, and a weak model learns the
held-out label from that (Austin, Pe'er and Korem, 2025, "Distributional bias compromises
leave-one-out cross-validation").
"""

from collections.abc import Sequence

import numpy as np

from ...models._subsamples import thinned
from .design import Codes


def training_rows(label: Codes, block: Codes, fold: Codes, seed: Sequence[int]) -> list[Codes]:
    """For each fold, the rows to train on: of a class, as many blocks and rows as in any other.

    A block is what the split keeps together, usually a subject. The surplus is dropped at random,
    and which blocks go depends on blocks, labels and the seed alone, as the folds do.
    """
    block_rng, row_rng = (np.random.default_rng([*seed, 2, stream]) for stream in range(2))
    kept: list[list[Codes]] = [[] for _ in range(fold.max() + 1)]
    for code in np.unique(label):
        rows = np.flatnonzero(label == code)
        _, first, owner = np.unique(block[rows], return_index=True, return_inverse=True)
        outside = fold[rows[first]] != np.arange(len(kept))[:, None]  # folds x blocks
        count = _least(outside.sum(axis=1))
        chosen = []
        for available in outside:
            surplus = block_rng.permutation(np.flatnonzero(available))[count:]
            available[surplus] = False
            chosen.append(rows[available[owner]])
        count = _least(np.array([len(each) for each in chosen]))
        for parts, each in zip(kept, chosen, strict=True):
            parts.append(thinned(each, block, count, row_rng))
    return [np.sort(np.concatenate(parts)) for parts in kept]


def _least(counts: Codes) -> int:
    """Permuted labels can leave a class out of one fold; the others should still learn it."""
    return int(counts[counts > 0].min(initial=counts.max()))
