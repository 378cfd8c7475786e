"""How to make features for new rows, in the space of a campaign's first file and without that file."""

import os
from dataclasses import dataclass, field, replace
from typing import Annotated, NamedTuple, Self

import numpy as np

from selectkit.campaign.editions.encoders import stored_encoder
from selectkit.campaign.editions.featurizers import from_first_rows, with_edition
from selectkit.campaign.editions.layouts import stored_layout
from selectkit.campaign.store import Store
from selectkit.columns.features import Fit
from selectkit.columns.layout import Columns, Layout
from selectkit.columns.tools import flattened
from selectkit.core.arrays import as_matrix
from selectkit.core.notes import Note, Notes, sentences
from selectkit.core.options import Choice, Help, Settings, listed
from selectkit.core.plugin import AUTO
from selectkit.dataset.pools import Dataset, GivenVectors, Read, Vectors
from selectkit.errors import InputError, quoted
from selectkit.files import several
from selectkit.files.cells import to_text
from selectkit.files.readers.frames import wrap
from selectkit.files.readers.npy import ArrayTable
from selectkit.files.reading import Input, read_alike
from selectkit.files.table import ReadOptions, Records, Table
from selectkit.modalities.base import Modality, incomparable
from selectkit.modalities.choosing import modality_of
from selectkit.modalities.tables import Encoded
from selectkit.modalities.vectors import as_array
from selectkit.modalities.view_sets import ViewSet
from selectkit.modalities.views import Embedded, View, truncation_notes
from selectkit.models.embedders.automatic import language_notes
from selectkit.models.embedders.base import Embedder
from selectkit.models.embedders.candidates import layered
from selectkit.models.embedders.tfidf import Tfidf
from selectkit.models.heads.views import Views
from selectkit.numerics.blocks import Matrix


@dataclass(frozen=True, kw_only=True)
class NewRows(GivenVectors):
    image: Annotated[str | None, Help("the column of pictures, where there are several")] = None


class Inputs(NamedTuple):
    """New rows, what a head takes of them, and how they were read."""

    data: Dataset
    features: Matrix | Views
    read: Read


@dataclass(frozen=True)
class Featurizer:
    """Texts and pictures have an `embedder`, and tables an `encoder`. Arrays and `given` vectors need neither.

    For a head that uses other `views` of texts, those take the embedder's place.
    """

    layout: Layout
    width: int
    given: bool = False
    embedder: Settings | None = None
    encoder: Fit | None = None
    tfidf: dict[str, np.ndarray] = field(default_factory=dict)
    rows: str | None = None  # the path to nested rows, in new files of the first one's shape
    views: ViewSet | None = None

    @classmethod
    def of(cls, data: Dataset) -> Self:
        """What made the features of these rows."""
        plain, view = cls(data.layout, data.features.shape[1], bool(data.embeddings)), data.view
        plain = replace(plain, rows=data.source.options.rows)
        if isinstance(view, Encoded):
            return replace(plain, encoder=view.encoder().dump())
        if not (isinstance(view, Embedded) and isinstance(embedder := view.embedder, Embedder)):
            return plain
        return replace(plain, embedder=embedder.settings(), tfidf=embedder.fit if isinstance(embedder, Tfidf) else {})

    def through(self, views: ViewSet) -> Self:
        return replace(self, embedder=None, tfidf={}, views=views)

    @property
    def embedders(self) -> list[Settings]:
        return self.views.embedders if self.views else [self.embedder] if self.embedder else []

    def settings(self) -> Settings:
        """All but the arrays of `tfidf`, as data that JSON can hold."""
        own = {name: getattr(self, name) for name in ("width", "given", "embedder", "encoder")}
        return {"layout": self.layout.settings(), **own} | ({"rows": self.rows} if self.rows else {})

    @classmethod
    def restore(cls, settings: Settings, tfidf: dict[str, np.ndarray]) -> Self:
        today = {"layout": stored_layout(settings["layout"]), "embedder": with_edition(settings.get("embedder"))}
        return cls(**{**settings, **today}, tfidf=tfidf)

    def check(self) -> None:
        """Raise ValueError if a part is missing, as in a file that was tampered with."""
        if (self.embedder or {}).get("name") == "tfidf" and self.tfidf.keys() != {"terms", "idf", "components"}:
            raise ValueError("its TF-IDF fit is missing")
        view = self.modality.view(Tfidf())
        is_missing = not self.encoder if isinstance(view, Encoded) else isinstance(view, Embedded) and not self.embedder
        if is_missing and not (self.given or self.views):
            raise ValueError("it does not say how to make features")

    @property
    def modality(self) -> Modality:
        return modality_of(self.layout)

    def read(self, given: Input | several.Inputs) -> Table:
        if len(paths := listed(given.data)) != 1:
            return given.read()
        return read_alike(paths[0], ReadOptions.of(given), self.rows)

    def table(self, data: object, reading: ReadOptions | None = None) -> Table:
        """A table, a file, a frame, an array, or a list of texts, pictures or dicts, as rows for the layout."""
        data = self.modality.shaped(data)
        if isinstance(data, str | os.PathLike):
            data = read_alike(data, reading or ReadOptions(), self.rows)
        table = data if isinstance(data, Table) else wrap(as_array(data) if self.given else data)[0]
        return self.modality.fitted(flattened(table))

    def __call__(self, table: Table, given: NewRows, target: str | None = None) -> Dataset:
        """The rows with their `features`. `target` is a column of labels, which is not read."""
        return self.featurized(self.dataset(table, given, target))

    def inputs(self, table: Table, given: NewRows) -> Inputs:
        if not (views := self.views):
            data = self(table, given)
            return Inputs(data, data.features, data.read("", {"features"}))
        data = self.dataset(table, given)
        if given.device != AUTO:
            views = ViewSet.restore(views.settings(), views.arrays(), given.device)
        features, notes = {name: rows[:] for name, rows in views.applied(data.modality).items()}, list[Note]()
        for embedder in (lens.embedder for lens in views.lenses.values() if lens.embedder):
            notes += truncation_notes(embedder.facts) + language_notes(embedder, lambda: data.modality.languages)
        read = data.read("", ())
        return Inputs(data, features, replace(read, notes=read.notes + sentences(notes)))

    def dataset(self, table: Table, given: NewRows, target: str | None = None, layers: bool = False) -> Dataset:
        """Before the costly part. With `layers`, the model keeps its inner ones too, for further views."""
        are_vectors = self.given and not given.embeddings and isinstance(table, ArrayTable)
        if self.given != bool(given.embeddings) and not are_vectors:
            how = "with embeddings=, so new rows need" if self.given else "without embeddings=, so new rows take no"
            raise InputError(f"The campaign was started {how} embeddings= of their own.")
        layout = Layout("array") if are_vectors else self._layout_in(table, given.image)
        layout = replace(layout, reserved=[*layout.reserved, *listed(target)])
        vectors = Vectors(embeddings=given.embeddings, device=given.device, embedder=self._choice)
        data = Dataset.of(table, Columns(), vectors, layout=layout)
        if layers and isinstance(data.view, Embedded) and isinstance(data.embedder, Embedder):
            return replace(data, embedder=(model := layered(data.embedder)), view=data.modality.view(model))
        return replace(data, view=Restored(data.table, self.encoder)) if self.encoder else data

    def featurized(self, data: Dataset) -> Dataset:
        """The costly part, and its checks."""
        if type(data.view) is View and not isinstance(data.table, ArrayTable):
            raise InputError(f"{data.table.name} must be an array, as the campaign's rows are.")
        source = data.embeddings or data.table.name
        if (width := data.features.shape[1]) != self.width:
            raise InputError(f"{source} has {width} columns, but the campaign {self.width}.")
        as_matrix(data.features, source)
        return data

    def vector_like(self, like: str, device: str) -> np.ndarray:
        """Of a description, or of a picture's file."""
        if self.given:
            raise incomparable("come from embeddings=", like)
        item = self.modality.item_like(like)
        if not (vector := self.model(device)([item])[0]).any():
            raise InputError(f"The embedder knows no word of {quoted(like)}. With like=, give words that the rows use.")
        return vector

    def model(self, device: str) -> Embedder:
        return self.modality.embedder(self._choice, device)

    @property
    def _choice(self) -> Choice:
        """The embedder, with its fit."""
        if not (self.embedder and self.tfidf):
            return self.embedder or Vectors.embedder
        (fitted := Tfidf(**self.embedder)).fit.update(self.tfidf)
        return {"name": fitted}

    def _layout_in(self, table: Table, image: str | None) -> Layout:
        return self.modality.layout_in(table) if image is None else self.modality.layout_with_image(table, image)


@dataclass(frozen=True)
class Restored(View):
    """A table by the fit of another."""

    fit: Fit

    def notes(self) -> list[Note]:
        steps = [step for step in self.fit["columns"] if step["kind"] == "category" and not step["other"]]
        cells, notes = self.table.values([self.table.find(step["name"]) for step in steps]), Notes()
        for step in steps:
            values = sorted(set(map(to_text, cells[self.table.find(step["name"])])) - {""})
            rows = Records(self.table.name, [{step["name"]: value} for value in values])
            codes = stored_encoder(self.fit | {"columns": [step]})(rows)[:, :-1] if values else np.empty((0, 0))
            if new := [value for value, code in zip(values, codes, strict=True) if not code.any()]:
                template = "the first file had no {values:5} in {column!r}, so they count as no category"
                notes.add("new_categories", template, values=new, column=step["name"])
        return notes

    def _vectors(self, table: Table) -> Matrix:
        return stored_encoder(self.fit)(table)


def keep_featurizer(store: Store, featurizer: Featurizer) -> None:
    if featurizer.tfidf:
        (tfidf := Tfidf()).fit.update(featurizer.tfidf)
        store.settings.tfidf = tfidf.dump()
    store.settings.featurizer = dict(featurizer.settings())


def featurizer_of(store: Store) -> Featurizer:
    """A campaign that was started without one gets it from the rows of its first file, once."""
    tfidf = Tfidf()
    if fit := store.settings.tfidf:
        tfidf.restore(fit)
    if settings := store.settings.featurizer:
        return Featurizer.restore(settings, tfidf.fit)
    featurizer = Featurizer.restore(*from_first_rows(store, tfidf.fit))
    with store.if_writable():
        keep_featurizer(store, featurizer)
    return featurizer
