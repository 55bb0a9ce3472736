"""Feature selection, and the RBF predictor. PyTorch is loaded only when a network runs."""

from ._complexity import RBFComplexity
from ._rbf import RBFPredictor, short_term_complexity
from ._selector import ManovaSelector

__all__ = ["ManovaSelector", "RBFComplexity", "RBFPredictor", "short_term_complexity"]
