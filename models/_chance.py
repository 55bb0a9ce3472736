"""The baseline that guesses."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.dummy import DummyClassifier


class Guesser(DummyClassifier):
    """`DummyClassifier` whose seeded guesses differ from one set of rows to the next.

    scikit-learn's repeats one sequence in every fold. Where rows are sorted by class, a lucky
    sequence is then lucky in all of them, and guessing seems to beat chance.
    """

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        plain = DummyClassifier()
        plain.__dict__.update(vars(self))
        if isinstance(self.random_state, int):
            content = np.asarray(X, dtype=np.float64).tobytes()
            plain.random_state = zlib.crc32(content, self.random_state)
        return plain.predict(X)
