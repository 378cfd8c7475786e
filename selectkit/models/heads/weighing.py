"""The head that lets the labels choose among views of the pool.

Each view has a kernel ridge regression, and their scores are averaged by their marginal likelihoods. That takes only
the labelled rows of a view and a few to centre on, so one that loses is never computed for the pool. Where the first
view wins with its graph, or the labels cannot tell yet, the head is the pool-aware one on that view.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from selectkit.models.heads.blend import Blend
from selectkit.models.heads.fitting import Fitted
from selectkit.models.heads.pool_aware import CENTRES, PoolAware, across_classes, is_stale
from selectkit.models.heads.predictor import Memo, Predictor
from selectkit.models.heads.views import Views
from selectkit.models.heads.weights import Weights
from selectkit.numerics import cosine_ridge
from selectkit.numerics.blocks import Matrix, dense, evenly_spaced, inner, row_squares
from selectkit.numerics.cosine_ridge import kernel
from selectkit.numerics.logistic import softmax
from selectkit.numerics.spaces import unit
from selectkit.tasks.base import Calibration

WORDS, LAYERS = "words", "/layers"
FEWEST_LABELS, TRIAL_LABELS, QUICK_CENTRES, CENTRING_ROWS = 8, 400, 512, 256
TEMPERATURE, NEGLIGIBLE = 2.0, 0.2
HEAD_START = 2.0  # in log likelihood, of the first view where its graph or the class names help
FAR, REST = 8.0, 1.5  # a view so far behind is not read again until the labels have grown by this factor
FEW_OUTPUTS = 8
RIDGES = np.geomspace(0.003, 3, 7)


class _Fit(NamedTuple):
    parts: dict[str, Weights]  # of the scores, by view
    left_out: np.ndarray  # the scores of each labelled row without its own label


class Weighing(Predictor):
    """`own` is the head of the first view alone. Its memo holds the choice among the views too.

    The views are centred on the rows `around`, by default the pool's.
    """

    fits_late = True

    def __init__(self, pool: Views, own: PoolAware, around: Views | None = None) -> None:
        self._around = around or pool
        self.pool, self._own, self._first = pool, own, next(iter(pool))
        self.features, self.task, self.rows, self.labels = own.features, own.task, own.rows, own.labels
        self.classes, self.targets, self.width = own.classes, own.targets, own.width
        self._earlier, self._read = own.memo, dict[str, tuple[np.ndarray, np.ndarray]]()

    @property
    def memo(self) -> Memo:
        chosen: Memo = vars(self).get("_choice", Memo())
        return self._earlier | self._own.memo | chosen

    @memo.setter
    def memo(self, memo: Memo) -> None:
        self._earlier = self._own.memo = memo

    @property
    def informed(self) -> bool:
        return self._own.informed

    @property
    def views(self) -> dict[str, float]:
        shares = {name: share for name, (share, _) in self._chosen.items()} or {self._first: 1.0}
        if self._chosen and self._has_words:
            return {name: share / 2 for name, share in shares.items()} | {WORDS: 0.5}
        return shares

    @property
    def threshold(self) -> float:  # type: ignore[override]
        return self._calibration.threshold if self._chosen else 0.5

    @cached_property
    def fitted(self) -> Fitted:
        if self._chosen:
            return Fitted.of(self._blend(self._regressed(CENTRES) if self._is_abridged else self._quick))
        assert self._own.fitted.weights
        same = Weights.scaling("squared", np.ones(self.width), np.zeros(self.width))
        return Fitted.of(Blend({self._first: self._own.fitted.weights}, self.views, same))

    def outputs(self, features: Views) -> np.ndarray:
        return self.fitted.predict(features)

    def provisional(self, features: Views) -> np.ndarray:
        if not self._chosen:
            return self._own.provisional(features[self._first])
        return self._blend(self._quick).predict(features, np.float32)

    def alternatives(self, features: Views) -> np.ndarray:
        if not self._chosen:
            return self._own.alternatives(features[self._first])
        return self.task.close_calls(self._blend(self._quick).scores(features, np.float32), self._calibration.cut)

    def space(self, features: Views) -> Matrix:
        """A model's last layer stands in for its inner ones: it picks as well, and is a third as wide."""
        likeliest = next(iter(self._chosen), self._first)
        return features.get(likeliest.removesuffix(LAYERS), features[likeliest])

    @cached_property
    def out_of_fold(self) -> np.ndarray:
        return self._blend(self._quick).last.predict(self._quick.left_out) if self._chosen else self._own.out_of_fold

    @property
    def _chosen(self) -> dict[str, list[float]]:
        """The share and the ridge of each view in use, the likeliest first. Empty if the head is the first view's."""
        return self._choice["views"]

    @cached_property
    def _choice(self) -> Memo:
        count, earlier = len(self.rows), self._earlier
        if count < FEWEST_LABELS or not super().informed:
            return {"weighed": count, "views": {}}
        known = "views" in earlier and earlier["views"].keys() <= self.pool.keys()
        if known and not is_stale(earlier["weighed"], count):
            return {"weighed": earlier["weighed"], "views": earlier["views"], "resting": earlier.get("resting", {})}
        resting = {name: since for name, since in earlier.get("resting", {}).items() if since <= count < REST * since}
        names = [name for name in self.pool if name == self._first or (name != WORDS and name not in resting)]
        trial = self._some(TRIAL_LABELS)
        wanted = self._wanted[trial] - self._wanted[trial].mean(axis=0)
        tried = [cosine_ridge.likeliest(self._kernel(name, trial, trial), wanted, RIDGES) for name in names]
        best = max(tried)[0]
        behind = [name for name, (evidence, _) in zip(names[1:], tried[1:], strict=True) if evidence < best - FAR]
        resting |= dict.fromkeys(behind, count)
        return {"weighed": count, "views": self._shared(names, tried), "resting": resting}

    def _shared(self, names: list[str], tried: list[tuple[float, float]]) -> dict[str, list[float]]:
        evidence = np.array([likelihood for likelihood, _ in tried])
        if evidence[0] + HEAD_START >= evidence.max() and self._own.is_helped:
            return {}
        shares = softmax(evidence[None] * max(1, len(self.rows) / TRIAL_LABELS) / TEMPERATURE)[0]
        shares[shares < NEGLIGIBLE * shares.max()] = 0
        order = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
        return {names[place]: [float(shares[place] / shares.sum()), tried[place][1]] for place in order}

    def _some(self, count: int) -> np.ndarray:
        """Positions of labelled rows."""
        return np.sort(across_classes(self.targets if self.task.exclusive else np.zeros(len(self.rows), int), count))

    @cached_property
    def _wanted(self) -> np.ndarray:
        mean, spread = self.task.units(self.targets)
        return (self.task.ideal(self.targets, self.width) - mean) / spread

    @cached_property
    def _has_words(self) -> bool:
        """They help to find several labels in a row, and add nothing to single classes."""
        return WORDS in self.pool and self._first != WORDS and self.task.has_classes and not self.task.exclusive

    @cached_property
    def _words(self) -> tuple[Matrix, float]:
        """Of the labelled rows, and the factor that makes their products cosines, on average."""
        block = self.pool[WORDS][self.rows]
        return block, 1 / (float(row_squares(block).mean()) or 1)

    @cached_property
    def _word_kernel(self) -> dict[tuple[int, int], np.ndarray]:
        return {}

    def _centre(self, name: str) -> np.ndarray:
        sample = evenly_spaced(self._around[name], CENTRING_ROWS)
        return unit(sample).mean(axis=0, dtype=np.float64).astype(np.float32)

    def _points(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The labelled rows' directions from the view's centre, and that centre."""
        if name not in self._read:
            centre = self._centre(name)
            self._read[name] = unit(unit(dense(self.pool[name][self.rows], np.float32)) - centre), centre
        return self._read[name]

    def _kernel(self, name: str, these: np.ndarray, those: np.ndarray) -> np.ndarray:
        points = self._points(name)[0]
        alike = kernel(points[these], points[those])
        if not self._has_words:
            return alike
        (words, factor), size = self._words, (len(these), len(those))  # each size is that of one sample only
        if size not in self._word_kernel:
            self._word_kernel[size] = (factor * inner(words[these], words[those])).astype(np.float32)
        return (alike + self._word_kernel[size]) / 2

    @cached_property
    def _quick(self) -> _Fit:
        """All that a round needs."""
        return self._regressed(QUICK_CENTRES if self._is_abridged else CENTRES)

    @property
    def _is_abridged(self) -> bool:
        """A few centres will do for a few outputs. With words or many classes they would cost several points."""
        return len(self.rows) > 2 * QUICK_CENTRES and self.width <= FEW_OUTPUTS and not self._has_words

    def _regressed(self, most: int) -> _Fit:
        every, centres, mean = np.arange(len(self.rows)), self._some(most), self._wanted.mean(axis=0)
        parts, left_out, of_words = {}, np.zeros_like(self._wanted), np.zeros((len(centres), self.width))
        for name, (share, ridge) in self._chosen.items():
            columns = self._kernel(name, every, centres)
            coefficients, held = cosine_ridge.fit_kernel(
                columns[centres], columns, self._wanted - mean, ridge, centres, makes_up=True
            )
            coefficients *= share / 2 if self._has_words else share
            points, centre = self._points(name)
            anchors = points[centres].astype(np.float16)
            parts[name] = Weights("squared", centre, np.ones(1), coefficients, share * mean, anchors=anchors)
            left_out += share * (held + mean)
            of_words += coefficients
        if self._has_words:
            words, factor = self._words
            matrix, nothing = factor * np.asarray(words[centres].T @ of_words), np.zeros(words.shape[1], np.float32)
            parts[WORDS] = Weights("squared", nothing, np.ones(1), matrix.astype(np.float32), np.zeros(self.width))
        return _Fit(parts, left_out)

    @cached_property
    def _calibration(self) -> Calibration:
        return self.task.calibration(self._quick.left_out, self.targets)

    def _blend(self, fit: _Fit) -> Blend:
        slope, offset, odds, _, threshold = self._calibration
        return Blend(fit.parts, self.views, Weights.scaling(self.task.loss, slope, offset, odds), threshold)
