"""Baselines, feature selection and the RBF predictor, which alone loads PyTorch, when it runs."""

from ._baselines import BalancedKNN, BalancedLDA, BalancedLogistic, BalancedSVM, BalancedTree
from ._chance import Guesser
from ._complexity import RBFComplexity
from ._rbf import RBFPredictor, short_term_complexity
from ._selector import ManovaSelector

__all__ = [
    "BalancedKNN",
    "BalancedLDA",
    "BalancedLogistic",
    "BalancedSVM",
    "BalancedTree",
    "Guesser",
    "ManovaSelector",
    "RBFComplexity",
    "RBFPredictor",
    "short_term_complexity",
]
