"""A campaign's views of its rows. The first is its features. They embed a row when it is first needed.

Only a campaign without a sample has all its features from the start.

No model runs while the campaign is locked. A view that lacks rows then interrupts the work, which `with_views` does
again once they are there. It does the same, without the view, if a model fails.
"""

import functools
import io
import logging
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Concatenate, ParamSpec, TypeVar

import numpy as np

from selectkit.campaign.featurizer import featurizer_of
from selectkit.campaign.kept_pictures import pictures_at
from selectkit.campaign.sample import sampled
from selectkit.campaign.store import Store
from selectkit.columns.layout import Layout
from selectkit.core.notes import Note
from selectkit.core.options import Settings
from selectkit.engines.progress import progress
from selectkit.errors import InputError, SelectkitError, listing
from selectkit.files.table import Records
from selectkit.learning.learner import DEAR_CANDIDATES
from selectkit.modalities.base import Modality
from selectkit.modalities.text_views import KINDS, SAMPLE, Features, Lens, OfModel, Words
from selectkit.modalities.texts import PlainTexts
from selectkit.modalities.view_sets import ViewSet
from selectkit.models.cache import batched
from selectkit.models.embedders.base import Embedder
from selectkit.models.embedders.candidates import LEFT_OUT, layered
from selectkit.models.embedders.texts import Encoder
from selectkit.models.heads.choosing import is_auto
from selectkit.models.loading import reason_of
from selectkit.numerics.blocks import LazyRows, Matrix

P = ParamSpec("P")
T = TypeVar("T")

AT_ONCE = 1024  # rows that are embedded and saved

log = logging.getLogger("selectkit")


class UnreadyError(SelectkitError):
    """A view cannot give its rows now. After the `remedy` it can, or it is left out."""

    def __init__(self, cause: str, remedy: Callable[[], object] = lambda: None) -> None:
        super().__init__(cause)
        self.remedy = remedy


def with_views(work: Callable[Concatenate[Store, P], T]) -> Callable[Concatenate[Store, P], T]:
    """For work that reads views, and can be begun again."""

    @functools.wraps(work)
    def patient(store: Store, /, *arguments: P.args, **keywords: P.kwargs) -> T:
        while True:
            try:
                return work(store, *arguments, **keywords)
            except UnreadyError as unready:
                if store.db.in_transaction:
                    raise  # to whoever began it
                with suppress(UnreadyError):
                    unready.remedy()

    return patient


def views_of(store: Store, features: Matrix | None = None) -> dict[str, Matrix]:
    """Less those whose model has failed. Read them in a function that is `with_views`."""
    kept, lost = kept_views(store), store.view_rows.lost
    first = {kept[0].lens.name if kept else Features.kind: features_of(store) if features is None else features}
    return first | {view.lens.name: view.matrix() for view in kept[1:] if view.lens.model not in lost}


def features_of(store: Store) -> Matrix:
    """To read some rows of, in a function that is `with_views`."""
    return KeptFeatures.of(store).matrix() if unembedded(store) else store.features()


def all_features(store: Store) -> Matrix:
    """The same, to read whole."""
    embed(store, range(len(store)))
    return features_of(store)


def embed(store: Store, rows: Sequence[int]) -> None:
    """Give these rows their features at once, where reading them would do it bit by bit."""
    if unembedded(store):
        KeptFeatures.of(store).prepare(rows)


def vector_like(store: Store, like: str) -> np.ndarray:
    """Of a description or a picture's file, in a function that is `with_views`."""
    if like not in (known := store.view_rows.described):
        if store.db.in_transaction:
            raise UnreadyError("The description lacks its vector.", functools.partial(vector_like, store, like))
        known[like] = featurizer_of(store).vector_like(like, store.settings.setup.device)
    return known[like]


def unembedded(store: Store) -> int:
    """The rows that a pass through the pool, which gives each its features, has yet to reach."""
    return len(store) - store.view_rows.leading() if store.settings.is_deferring else 0


def lacking_features(store: Store) -> int:
    """Those of them that were not embedded ahead of it."""
    left = unembedded(store)
    return left and left - store.view_rows.count_from(Features.kind, len(store) - left)


def keep_views(store: Store, views: ViewSet, ahead: Collection[str], notes: Sequence[Note]) -> None:
    """Those `ahead` are stocked. The `notes` tell of models that were left out."""
    store.settings.views_left_out = [str(note) for note in notes]
    if len(views.names) > 1:
        store.settings.views = [{**one, "ahead": one["name"] in ahead} for one in views.settings()]
        store.settings.view_fits = _packed(views.arrays())


def keep_texts(store: Store, first: int, rows: Modality, is_deferred: bool) -> None:
    """As they were read, so that a view can embed them later whatever their file's format was."""
    if store.settings.views or is_deferred:
        apart = map(rows.layout.texts_apart, rows.table.rows()) if rows.layout.pair else [[]] * len(rows.table)
        store.view_rows.add_texts(first, ([text, *sides] for text, sides in zip(rows.texts, apart, strict=True)))


def stock(store: Store) -> None:
    """Embed what rounds will read, so that they need load no model: the rows to centre on, and those to pick among."""
    embed(store, (rows := sampled(store)).tolist())
    centring = rows[np.linspace(0, len(rows) - 1, min(len(rows), SAMPLE)).astype(np.int64)].tolist()
    candidates = sampled(store, DEAR_CANDIDATES).tolist()
    for view in kept_views(store)[1:]:
        with suppress(UnreadyError):
            view.prepare([*centring, *(candidates if view.settings["ahead"] else ())])


def at_hand(store: Store, names: Collection[str], rows: Sequence[int]) -> list[int]:
    """Those of the rows that the features and these views have without any embedding."""
    views = [*further_views(store, names), *([KeptFeatures.of(store)] if unembedded(store) else [])]
    lacking = {row for view in views for row in view.lacking(rows)}
    return [row for row in rows if row not in lacking]


def view_set(store: Store, names: Collection[str]) -> ViewSet:
    """These views with their fits and embedders, for any rows."""
    settings = [one for one in store.settings.views if one["name"] in names]
    with np.load(io.BytesIO(store.settings.view_fits), allow_pickle=False) as arrays:
        return ViewSet.restore(settings, arrays, store.settings.setup.device)


def in_words(store: Store, weights: Mapping[str, float] | None) -> str | None:
    """Which views are in use, if there are several. There are no `weights` before the first labels."""
    if not (lenses := {view.lens.name: view.lens for view in kept_views(store)}):
        return None
    if not is_auto(store.settings.setup.head):
        return f"predictions use {next(iter(lenses.values()))}; only head=auto lets the labels choose another view"
    if not weights:
        models = list(dict.fromkeys(lens.model for lens in lenses.values() if isinstance(lens, OfModel)))
        return f"the labels will choose among {len(lenses)} ways to read the texts, by {listing(models)}"
    *others, last = (f"{lenses[name]}{f' ({share:.0%})' * (len(weights) > 1)}" for name, share in weights.items())
    return f"predictions use {', '.join(others)}{' and ' * bool(others)}{last}, of {len(lenses)} ways to read the texts"


def further_views(store: Store, names: Collection[str]) -> list["KeptView"]:
    return [view for view in kept_views(store)[1:] if view.lens.name in names]


def kept_views(store: Store) -> list["KeptView"]:
    """None, if the campaign has only its features."""
    kinds = ((one, KINDS[one["kind"]](one["name"], one["width"])) for one in store.settings.views)
    return [(KeptWords if isinstance(lens, Words) else KeptView)(store, one, lens) for one, lens in kinds]


@dataclass(frozen=True)
class KeptView:
    store: Store
    settings: Settings
    lens: Lens  # without its fit and embedder, which most commands do not need

    def matrix(self) -> Matrix:
        every, width = np.arange(len(self.store)), self.lens.width

        def fetch(wanted: slice | np.ndarray) -> np.ndarray:
            self.prepare(rows := every[wanted].tolist())
            return self._stored(rows)

        return LazyRows((len(every), width), np.dtype(np.float32), fetch)

    def lacking(self, rows: Sequence[int]) -> list[int]:
        return self.store.view_rows.lacking(self.settings["fingerprint"], rows)

    def prepare(self, rows: Sequence[int]) -> None:
        if not (lacking := self.lacking(rows)):
            return
        if self.store.db.in_transaction:
            raise UnreadyError(f"{self.lens} lack rows.", functools.partial(self.prepare, lacking))
        with progress("Embedding", len(lacking)) as advance:
            self._embed(lacking, advance)

    def _embed(self, rows: list[int], advance: Callable[[int], None]) -> None:
        for some in batched(rows, self._at_once):
            with self._or_lost():
                vectors = self._applied(some)[:]
            with self.store.if_writable():
                self.store.view_rows.add_vectors(self.settings["fingerprint"], dict(zip(some, vectors, strict=True)))
            advance(len(some))

    @property
    def _at_once(self) -> int:
        return AT_ONCE if "texts" in self.store.settings.modality.holds else AT_ONCE // 8

    def _stored(self, rows: list[int]) -> np.ndarray:
        found = self.store.view_rows.vectors(self.settings["fingerprint"], rows)
        return np.array([found[row] for row in rows], np.float32).reshape(len(rows), self.lens.width)

    def check(self) -> None:
        """That it can embed new rows."""
        with self._or_lost():
            if isinstance(embedder := view_set(self.store, [self.lens.name]).lenses[self.lens.name].embedder, Encoder):
                embedder.fetch()

    @contextmanager
    def _or_lost(self) -> Iterator[None]:
        """If its model fails, say so, and go on without it until the store is closed."""
        lost, model = self.store.view_rows.lost, self.lens.model
        if model in lost:
            raise UnreadyError(lost[model])
        try:
            yield
        except SelectkitError as error:
            lost[model] = LEFT_OUT.format(name=model, reason=reason_of(error))
            log.warning("%s", lost[model])
            raise UnreadyError(lost[model]) from error

    def _applied(self, rows: Sequence[int]) -> Matrix:
        return view_set(self.store, [self.lens.name]).applied(_KeptTexts.at(self.store, rows))[self.lens.name]


class KeptFeatures(KeptView):
    """The first view while rows lack it. Nothing can go on without it, so a failure of its model is an error."""

    @classmethod
    def of(cls, store: Store) -> "KeptFeatures":
        return cls(store, {"fingerprint": Features.kind}, Features(Features.kind, featurizer_of(store).width))

    def lacking(self, rows: Sequence[int]) -> list[int]:
        end = self.store.view_rows.leading()
        return super().lacking([row for row in rows if row >= end])

    def extend(self, first: int, count: int) -> int:
        """One step of the pass through the pool, which ends in features that are quick to read whole.

        Returns the number of rows that it embedded.
        """
        rows = np.arange(first, min(first + count, len(self.store)))
        is_new, block = np.isin(rows, self.lacking(rows.tolist())), np.empty((len(rows), self.lens.width), np.float32)
        block[~is_new] = self._stored(rows[~is_new].tolist())
        if is_new.any():
            block[is_new] = self._applied(rows[is_new].tolist())
        with self.store.if_writable():
            self.store.view_rows.add_leading(Features.kind, first, block)
        return int(is_new.sum())

    def _embed(self, rows: list[int], advance: Callable[[int], None]) -> None:
        if len(rows) < lacking_features(self.store):
            return super()._embed(rows, advance)
        first, left = 0, len(rows)
        while (first := max(first, self.store.view_rows.leading())) < len(self.store):  # another process may be ahead
            left -= (done := self.extend(first, self._at_once))
            first += self._at_once
            advance(done)
        advance(max(left, 0))

    def _stored(self, rows: list[int]) -> np.ndarray:
        every, found = np.array(rows, np.int64), np.empty((len(rows), self.lens.width), np.float32)
        if (leads := every < self.store.view_rows.leading()).any():
            found[leads] = self.store.view_rows.leading_features(every[leads])
        found[~leads] = super()._stored(every[~leads].tolist())
        return found

    @contextmanager
    def _or_lost(self) -> Iterator[None]:
        yield

    def _applied(self, rows: Sequence[int]) -> Matrix:
        store, model = self.store, self._model
        has_texts = "texts" in store.settings.modality.holds
        vectors = model(_KeptTexts.at(store, rows).texts if has_texts else pictures_at(store, rows))
        if (width := vectors.shape[1]) != self.lens.width:
            raise InputError(f"The embedder has changed: its vectors had {self.lens.width} columns, and now {width}.")
        return vectors

    @functools.cached_property
    def _model(self) -> Embedder:
        model = featurizer_of(self.store).model(self.store.settings.setup.device)
        return layered(model) if self.store.settings.views else model


class KeptWords(KeptView):
    """It is sparse and needs no model, so it is kept whole."""

    def matrix(self) -> Matrix:
        from scipy.sparse import csr_matrix

        key, n = self.settings["fingerprint"].encode(), len(self.store)
        if (stored := self.store.settings.words).startswith(key):
            with np.load(io.BytesIO(stored[len(key) :]), allow_pickle=False) as parts:
                if len(starts := parts["indptr"]) == n + 1:
                    return csr_matrix((parts["data"], parts["indices"], starts), (n, self.lens.width))
        words = self._applied(range(n))
        if not self.store.db.in_transaction:
            with self.store.if_writable():
                self.store.settings.words = key + _packed({k: getattr(words, k) for k in ("data", "indices", "indptr")})
        return words

    def lacking(self, rows: Sequence[int]) -> list[int]:
        return []

    def prepare(self, rows: Sequence[int]) -> None:
        self.matrix()


class _KeptTexts(PlainTexts):
    """Each row is its whole text, and then the two sides if it is a pair."""

    PARTS = ("whole", "first", "second")

    @classmethod
    def at(cls, store: Store, rows: Sequence[int]) -> Modality:
        records = [dict(zip(cls.PARTS, parts, strict=False)) for parts in store.view_rows.texts(rows)]
        return cls(Layout("text", list(cls.PARTS[1:]), parallel=True), Records("the campaign", records), None)

    @functools.cached_property
    def texts(self) -> list[str]:  # type: ignore[override]
        return [row["whole"] for row in self.table.rows()]


def _packed(arrays: Mapping[str, np.ndarray]) -> bytes:
    np.savez(buffer := io.BytesIO(), allow_pickle=False, **arrays)
    return buffer.getvalue()
