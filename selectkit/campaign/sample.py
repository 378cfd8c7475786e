"""The random rows that a large campaign embeds first, and picks from.

They depend on the number of rows alone, so no pick depends on how many others have been embedded since.
"""

from collections.abc import Collection

import numpy as np

from selectkit.campaign.store import Store
from selectkit.dataset.pools import Dataset
from selectkit.dataset.sampling import Sampling
from selectkit.modalities.views import Embedded
from selectkit.models.embedders.automatic import ByLanguage
from selectkit.models.embedders.base import Embedder, Pretrained
from selectkit.models.embedders.tfidf import Tfidf
from selectkit.models.heads.views import Views, lasting_order, lasting_sample, rows_of

# That a sample of texts is sized for. It then fills the head's graph as a whole pool would: with many classes, half
# the rows in the graph cost a point and a half. A picture costs far more to embed, so they get the smallest sample.
PICKS = 750
FREE_FOR_EACH_PICK, STEPS = 8, 4
PROBE = 16  # rows that show that the embedder works, where no others are needed yet


def size_for(data: Dataset, sampling: Sampling, rows: int, is_all_needed: bool) -> int:
    """Of the sample among the `rows` that a campaign has with these new ones, or 0 for none."""
    is_worthwhile = can_wait(data) and not is_all_needed and sampling.sample_size(0, len(data)) < len(data)
    size = sampling.sample_size(0 if data.pictures else PICKS, rows)
    return size if size < rows and (sampling.names_a_size or (is_worthwhile and _lasts(data.embedder))) else 0


def can_wait(data: Dataset) -> bool:
    """Whether its features can be made later. TF-IDF is fitted on all rows, which is most of its work."""
    model = data.embedder
    return isinstance(data.view, Embedded) and isinstance(model, Embedder) and not isinstance(model, Tfidf)


def sampled(store: Store, most: int | None = None) -> np.ndarray:
    """The sample's rows in order, or the `most` of them that come first by lot. Without a sample, it is the pool."""
    n = len(store)
    size = min(store.settings.sample or n, most or n)
    return lasting_sample(n, size) if size < n else np.arange(n)


def on_sample(store: Store, views: Views) -> Views:
    """What a head learns the pool's shape from. No row is read until it does."""
    return rows_of(views, sampled(store)) if store.settings.sample else views


def to_pick_from(store: Store, budget: int, out: Collection[int]) -> np.ndarray:
    """The sample, which grows in steps once half of it is `out`, or if the budget is large."""
    if not (size := store.settings.sample):
        return sampled(store)
    order, step = lasting_order(len(store)), -(-size // STEPS)
    free = np.cumsum(~np.isin(order, list(out)))
    needed = 1 + int(np.searchsorted(free, max(size // 2, FREE_FOR_EACH_PICK * budget)))
    return np.sort(order[: size + step * -(-max(0, needed - size) // step)])


def _lasts(embedder: object) -> bool:
    """Whether another process can make it again, which it cannot with a script's own class."""
    return isinstance(embedder, Pretrained | ByLanguage) or getattr(embedder, "fingerprint", None) is not None
