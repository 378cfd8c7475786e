"""Hydra configs: one for each command, and a folder for each group."""
