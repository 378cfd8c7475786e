"""What `embedder=auto` stands for: the one place where a pool's texts decide on a model."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from selectkit.core.notes import Note
from selectkit.core.options import Choice, Settings, preset
from selectkit.core.plugin import AUTO
from selectkit.errors import SelectkitError
from selectkit.models.embedders.base import Embedder
from selectkit.models.embedders.languages import Languages
from selectkit.models.embedders.texts import Encoder
from selectkit.models.loading import reason_of

FOR_ENGLISH, FOR_OTHERS, FOR_PICTURES = "minilm", "multilingual", "dinov2"
FAST_FOR_PICTURES = "dinov2_fast"
OF_A_MODEL = ("name", "merged")  # the settings that `auto` decides on
WORTH_A_NOTE = 0.1  # of the rows

TAKEN = "the texts are largely not English, so the multilingual embedder was used (embedder= overrides)"
NOT_FETCHED = (
    "the texts are largely not English, but the multilingual embedder is not to be had, so minilm was used, which "
    "reads English only and makes poor vectors of them. {reason}"
)
UNREAD = "{share} are not English, and {name} reads English only; embedder=multilingual reads other languages"


@dataclass(frozen=True, eq=False)
class ByLanguage(Embedder):
    """The model for a pool's language, whatever it embeds later. Nothing is read or fetched until it is needed."""

    english: Encoder
    languages: Callable[[], Languages]

    def __post_init__(self) -> None:
        """Its fields are no options."""

    @cached_property
    def wanted(self) -> Encoder:
        return replace(self.english, name=model_name(FOR_OTHERS)) if self.languages().are_foreign else self.english

    @cached_property
    def failure(self) -> str | None:
        """Why the wanted model gives way to the English one, so that a machine with no network still works."""
        try:
            if self.wanted is not self.english:
                self.wanted.fetch()
        except SelectkitError as error:
            return reason_of(error)
        return None

    @property
    def model(self) -> Encoder:
        return self.english if self.failure else self.wanted

    @property
    def name(self) -> str:
        return self.model.name

    def embed(self, items: list[str]) -> np.ndarray:
        return self.model.embed(items)

    def __call__(self, texts: Collection[str]) -> np.ndarray:
        vectors = self.model(texts)
        self.facts.update(self.model.facts)
        return vectors

    @cached_property
    def is_english_only(self) -> bool:
        return self.model.is_english_only

    @property
    def novelty(self) -> list[object]:
        return self.model.novelty

    def settings(self) -> dict[str, object]:
        return self.model.settings()


def model_name(name: str) -> str:
    return str(preset("embedder", name)["name"])


def is_auto(choice: object) -> bool:
    name = choice.get("name") if isinstance(choice, Mapping) else choice
    return isinstance(name, str) and name == AUTO


def as_before(choice: Choice, stored: Settings | None) -> Choice:
    """`auto` with the model that stored work began with, if that is one which it could have stood for."""
    if (
        is_auto(choice)
        and stored
        and str(stored.get("name")) in map(model_name, (FOR_ENGLISH, FOR_OTHERS, FOR_PICTURES))
    ):
        return _standing_for(choice, stored)
    return choice


def resolved(choice: Choice, embedder: object, is_used: bool) -> Choice:
    """As it is stored: `auto` with its model's name. A model that is not used is not fetched for that."""
    if isinstance(embedder, ByLanguage) and not is_used:
        embedder = embedder.wanted
    model = {key: getattr(embedder, key) for key in OF_A_MODEL if hasattr(embedder, key)}
    return _standing_for(choice, model) if is_auto(choice) else choice


def _standing_for(choice: Choice, model: Settings) -> Settings:
    own = preset("embedder", choice)
    return {key: model[key] for key in OF_A_MODEL if key in model} | own | {"name": model.get("name", AUTO)}


def language_notes(embedder: object, languages: Callable[[], Languages]) -> list[Note]:
    """Which model other languages got, or that the one in use cannot read them."""
    if isinstance(embedder, ByLanguage) and embedder.wanted is not embedder.english:
        reason = embedder.failure
        return [Note("not_fetched", NOT_FETCHED, reason=reason) if reason else Note("multilingual", TAKEN)]
    if not (isinstance(embedder, Encoder | ByLanguage) and embedder.is_english_only):
        return []
    if (found := languages()).foreign < WORTH_A_NOTE:
        return []
    share = "many of the texts" if found.are_foreign else "some of the texts"
    return [Note("english_only", UNREAD, share=share, name=embedder.name.rpartition("/")[2])]
