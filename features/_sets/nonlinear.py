"""The recurrence, Lyapunov, fractal and entropy sets."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

from .._checks import MOST_VALUES, check_choice, check_choices, check_int
from .._columns import Titles
from .._measures import entropy, fractal, lyapunov
from .._measures.measure import Measure
from .._measures.recurrence import RQA, Quantifier
from .embedded import EmbeddedSet
from .measured import MeasureSet, Readers

RQA_TITLES: Titles = {
    "rr": ("Recurrence rate", ""),
    "det": ("Determinism", ""),
    "l_mean": ("Mean diagonal line", "samples"),
    "l_max": ("Longest diagonal line", "samples"),
    "div": ("Divergence", "1/sample"),
    "entr": ("Entropy of diagonal lines", "nats"),
    "lam": ("Laminarity", ""),
    "tt": ("Trapping time", "samples"),
    "v_max": ("Longest vertical line", "samples"),
}
RQA_READERS: Readers = {"l_min": ["det", "l_mean", "entr"], "v_min": ["lam", "tt"]}
_OF_TEMPLATES = "sample", "approximate", "fuzzy", "multiscale", "multiscale_1"


def _chosen(names: Sequence[str], *measures: Measure) -> list[Measure]:
    by_name = {measure.names[0]: measure for measure in measures}
    check_choices("measures", names, by_name)
    return [by_name[name] for name in names]


@dataclass(kw_only=True, repr=False, eq=False)
class Recurrence(EmbeddedSet):
    """The measures of `rqa`. A radius in "sd" or "rr" is set for each window of each channel."""

    _titles: ClassVar[Titles] = RQA_TITLES
    _readers: ClassVar[Readers] = {
        **RQA_READERS,
        "theiler": ["det", "l_mean", "l_max", "div", "entr"],
    }

    measures: Sequence[str] = RQA._fields
    radius: float = 0.8
    radius_unit: str = "sd"
    metric: str = "euclidean"
    theiler: int = 1
    l_min: int = 2
    v_min: int = 2

    def _embedded(self, dim: int, delay: int) -> list[Measure]:
        check_choices("measures", self.measures, RQA._fields)
        lines = self.theiler, self.l_min, self.v_min
        plot = Quantifier(dim, delay, self.radius, self.radius_unit, self.metric, *lines)
        return [plot.measure()]

    def _names(self) -> Sequence[str]:
        return self.measures


@dataclass(kw_only=True, repr=False, eq=False)
class Lyapunov(EmbeddedSet):
    """`lyapunov_rosenstein` or `lyapunov_wolf`, in nats per sample, named after the method."""

    _titles: ClassVar[Titles] = {
        "rosenstein": ("Lyapunov exponent (Rosenstein)", "nats/sample"),
        "wolf": ("Lyapunov exponent (Wolf)", "nats/sample"),
    }
    _readers: ClassVar[Readers] = {"steps": ["rosenstein"], "evolve": ["wolf"], "reach": ["wolf"]}

    method: str = "rosenstein"
    theiler: int = 20
    steps: int = 20
    evolve: int = 5
    reach: float = lyapunov.REACH

    def _embedded(self, dim: int, delay: int) -> list[Measure]:
        check_choice("method", self.method, ("rosenstein", "wolf"))
        return _chosen(
            [self.method],
            lyapunov.rosenstein(dim, delay, self.theiler, self.steps),
            lyapunov.wolf(dim, delay, self.theiler, self.evolve, self.reach),
        )


@dataclass(kw_only=True, repr=False, eq=False)
class Fractal(EmbeddedSet):
    """`higuchi`, `katz`, `petrosian`, `dfa`, and `correlation`, which alone uses the embedding."""

    _titles: ClassVar[Titles] = {
        "higuchi": ("Higuchi dimension", ""),
        "katz": ("Katz dimension", ""),
        "petrosian": ("Petrosian dimension", ""),
        "dfa": ("DFA exponent", ""),
        "correlation": ("Correlation dimension", ""),
    }
    _readers: ClassVar[Readers] = {
        "k_max": ["higuchi"],
        **{key: ["correlation"] for key in ("dim", "delay", "theiler")},
    }

    measures: Sequence[str] = ("higuchi", "katz", "petrosian", "dfa")
    k_max: int = 10
    theiler: int = 20

    def _embedded(self, dim: int, delay: int) -> list[Measure]:
        return _chosen(
            self.measures,
            fractal.higuchi(self.k_max),
            fractal.KATZ,
            fractal.PETROSIAN,
            fractal.DFA,
            fractal.correlation(dim, delay, self.theiler),
        )

    def _is_quadratic(self) -> bool:
        return "correlation" in self._names()

    def _estimates(self) -> bool:
        return self._is_quadratic() and super()._estimates()


@dataclass(kw_only=True, repr=False, eq=False)
class Entropy(MeasureSet):
    """`sample`, `approximate`, `permutation`, `multiscale` (its mean over scales), `lempel_ziv`.

    On request also `fuzzy`, `dispersion`, and `multiscale_by_scale`, which gives `multiscale_1`,
    `multiscale_2` and so on.
    """

    _titles: ClassVar[Titles] = {
        "sample": ("Sample entropy", "nats"),
        "approximate": ("Approximate entropy", "nats"),
        "permutation": ("Permutation entropy", ""),
        "multiscale": ("Multiscale entropy", "nats"),
        "fuzzy": ("Fuzzy entropy", "nats"),
        "dispersion": ("Dispersion entropy", ""),
        "lempel_ziv": ("Lempel-Ziv complexity", ""),
    }
    _readers: ClassVar[Readers] = {
        **dict.fromkeys(("dim", "tolerance", "tolerance_unit"), _OF_TEMPLATES),
        **{key: ["permutation", "dispersion"] for key in ("order", "order_delay")},
        "scales": ["multiscale", "multiscale_1"],
        "classes": ["dispersion"],
    }

    measures: Sequence[str] = ("sample", "approximate", "permutation", "multiscale", "lempel_ziv")
    dim: int = 2
    tolerance: float = entropy.TOLERANCE
    tolerance_unit: str = "sd"
    scales: int = 5
    order: int = 3
    order_delay: int = 1
    classes: int = 6

    def _measures(self) -> list[Measure]:
        templates = entropy.Templates(self.dim, self.tolerance, self.tolerance_unit)
        pattern = (
            check_int("order", self.order, 2, 9),
            check_int("order_delay", self.order_delay, 1),
        )
        scales = check_int("scales", self.scales, 1, MOST_VALUES)
        classes = check_int("classes", self.classes, 2)
        # Built only if chosen: fuzzy and dispersion refuse settings that the others take.
        makers: dict[str, Callable[[], Measure]] = {
            "sample": templates.sample,
            "approximate": templates.approximate,
            "permutation": lambda: entropy.permutation(*pattern),
            "multiscale": lambda: templates.multiscale(scales),
            "lempel_ziv": lambda: entropy.LEMPEL_ZIV,
            "fuzzy": templates.fuzzy,
            "dispersion": lambda: entropy.dispersion(*pattern, classes),
            "multiscale_by_scale": lambda: templates.by_scale(scales),
        }
        check_choices("measures", self.measures, makers)
        return [makers[name]() for name in self.measures]

    def _is_quadratic(self) -> bool:
        return not set(_OF_TEMPLATES).isdisjoint(self._names())

    def _title(self, measure: str) -> tuple[str, str]:
        if scale := re.fullmatch(r"multiscale_(\d+)", measure):
            return f"Sample entropy at scale {scale[1]}", "nats"
        return super()._title(measure)
