"""The goal of a figure that holds: each class's share or a number's mean, and how good a model's guesses are."""
