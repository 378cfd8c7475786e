"""The goal of a figure that holds: each class's share or a number's mean, and how good a model's guesses are."""

from selectkit.campaign.goals.classify import Classify


class Measure(Classify):
    panel, is_blind, page_round = "measure", True, 20
