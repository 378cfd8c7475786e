"""What `auto` stands for. docs/strategies.md has the evidence."""

from collections.abc import Collection

BY_FIELD = {
    "reference": "target_similarity",
    "tokens": "token_match",
    "probabilities": "herding",
    "loss": "low_rank_sensitivity",
    "targets": "gradient",
}


def recommended(offers: Collection[str], plain_text: bool = False) -> str:
    """The strategy for a pool with these fields. Plain texts are taken to be for a classifier, not a language model."""
    usable = set(offers) - ({"tokens", "targets"} if plain_text else set())
    return next(
        (name for field, name in BY_FIELD.items() if field in usable), "herding" if plain_text else "representative"
    )
