"""Figures of a whole pool, with 95% intervals, from a few labels that are drawn in rounds."""

from selectkit.numerics.measuring.clues import Clues
from selectkit.numerics.measuring.intervals import Figure
from selectkit.numerics.measuring.rounds import Round, draw
from selectkit.numerics.measuring.survey import Survey

__all__ = ["Clues", "Figure", "Round", "Survey", "draw"]
