"""What `auto` stands for. docs/results/ has the evidence."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from selectkit.numerics.ngrams import repeated_share
from selectkit.numerics.ragged import Ragged

BY_FIELD = {
    "reference": "target_similarity",
    "reference_texts": "dsir",
    "tokens": "token_match",
    "probabilities": "herding",
    "loss": "low_rank_sensitivity",
    "targets": "gradient",
}
BECAUSE = {
    "target_similarity": "there are reference rows to resemble",
    "dsir": "the words of the reference rows tell their task, with no model",
}
STRUCTURED = 0.4  # the share of repeated token pairs from which matching them pays
OF_TOKEN_MATCH = {"trials", "partitions"}


class Auto(NamedTuple):
    name: str
    parameters: dict[str, object]
    because: str  # empty where the fields alone decide


def recommended(
    offers: Collection[str], tokens: Callable[[], Ragged], given: Collection[str] = (), plain_text: bool = False
) -> Auto:
    """The strategy for a pool with these fields. Plain texts are taken to be for a classifier, not a language model.

    `given` are the names of the parameters that the user set.
    """
    usable = set(offers) - ({"tokens", "targets"} if plain_text else set())
    name = next(
        (BY_FIELD[field] for field in BY_FIELD if field in usable), "herding" if plain_text else "representative"
    )
    if name != "token_match" or OF_TOKEN_MATCH.intersection(given):
        return Auto(name, {}, BECAUSE.get(name, ""))
    share = repeated_share(tokens())
    evidence = f"{share:.0%} of their token pairs recur, and matching them pays from {STRUCTURED:.0%}"
    if share >= STRUCTURED:
        return Auto(name, {}, f"the responses are structured: {evidence}")
    return Auto("representative", {"over": "tokens"}, f"the responses are open-ended: {evidence}")
