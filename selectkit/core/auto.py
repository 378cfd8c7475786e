"""What `auto` stands for."""

from collections.abc import Collection


def recommended(offers: Collection[str]) -> str:
    """The strategy for a pool with these fields."""
    return "representative"
